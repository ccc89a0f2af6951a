package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func (a *app) checkCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "check",
		Short: "Check the configuration, without connecting",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := a.load(true)
			if err != nil {
				return err
			}
			sites := "every site"
			if len(cfg.Sites) > 0 {
				sites = fmt.Sprintf("the sites %q", cfg.Sites)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "ok: takes %s, as client %s\n", sites, cfg.MQTT.ClientID)
			return nil
		},
	}
}
