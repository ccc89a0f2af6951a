package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"

	"windedge/agent"
	"windedge/agent/config"
)

func (a *app) runCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "run",
		Short: "Poll, compute, store and publish until stopped",
		Long: `Run is the daemon. It starts and keeps collecting with the broker or any
controller down. SIGHUP reloads the configuration; SIGINT and SIGTERM stop it,
and the next start finishes the open window.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			hangups := make(chan os.Signal, 1)
			signal.Notify(hangups, syscall.SIGHUP)
			defer signal.Stop(hangups)
			signal.Ignore(syscall.SIGPIPE) // losing the log's reader is no reason to stop

			tuneRuntime()
			log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			slog.SetDefault(log)
			daemon, err := a.newDaemon(log)
			if err != nil {
				notify(log, unitStatus("cannot start: "+err.Error()))
				return err
			}
			go reportProgress(cmd.Context(), daemon.NewPulse(), log)
			go a.reloadOn(cmd.Context(), hangups, daemon, log)
			return daemon.Run(cmd.Context())
		},
	}
}

// tuneRuntime fits Go to a small box, except where the environment says otherwise.
func tuneRuntime() {
	// One thread to poll and one to commit. More would only wake each other.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(min(runtime.GOMAXPROCS(0), 2))
	}
	// Polling allocates nothing, so collecting sooner costs little.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(20)
	}
}

func (a *app) newDaemon(log *slog.Logger) (*agent.Agent, error) {
	cfg, err := a.loadToRun(log)
	if err != nil {
		return nil, err
	}
	return agent.New(cfg, agent.Options{Log: log, Version: version})
}

func (a *app) loadToRun(log *slog.Logger) (*config.Config, error) {
	cfg, err := config.Load(a.configPath, config.NeedWork|config.NeedAccess|config.NeedBaseline)
	if err != nil {
		return nil, err
	}
	for _, w := range cfg.Warnings {
		log.Warn(w.String())
	}
	return cfg, nil
}

func (a *app) reloadOn(ctx context.Context, hangups <-chan os.Signal, daemon *agent.Agent, log *slog.Logger) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-hangups:
		}
		notify(log, systemd.SdNotifyReloading, strings.TrimSpace(systemd.SdNotifyMonotonicUsec()))
		err := daemon.Reload(func() (*config.Config, error) { return a.loadToRun(log) })
		const refused = "reload refused: the old configuration runs on"
		var problems config.Problems
		switch {
		case errors.As(err, &problems):
			for _, p := range problems {
				log.Error(refused, "problem", p.String())
			}
		case err != nil:
			log.Error(refused, "problem", err)
		default:
			log.Info("configuration reloaded")
		}
		status := "running"
		if err != nil {
			status = refused + ": " + err.Error()
		}
		notify(log, systemd.SdNotifyReady, unitStatus(status))
	}
}
