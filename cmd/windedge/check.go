package main

import (
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/compute"
)

func (a *app) checkCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "check",
		Short: "Check the configuration, without connecting to anything",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := config.Load(a.configPath, config.NeedAccess|config.NeedBaseline)
			if err != nil {
				return err
			}
			printWarnings(cmd.ErrOrStderr(), cfg)
			fmt.Fprintf(cmd.OutOrStdout(), "%s is valid\n", a.configPath)
			return printAccount(cmd.OutOrStdout(), cfg)
		},
	}
}

func printWarnings(out io.Writer, cfg *config.Config) {
	for _, w := range cfg.Warnings {
		w.Message = "warning: " + w.Message
		fmt.Fprintln(out, w)
	}
}

// printAccount says what the configuration will run.
func printAccount(out io.Writer, cfg *config.Config) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "  site\t%s, as agent %s\n", cfg.Site, cfg.Agent)
	fmt.Fprintf(w, "  assets\t%s\n", accountOfAssets(cfg.Assets))
	fmt.Fprintf(w, "  sources\t%s\n", accountOfSources(cfg))
	if cfg.Farm.Listen {
		fmt.Fprintf(w, "  listens\tfor other agents' summaries of %s\n", accountOfAssets(unpolled(cfg)))
	}
	fmt.Fprintf(w, "  window\t%g s\n", cfg.Compute.Window.Seconds())
	fmt.Fprintf(w, "  store\t%s, at most %.4g MB%s\n", cfg.Store.Dir, float64(cfg.Store.MaxSize)/1e6, holdsOffline(agent.OfflineDays(cfg)))
	fmt.Fprintf(w, "  broker\t%s\n", accountOfBrokers(cfg.MQTT.Broker))
	return w.Flush()
}

// unpolled returns the assets that no source reads.
func unpolled(cfg *config.Config) []compute.Asset {
	return slices.DeleteFunc(slices.Clone(cfg.Assets), func(a compute.Asset) bool {
		return slices.ContainsFunc(cfg.Sources, func(s config.Source) bool { return s.Asset == a.ID })
	})
}

func accountOfAssets(assets []compute.Asset) string {
	ids := make(map[compute.AssetKind][]string)
	for _, a := range assets {
		ids[a.Kind] = append(ids[a.Kind], a.ID)
	}
	var parts []string
	for _, kind := range []compute.AssetKind{compute.Turbine, compute.Mast, compute.Meter} {
		names := ids[kind]
		if len(names) > 4 {
			names = []string{names[0], names[1], "…", names[len(names)-1]}
		}
		if len(names) > 0 {
			parts = append(parts, fmt.Sprintf("%s (%s)", counted(len(ids[kind]), string(kind)), strings.Join(names, ", ")))
		}
	}
	if len(parts) == 0 {
		return "none"
	}
	return strings.Join(parts, ", ")
}

func accountOfSources(cfg *config.Config) string {
	sources := cfg.Sources
	if len(sources) == 0 && cfg.Farm.Listen {
		return "none: run compares the turbines by other agents' summaries"
	} else if len(sources) == 0 {
		return "none: enough for replay, but not for run"
	}
	modbus, tags, rate := 0, 0, 0.0
	for _, s := range sources {
		if s.Modbus != nil {
			modbus++
		}
		tags += len(s.Signals)
		rate += float64(len(s.Signals)) / s.Interval.Seconds()
	}
	return fmt.Sprintf("%d Modbus and %d OPC UA, with %s and %.6g samples a second", modbus, len(sources)-modbus, counted(tags, "tag"), rate)
}

// accountOfBrokers leaves out whatever in a URL could be a login.
func accountOfBrokers(brokers []string) string {
	var shown []string
	for _, b := range brokers {
		if u, err := url.Parse(b); err == nil {
			shown = append(shown, u.Scheme+"://"+u.Host)
		}
	}
	if len(shown) == 0 {
		return "none: records stay in the store"
	}
	return strings.Join(shown, ", then ")
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
