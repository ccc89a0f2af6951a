package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/compute/farm"
)

func (a *app) learnCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "learn --out FILE FILE...",
		Short: "Learn the turbines' baselines from history",
		Long: `Learn reads history as replay does, and writes each turbine's operational curve
and icing reference to a file, with its north offset and how its power relates to
its neighbours'. With a layout and thrust coefficients it also tunes the wake model.
Name that file as site.baseline, and a new box judges its turbines from its first day.`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, files []string) error {
			if out == "" {
				return usageError{errors.New("--out FILE is needed: where to write the baselines")}
			}
			if err := notAmong(out, append(files, a.configPath)); err != nil {
				return usageError{err}
			}
			cfg, data, err := a.openFiles(cmd, files)
			if err != nil {
				return err
			}
			defer data.Close()
			learned, missing, err := agent.Learn(cmd.Context(), cfg, data)
			if err != nil {
				return err
			}
			fmt.Fprint(cmd.ErrOrStderr(), data.Report())
			if len(learned.Turbines) == 0 && learned.Farm == nil {
				return errors.Join(errors.New("no turbine's baseline could be learned"), missing)
			}
			if missing != nil {
				fmt.Fprintln(cmd.ErrOrStderr(), missing)
			}
			content, err := learned.Bytes()
			if err == nil {
				err = replaceFile(out, content)
			}
			if err != nil {
				return err
			}
			for _, id := range slices.Sorted(maps.Keys(learned.Turbines)) {
				t := learned.Turbines[id]
				icing := "no icing reference yet: too little warm weather"
				if n := len(t.Percentiles); n > 0 {
					icing = fmt.Sprintf("icing reference to %.1f m/s", t.Percentiles[n-1].WindSpeed)
				}
				fmt.Fprintf(cmd.OutOrStdout(), "%s: %s to %s, curve from %.1f to %.1f m/s, %s\n", id,
					t.From.Format(time.DateOnly), t.To.Format(time.DateOnly), t.Curve[0].WindSpeed, t.Curve[len(t.Curve)-1].WindSpeed, icing)
			}
			printFarm(cmd.OutOrStdout(), cfg, learned.Farm)
			return nil
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "the baseline `FILE` to write")
	return cmd
}

func printFarm(out io.Writer, cfg *config.Config, b *farm.Baseline) {
	if b == nil {
		return
	}
	fmt.Fprintf(out, "farm: %s compared with neighbours\n", counted(len(b.Turbines), "turbine"))
	for _, id := range slices.Sorted(maps.Keys(b.Turbines)) {
		if offset := b.Turbines[id].NorthOffset; offset != nil && math.Abs(*offset) > cfg.Farm.Settings.NorthLimit {
			fmt.Fprintf(out, "farm: %s's direction reads %+.1f° against the others'\n", id, *offset)
		}
	}
	if b.Anchor != 0 {
		fmt.Fprintf(out, "farm: by the wakes, the wind direction reads %+.1f° against true north\n", b.Anchor)
	}
	switch _, _, err := agent.PowerTable(cfg); {
	case b.Wake != nil:
		w := b.Wake
		fmt.Fprintf(out, "farm: %s wakes, tuned on %d windows: recovery %g, smoothing %g°, drift %g° and %g° for each further wake\n",
			w.Name, w.Samples, w.Recovery, w.Smoothing, w.Drift, w.FurtherDrift)
		fmt.Fprintf(out, "farm: error of a turbine's share of the power: %.2f %% before, %.2f %% after, %.2f %% with its bias removed\n", w.Before, w.After, w.Unbiased)
	case err != nil:
		fmt.Fprintf(out, "farm: no power table, so it works from learned ratios alone: %v\n", err)
	case cfg.Farm.Table != nil:
		fmt.Fprintln(out, "farm: the imported power table is used as it is, with each pair's bias removed")
	default:
		fmt.Fprintln(out, "farm: the wake model is not tuned: that takes 200 windows with a wind speed, a direction and every turbine running")
	}
}

// notAmong refuses an output file that is one of the inputs.
func notAmong(out string, inputs []string) error {
	target, err := os.Stat(out)
	if err != nil {
		return nil
	}
	for _, in := range inputs {
		if info, err := os.Stat(in); err == nil && os.SameFile(target, info) {
			return fmt.Errorf("--out %s is one of the files to read, and would be overwritten", out)
		}
	}
	return nil
}

// replaceFile leaves path with all of the old content or all of the new.
func replaceFile(path string, content []byte) error {
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, content, 0o644) // a link, a pipe or a device stays what it is
	}
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return fmt.Errorf("write %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(f.Name())
	_, err = f.Write(content)
	if err = errors.Join(err, f.Chmod(0o644), f.Sync(), f.Close()); err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	return os.Rename(f.Name(), path)
}
