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
			err = agent.Replay(cmd.Context(), cfg, data, func(r record.Record) error { return lines.Encode(r) })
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
	for _, w := range cfg.Warnings {
		w.Message = "warning: " + w.Message
		fmt.Fprintln(cmd.ErrOrStderr(), w)
	}
	progress, done := showProgress(cmd.ErrOrStderr())
	data, err := agent.OpenFiles(cmd.Context(), cfg, files, progress)
	done()
	if errors.As(err, new(*replay.SettingError)) {
		err = usageError{err}
	}
	return cfg, data, err
}

// showProgress keeps a line up to date on w, if it is a terminal, until done.
func showProgress(w io.Writer) (progress func(read, total int64), done func()) {
	if f, ok := w.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		return func(int64, int64) {}, func() {}
	}
	const erase = "\r\x1b[K"
	shown := time.Now()
	return func(read, total int64) {
		if time.Since(shown) < 200*time.Millisecond {
			return
		}
		shown = time.Now()
		if fmt.Fprintf(w, erase+"reading: %s", size(read)); total > 0 {
			fmt.Fprintf(w, " of %s (%d %%)", size(total), 100*read/total)
		}
	}, func() { fmt.Fprint(w, erase) }
}
