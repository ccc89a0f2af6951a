package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/collect/replay"
	"windedge/compute/record"
)

func (a *app) replayCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "replay FILE...",
		Short: "Run CSV files through the pipeline and print the records",
		Long: `Replay reads fast samples or finished statistics from CSV files, gzipped or not,
and prints the records that the daemon would have made, as JSON lines. It touches
no store and no broker. "-" is standard input. What it took from the files, and
what it left out and why, goes to standard error.`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, files []string) error {
			cfg, data, err := a.openFiles(cmd, files)
			if err != nil {
				return err
			}
			defer data.Close()
			out := bufio.NewWriterSize(cmd.OutOrStdout(), 64<<10)
			lines := json.NewEncoder(out)
			progress := newProgressLine(cmd.ErrOrStderr())
			if showsOnTerminal(cmd.OutOrStdout()) {
				progress.terminal = nil // the records show it
			}
			err = agent.Replay(cmd.Context(), cfg, data, func(r record.Record) error {
				if r.Kind == record.KindSummary && progress.due() {
					fmt.Fprint(progress.terminal, "replaying: ", r.Start.Format(time.DateTime))
				}
				return lines.Encode(r)
			})
			progress.erase()
			if err = errors.Join(err, out.Flush()); err != nil {
				return err
			}
			fmt.Fprint(cmd.ErrOrStderr(), data.Report())
			return nil
		},
	}
}

// openFiles loads the configuration, which need not exist unless it was named,
// and opens data files by it.
func (a *app) openFiles(cmd *cobra.Command, files []string) (*config.Config, *replay.Data, error) {
	cfg := config.Default()
	if _, err := os.Stat(a.configPath); cmd.Flags().Changed("config") || !errors.Is(err, fs.ErrNotExist) {
		needs := config.NeedBaseline
		if cmd.Name() == "learn" {
			needs = 0 // it may be about to write that file
		}
		if cfg, err = config.Load(a.configPath, needs); err != nil {
			return nil, nil, err
		}
	}
	printWarnings(cmd.ErrOrStderr(), cfg)
	progress := newProgressLine(cmd.ErrOrStderr())
	data, err := agent.OpenFiles(cmd.Context(), cfg, files, progress.reading)
	progress.erase()
	if errors.As(err, new(*replay.SettingError)) {
		err = usageError{err}
	}
	return cfg, data, err
}

// A progressLine is kept up to date on a terminal, and is nothing elsewhere.
type progressLine struct {
	terminal io.Writer // or nil
	shown    time.Time
}

func newProgressLine(w io.Writer) *progressLine {
	if !showsOnTerminal(w) {
		w = nil
	}
	return &progressLine{w, time.Now()}
}

func showsOnTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// due erases the line if it is time for another.
func (p *progressLine) due() bool {
	if p.terminal == nil || time.Since(p.shown) < 200*time.Millisecond {
		return false
	}
	p.erase()
	p.shown = time.Now()
	return true
}

func (p *progressLine) erase() {
	if p.terminal != nil {
		fmt.Fprint(p.terminal, "\r\x1b[K")
	}
}

func (p *progressLine) reading(read, total int64) {
	if !p.due() {
		return
	}
	if fmt.Fprintf(p.terminal, "reading: %s", size(read)); total > 0 {
		fmt.Fprintf(p.terminal, " of %s (%d %%)", size(total), 100*read/total)
	}
}
