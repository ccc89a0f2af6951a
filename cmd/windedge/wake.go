package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/spf13/cobra"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/collect/table"
	"windedge/compute/wake"
)

func (a *app) wakeCommand() *cobra.Command {
	var out string
	var only wake.Wind
	var model wake.Model
	cmd := &cobra.Command{
		Use:   "wake",
		Short: "Build the farm's power table, and print it as CSV",
		Long: `Wake prints each turbine's power in kW by free wind speed and direction: from the
layout and the curves' thrust coefficients, as site.baseline has tuned the model,
or else as farm.power_table gives it. That key reads the same form.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := config.Load(a.configPath, config.NeedBaseline)
			if err != nil {
				return err
			}
			if err := overrideModel(cmd, cfg, model); err != nil {
				return usageError{err}
			}
			powers, ids, err := agent.PowerTable(cfg)
			if err != nil {
				return usageError{fmt.Errorf("no power table can be built: %w", err)}
			}
			speeds, directions := powers.Axes()
			if cmd.Flags().Changed("speed") {
				speeds = []float64{only.Speed}
			}
			if cmd.Flags().Changed("direction") {
				directions = []float64{only.Direction}
			}
			if out == "" {
				return writeTable(cmd.OutOrStdout(), powers, ids, speeds, directions)
			}
			var file bytes.Buffer
			if err := errors.Join(notAmong(out, []string{a.configPath}), writeTable(&file, powers, ids, speeds, directions)); err != nil {
				return err
			}
			return replaceFile(out, file.Bytes())
		},
	}
	flags, usual := cmd.Flags(), wake.DefaultModel()
	flags.StringVar(&out, "out", "", "write to this `FILE`")
	flags.Float64Var(&only.Speed, "speed", 0, "only this wind speed, in m/s")
	flags.Float64Var(&only.Direction, "direction", 0, "only this wind direction, in degrees")
	flags.StringVar(&model.Name, "model", usual.Name, "gaussian or jensen, in place of farm.wake.model")
	flags.Float64Var(&model.Recovery, "recovery", usual.Recovery, "k, in place of farm.wake.recovery")
	flags.Float64Var(&model.Smoothing, "smoothing", usual.Smoothing, "degrees, in place of farm.wake.smoothing")
	return cmd
}

// overrideModel makes the flags that were given, laid over [farm.wake], the model.
func overrideModel(cmd *cobra.Command, cfg *config.Config, flags wake.Model) (err error) {
	m, given := &cfg.Farm.Settings.Wake, cmd.Flags().Changed
	if given("model") {
		m.Name = flags.Name
	}
	if given("recovery") {
		m.Recovery = flags.Recovery
	}
	if given("smoothing") {
		m.Smoothing = flags.Smoothing
	}
	if given("model") || given("recovery") || given("smoothing") {
		cfg.Farm.Baseline, cfg.Farm.Table = nil, nil
	}
	m.Check(func(key, problem string) { err = fmt.Errorf("--%s: %s", key, problem) })
	return err
}

func writeTable(out io.Writer, powers *wake.Table, ids []string, speeds, directions []float64) error {
	w := csv.NewWriter(out)
	row := []string{"wind_speed", "wind_direction"}
	for _, id := range ids {
		row = append(row, table.Cell(id))
	}
	w.Write(row)
	kW := make([]float64, len(ids))
	for _, v := range speeds {
		for _, d := range directions {
			if !powers.Power(wake.Wind{Speed: v, Direction: d}, kW) {
				return usageError{fmt.Errorf("the table does not cover %g m/s from %g°", v, d)}
			}
			row = append(row[:0], strconv.FormatFloat(v, 'f', -1, 64), strconv.FormatFloat(d, 'f', -1, 64))
			for _, p := range kW {
				row = append(row, strconv.FormatFloat(p, 'f', 2, 64))
			}
			if err := w.Write(row); err != nil {
				return err
			}
		}
	}
	w.Flush()
	return w.Error()
}
