package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/agent/report"
	"windedge/compute/record"
)

func (a *app) reportCommand() *cobra.Command {
	var (
		selection report.Selection
		asJSON    bool
		asHTML    bool
	)
	cmd := &cobra.Command{
		Use:   "report [FILE...]",
		Short: "Print performance, losses and findings, from files or the store",
		Long: `Report says where each turbine's energy went, how well it ran, and what to check.
It reads files as replay does. With none it reads the store, whether or not the
daemon is running.`,
		Example: `  windedge report --from 7d
  windedge report --from 2026-01 --to 2026-02 --turbine T01 --json
  windedge report history/*.csv
  windedge report --html history/*.csv > report.html`,
		RunE: func(cmd *cobra.Command, files []string) error {
			if s := selection; !s.From.IsZero() && !s.To.IsZero() && !s.From.Before(s.To) {
				return usageError{errors.New("--from must be before --to")}
			}
			if asHTML && asJSON {
				return usageError{errors.New("give --html or --json, not both")}
			} else if asHTML {
				return a.writeHTML(cmd, files, selection)
			}
			site, err := a.buildReport(cmd, files, selection, func(*config.Config, record.Record) {})
			if err != nil {
				return err
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(site)
			}
			_, err = io.WriteString(cmd.OutOrStdout(), site.Text())
			return err
		},
	}
	flags := cmd.Flags()
	flags.Var(timeFlag{&selection.From}, "from", "start at this `TIME`: a date, a date and time (UTC unless it has an offset), or an age such as 24h or 7d")
	flags.Var(timeFlag{&selection.To}, "to", "end before this `TIME`")
	flags.StringArrayVar(&selection.Turbines, "turbine", nil, "only the turbine or mast with this `ID`; may be repeated")
	flags.BoolVar(&asJSON, "json", false, "print one JSON object, with the histograms and every day")
	flags.BoolVar(&asHTML, "html", false, "print the page's views as one HTML file that needs no network")
	return cmd
}

// buildReport reads files, or the store if there are none. It shows each record to also.
func (a *app) buildReport(cmd *cobra.Command, files []string, selection report.Selection, also func(*config.Config, record.Record)) (*report.Site, error) {
	var builder *report.Builder
	var used *config.Config
	add := func(r record.Record) error {
		builder.Add(r)
		also(used, r)
		return nil
	}
	if len(files) == 0 {
		cfg, err := config.Load(a.configPath, 0)
		if err != nil {
			return nil, err
		}
		builder, used = report.NewBuilder(cfg, selection), cfg
		if err := agent.ReadRecords(cmd.Context(), cfg, add); err != nil {
			return nil, err
		}
	} else {
		cfg, data, err := a.openFiles(cmd, files)
		if err != nil {
			return nil, err
		}
		defer data.Close()
		builder, used = report.NewBuilder(cfg, selection), cfg
		if err := agent.Replay(cmd.Context(), cfg, data, add); err != nil {
			return nil, err
		}
		fmt.Fprint(cmd.ErrOrStderr(), data.Report())
	}
	if err := builder.Unmatched(); err != nil {
		return nil, err
	}
	return builder.Site(), nil
}
