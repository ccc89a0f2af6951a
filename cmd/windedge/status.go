package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"windedge/agent"
	"windedge/agent/config"
)

func (a *app) statusCommand() *cobra.Command {
	var asJSON, strict bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the health of the agent, its sources, store and uplink",
		Long: `Status asks the running agent how it is. If none is running it shows what the
store holds.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := config.Load(a.configPath, 0)
			if err != nil {
				return err
			}
			s, err := agent.ReadStatus(cmd.Context(), cfg)
			if err != nil {
				return err
			}
			if asJSON {
				err = json.NewEncoder(cmd.OutOrStdout()).Encode(s)
			} else {
				err = printStatus(cmd.OutOrStdout(), s)
			}
			if err == nil && strict && (s.State != agent.Online || len(s.Faults) > 0) {
				err = errors.New("the agent is not running, or has faults")
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().BoolVar(&strict, "strict", false, "exit with 1 unless the agent is running without a fault")
	return cmd
}

func printStatus(out io.Writer, s agent.Status) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	stamp := func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05") }
	if s.State == agent.Online {
		fmt.Fprintf(w, "agent\t%s of %s, version %s, running for %v\n", s.Agent, s.Site, s.Version, time.Duration(s.Uptime)*time.Second)
		fmt.Fprintf(w, "clock\t%s UTC\n", stamp(s.Time))
	} else {
		fmt.Fprintf(w, "agent\t%s of %s is not running\n", s.Agent, s.Site)
	}
	switch u := s.Uplink; {
	case u != nil && u.Connected:
		fmt.Fprintf(w, "broker\tconnected to %s; %d records sent\n", u.Broker, u.Sent)
	case u != nil:
		fmt.Fprintf(w, "broker\tnot connected to %s; %d records sent\n", u.Broker, u.Sent)
	case s.State == agent.Online:
		fmt.Fprintln(w, "broker\tnone is configured")
	}
	h := s.Store
	fmt.Fprintf(w, "records\t%d in stream %s; %d waiting to be sent", s.Seq, s.Stream, h.Unsent)
	if h.Unsent > 0 {
		fmt.Fprintf(w, ", the oldest since %s", stamp(h.OldestUnsent))
	}
	fmt.Fprintf(w, "\nstore\t%s of %s, records %s of %s%s\n",
		size(h.FileSize), size(h.MaxSize), size(h.Records.Used), size(h.Records.Quota), holdsOffline(s.OfflineDays))
	if !h.RawFrom.IsZero() {
		fmt.Fprintf(w, "raw samples\t%s to %s\n", stamp(h.RawFrom), stamp(h.RawTo))
	}

	if len(s.Sources) > 0 {
		fmt.Fprintln(w, "\nASSET\tSOURCE\tEVERY\tSTATE\tPOLLS\tFAILED\tMISSED\tLAST SAMPLE")
	}
	for _, source := range s.Sources {
		state, last := "ok", "never"
		switch {
		case source.Polls == 0:
			state = "starting"
		case !source.OK:
			state = "failing"
		case len(source.Tags) > 0:
			state = fmt.Sprintf("%d bad", len(source.Tags))
		}
		if !source.LastSample.IsZero() {
			last = stamp(source.LastSample)
		}
		every := time.Duration(source.Interval * float64(time.Second)).Round(time.Microsecond)
		fmt.Fprintf(w, "%s\t%s\t%v\t%s\t%d\t%d\t%d\t%s\n", source.Asset, source.URL, every, state, source.Polls, source.Failed, source.Missed, last)
	}
	if len(s.Faults) > 0 {
		fmt.Fprintln(w, "\nFaults:")
	} else if s.State == agent.Online {
		fmt.Fprintln(w, "\nNo faults.")
	}
	for _, f := range s.Faults {
		// A fault may quote a device, whose text must not steer the terminal.
		fmt.Fprintln(w, " ", strings.Map(func(r rune) rune {
			if !unicode.IsGraphic(r) {
				return ' '
			}
			return r
		}, f))
	}
	return w.Flush()
}

// holdsOffline words a store's room for undelivered records, if it is known.
func holdsOffline(days float64) string {
	if days <= 0 {
		return ""
	}
	return fmt.Sprintf("; holds about %s days offline", strconv.FormatFloat(days, 'f', max(0, 1-int(math.Floor(math.Log10(days)))), 64))
}

func size(bytes int64) string {
	if bytes < 1e6 {
		return fmt.Sprintf("%.0f KB", float64(bytes)/1e3)
	}
	return fmt.Sprintf("%.1f MB", float64(bytes)/1e6)
}
