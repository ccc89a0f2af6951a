package main

import (
	"bufio"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"windedge/compute/synth"
)

const shortestLeap = 30 * time.Second

type csvFlags struct {
	farmFlags
	start          string
	span, interval span
	quick          bool
}

func csvCommand() *cobra.Command {
	f := csvFlags{span: span(day), interval: span(time.Second)}
	cmd := &cobra.Command{
		Use:   "csv",
		Short: "Print the farm's samples as a file that windedge replay reads",
		Example: `  windedge-sim csv --span 7d --wind climate --write-config try > farm.csv
  windedge replay --config try/windedge.toml farm.csv`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.print(cmd.OutOrStdout()) },
	}
	f.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.start, "start", "2026-06-01", "the first row's `TIME`, which sets the season: a date, or RFC 3339")
	flags.Var(&f.span, "span", "how long, such as 6h or 30d")
	flags.Var(&f.interval, "interval", "between samples, from 20ms to 1m")
	flags.BoolVar(&f.quick, "quick", false, "leave out the rotors' inertia and control loops, to make months in seconds; for --interval 30s or more")
	return cmd
}

func (f *csvFlags) print(out io.Writer) error {
	start, err := time.Parse(time.DateOnly, f.start)
	if err != nil {
		start, err = time.Parse(time.RFC3339, f.start)
	}
	interval := time.Duration(f.interval)
	switch {
	case err != nil || start.Year() < 1970 || start.Year() > 2100:
		return usagef("--start is like 2026-01-05 or 2026-01-05T10:20:00Z, from 1970 to 2100, not %q", f.start)
	case interval < refresh || interval > time.Minute:
		return usagef("--interval must be from 20ms to 1m, not %v", interval)
	case f.quick && interval < shortestLeap:
		return usagef("--quick shows nothing that takes seconds, so it needs an --interval of %v or more", shortestLeap)
	case f.span < f.interval:
		return usagef("--span must be at least the interval, %v", interval)
	}
	farm, err := f.farm(start.UTC())
	if err != nil {
		return err
	}
	if f.configDir != "" {
		if _, err := (setup{farm: farm}).write(f.configDir); err != nil {
			return err
		}
	}

	w := bufio.NewWriterSize(out, 256<<10)
	w.WriteString("time,asset," + strings.Join(synth.Signals(), ",") + "\n")
	assets := farm.Assets()
	advance := farm.Step
	if f.quick {
		advance = farm.Leap
	}
	var stamp, row []byte
	for left := time.Duration(f.span); left > 0; left -= interval {
		stamp = farm.Now().AppendFormat(stamp[:0], time.RFC3339Nano)
		for i := range assets {
			row = append(append(append(row[:0], stamp...), ','), assets[i].ID...)
			for _, v := range farm.Values(i) {
				row = strconv.AppendFloat(append(row, ','), v, 'f', -1, 32)
			}
			row = append(row, '\n')
			if _, err := w.Write(row); err != nil {
				return err
			}
		}
		advance(interval)
	}
	return w.Flush()
}
