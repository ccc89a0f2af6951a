package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"windedge/agent/config"
	"windedge/cmd/windedge/internal/probe"
)

func (a *app) probeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "probe [ASSET...]",
		Short: "Read every tag once, and show its value, raw bytes and time taken",
		Long: `Read every tag once, or those of the named assets, and show its address, value,
unit, raw bytes and time taken. For an implausible value, name the byte order or
the address that would make it plausible.

The exit status is 1 if any tag could not be read.`,
		RunE: func(cmd *cobra.Command, assets []string) error {
			cfg, err := config.Load(a.configPath, config.NeedSources)
			if err != nil {
				return err
			}
			printWarnings(cmd.ErrOrStderr(), cfg)
			for _, asset := range assets {
				if !slices.ContainsFunc(cfg.Sources, func(s config.Source) bool { return s.Asset == asset }) {
					return usageError{fmt.Errorf("no source in %s has the asset %q", a.configPath, asset)}
				}
			}
			wanted := func(s config.Source) bool { return len(assets) == 0 || slices.Contains(assets, s.Asset) }

			out := cmd.OutOrStdout()
			var ok, implausible, failed int
			for result := range probe.Sources(cmd.Context(), cfg.Sources, wanted) {
				if err := result.Print(out); err != nil {
					return err
				}
				fmt.Fprintln(out)
				for _, tag := range result.Tags {
					switch {
					case math.IsNaN(tag.Value):
						failed++
					case tag.Doubt != "":
						implausible++
					default:
						ok++
					}
				}
			}
			if err := cmd.Context().Err(); err != nil {
				return err
			}
			summary := fmt.Sprintf("%d of %d tags read", ok+implausible, ok+implausible+failed)
			if implausible > 0 {
				summary += fmt.Sprintf(", %d of them implausible", implausible)
			}
			if failed > 0 {
				return fmt.Errorf("only %s", summary)
			}
			_, err = fmt.Fprintln(out, summary)
			return err
		},
	}
}
