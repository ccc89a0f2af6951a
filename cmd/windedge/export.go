package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/agent/export"
	"windedge/compute/record"
)

func (a *app) exportCommand() *cobra.Command {
	var (
		selection export.Selection
		format    string
		event     uint64
	)
	cmd := &cobra.Command{
		Use:   "export [records|raw|captures]",
		Short: "Write stored records or fast samples as CSV or JSON lines",
		Long: `Export writes what the store holds to standard output, whether or not the daemon
is running: records (the default), the ring of raw samples, or the samples that
were captured around events. Raw CSV can be given to replay.`,
		Example: `  windedge export --from 24h --kind event
  windedge export --format openoa --from 2026-01-01 --to 2026-02-01
  windedge export raw --asset T01 --from "2026-01-05 10:00" --to "2026-01-05 11:00"
  windedge export --event 318`,
		ValidArgs: []string{"records", "raw", "captures", "capture"},
		Args:      cobra.MatchAll(cobra.MaximumNArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			what := "records"
			if len(args) > 0 {
				what = args[0]
			} else if event != 0 {
				what = "captures"
			}
			write, err := exportWriter(what, format, selection, event)
			if err != nil {
				return usageError{err}
			}
			cfg, err := config.Load(a.configPath, 0)
			if err != nil {
				return err
			}
			archive, err := agent.OpenArchive(cmd.Context(), cfg)
			if err != nil {
				return err
			}
			defer archive.Close()
			e := export.Exporter{Archive: archive, Selection: selection, Out: cmd.OutOrStdout()}
			if event != 0 {
				if e.Selection, err = e.AroundEvent(event); err != nil {
					return err
				}
			}
			n, err := write(e)
			if err == nil && n == 0 {
				fmt.Fprintf(cmd.ErrOrStderr(), "The store holds no %s that match; `windedge status` shows what it has.\n", what)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&format, "format", "", "jsonl, csv or openoa (default jsonl for records, csv for samples)")
	flags.Var(timeFlag{&selection.From}, "from", "start at this `TIME`: a date, a date and time (UTC unless it has an offset), or an age such as 24h or 7d")
	flags.Var(timeFlag{&selection.To}, "to", "end before this `TIME`")
	flags.StringArrayVar(&selection.Assets, "asset", nil, "only this asset's; may be repeated")
	flags.StringVar(&selection.Kind, "kind", "", "only records of this kind: summary, event, farm or report (default all; summary for csv)")
	flags.Uint64Var(&event, "event", 0, "the samples around the event with this `SEQ`")
	return cmd
}

func exportWriter(what, format string, s export.Selection, event uint64) (func(export.Exporter) (int, error), error) {
	records, from := what == "records", export.Captures
	if what == "raw" {
		from = export.Ring
	} else if event != 0 {
		from = export.Both // a capture is made only once its last sample is in
	}
	switch {
	case !s.From.IsZero() && !s.To.IsZero() && !s.From.Before(s.To):
		return nil, errors.New("--from must be before --to")
	case s.Kind != "" && !slices.Contains([]string{record.KindSummary, record.KindEvent, record.KindFarm, record.KindReport}, s.Kind):
		return nil, fmt.Errorf("--kind %q: use summary, event, farm or report", s.Kind)
	case !records && (s.Kind != "" || format == "openoa"):
		return nil, errors.New("--kind and --format openoa are for records, not samples")
	case format == "openoa" && s.Kind != "" && s.Kind != record.KindSummary:
		return nil, errors.New("--format openoa holds only summaries: leave out --kind")
	case event != 0 && (records || !s.From.IsZero() || !s.To.IsZero() || s.Assets != nil):
		return nil, errors.New("--event selects samples by itself: leave out records, --from, --to and --asset")
	}
	switch lines := format == "jsonl" || format == "json"; {
	case records && (lines || format == ""):
		return export.Exporter.RecordLines, nil
	case records && format == "csv":
		return export.Exporter.RecordTable, nil
	case format == "openoa":
		return export.Exporter.OpenOA, nil
	case lines:
		return func(e export.Exporter) (int, error) { return e.SampleLines(from) }, nil
	case format == "csv" || format == "":
		return func(e export.Exporter) (int, error) { return e.SampleTable(from) }, nil
	}
	return nil, fmt.Errorf("--format %q: use jsonl, csv or openoa", format)
}
