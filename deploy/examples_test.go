// Package deploy_test tests what is shipped beside the binary, and the packages.
package deploy_test

import (
	"slices"
	"testing"

	"windedge/agent/config"
)

func TestExamplesLoad(t *testing.T) {
	for file, want := range map[string][]string{
		"nacelle.toml":    {"T01"},
		"substation.toml": {"Grid", "T02", "T03", "T04"},
		"mast.toml":       {"M1"},
	} {
		cfg, err := config.Load("examples/"+file, 0)
		if err != nil {
			t.Errorf("%s: %v", file, err)
			continue
		}
		var polled []string
		for _, s := range cfg.Sources {
			polled = append(polled, s.Asset)
		}
		if slices.Sort(polled); !slices.Equal(polled, want) || len(cfg.Warnings) > 0 {
			t.Errorf("%s polls %v, want %v; warnings: %v", file, polled, want, cfg.Warnings)
		}
	}
}
