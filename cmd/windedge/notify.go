package main

import (
	"context"
	"log/slog"
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"windedge/agent"
)

// feedsPerTimeout leaves most of the watchdog's time for a slow commit.
const feedsPerTimeout = 5

// notify sends lines of state to systemd. Outside a unit it does nothing.
func notify(log *slog.Logger, state ...string) {
	if _, err := systemd.SdNotify(false, strings.Join(state, "\n")); err != nil {
		log.Warn("systemd cannot be notified", "error", err)
	}
}

// unitStatus returns the state that makes `systemctl status` show the first line of text.
func unitStatus(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return "STATUS=" + strings.ToValidUTF8(line[:min(len(line), 500)], "")
}

// reportProgress tells systemd when the agent is ready, and then feeds its
// watchdog while the pipeline makes progress, until ctx is done.
func reportProgress(ctx context.Context, pulse *agent.Pulse, log *slog.Logger) {
	if pulse.Check() != nil {
		return
	}
	notify(log, systemd.SdNotifyReady, unitStatus("running"))
	defer notify(log, systemd.SdNotifyStopping)

	timeout, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		log.Warn("the watchdog cannot be fed", "error", err)
	}
	due := time.Tick(timeout / feedsPerTimeout) // nil without a watchdog
	for stalled := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-due:
		}
		err := pulse.Check()
		if err == nil {
			notify(log, systemd.SdNotifyWatchdog)
		} else if !stalled && ctx.Err() == nil {
			log.Error("the watchdog is no longer fed", "error", err)
		}
		stalled = err != nil
	}
}
