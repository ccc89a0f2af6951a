package main

import (
	"encoding/json"
	"time"

	"github.com/spf13/cobra"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/agent/report"
	"windedge/agent/web"
	"windedge/compute/record"
	"windedge/store"
)

// writeHTML prints a report as the page in one file. One that is made from the
// store has the agent's health and the captures too.
func (a *app) writeHTML(cmd *cobra.Command, files []string, selection report.Selection) error {
	var (
		cfg  *config.Config
		file *web.File
	)
	site, err := a.buildReport(cmd, files, selection, func(c *config.Config, r record.Record) {
		if file == nil {
			cfg, file = c, web.NewFile(c, selection)
		}
		file.Add(r)
	})
	if err != nil {
		return err // as it is when there was no record
	}
	if len(files) == 0 {
		status, err := agent.ReadStatus(cmd.Context(), cfg)
		if err != nil {
			return err
		}
		if file.Status, err = json.Marshal(status); err != nil {
			return err
		}
		archive, err := agent.OpenArchive(cmd.Context(), cfg)
		if err != nil {
			return err
		}
		defer archive.Close()
		file.Captures = func(from, to time.Time, each func(store.Block) error) error {
			return archive.Blocks(true, from, to, each)
		}
	}
	return file.Write(cmd.OutOrStdout(), site)
}
