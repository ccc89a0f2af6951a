package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"windedge/agent"
	"windedge/agent/config"
)

func (a *app) relearnCommand() *cobra.Command {
	var all bool
	cmd := &cobra.Command{
		Use:   "relearn TURBINE... | --all",
		Short: "Have the running agent learn new baselines",
		Long: `Relearn makes the running agent forget the named turbines' baselines and learn
new ones from now on. Use it when a turbine has rightly changed: a new anemometer,
new blades or new control software.`,
		RunE: func(cmd *cobra.Command, ids []string) error {
			if all == (len(ids) > 0) {
				return usageError{errors.New("name the turbines, or give --all")}
			}
			cfg, err := config.Load(a.configPath, 0)
			if err != nil {
				return err
			}
			done, err := agent.Relearn(cmd.Context(), cfg, ids)
			for _, id := range done {
				fmt.Fprintf(cmd.OutOrStdout(), "%s: learning\n", id)
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&all, "all", false, "every turbine")
	return cmd
}
