package config_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"

	"windedge/agent/config"
	"windedge/compute"
	"windedge/compute/record"
)

// checkLoad holds for any input: either the problems are fit to print, or the
// engine takes the configuration.
func checkLoad(t *testing.T, path string) {
	c, err := config.Load(path, 0)
	if err != nil {
		problems, _ := errors.AsType[config.Problems](err)
		if len(problems) == 0 {
			t.Fatalf("an error without problems: %v", err)
		}
		for _, p := range problems {
			if p.File == "" || p.Message == "" || strings.ContainsFunc(p.Message, unicode.IsControl) {
				t.Fatalf("%#v", p)
			}
		}
		return
	}
	plan := compute.Plan{Site: c.Site, Agent: c.Agent, Settings: c.Compute, Assets: c.Assets}
	for _, s := range c.Sources {
		var tags int
		if s.Modbus != nil {
			tags = len(s.Modbus.Tags)
		} else {
			tags = len(s.OPCUA.Tags)
		}
		if tags == 0 || tags != len(s.Signals) || tags != len(s.Scales) {
			t.Fatalf("%d tags, %d signals, %d scales", tags, len(s.Signals), len(s.Scales))
		}
		plan.Feeds = append(plan.Feeds, compute.Feed{Asset: s.Asset, Signals: s.Signals, Interval: s.Interval})
	}
	if _, err := compute.New(plan, func(record.Record) {}); err != nil {
		t.Fatal(err)
	}
}

func seed(f *testing.F, pattern string) {
	paths, _ := filepath.Glob(pattern)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text))
	}
}

func FuzzLoad(f *testing.F) {
	seed(f, "testdata/*/windedge.toml")
	f.Add(broker + server)
	dir := f.TempDir()
	write(f, filepath.Join(dir, "curve.csv"), "wind_speed,power\n4,100\n12,2000\n")
	f.Fuzz(func(t *testing.T, text string) {
		checkLoad(t, write(t, filepath.Join(dir, "windedge.toml"), text))
	})
}

// FuzzSheets reads one table as a layout, a curve and a register list.
func FuzzSheets(f *testing.F) {
	seed(f, "testdata/*/*.csv")
	dir := f.TempDir()
	paths := []string{
		write(f, filepath.Join(dir, "layout.toml"), "site.layout = 'sheet.csv'"),
		write(f, filepath.Join(dir, "curve.toml"), turbine+"power_curve = 'sheet.csv'"),
		write(f, filepath.Join(dir, "list.toml"), turbine+"[[source]]\nasset = 'T01'\nurl = 'modbus+tcp://127.0.0.1'\nmap = 'sheet.csv'"),
	}
	f.Fuzz(func(t *testing.T, text string) {
		write(t, filepath.Join(dir, "sheet.csv"), text)
		for _, path := range paths {
			checkLoad(t, path)
		}
	})
}
