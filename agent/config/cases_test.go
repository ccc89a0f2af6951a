package config_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"windedge/agent/config"
)

var update = flag.Bool("update", false, "rewrite each expected.txt, to be read through before it is committed")

// Each folder of testdata holds a configuration, and in expected.txt either its
// problems or what it means.
func TestCases(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*/windedge.toml")
	if len(paths) == 0 {
		t.Fatal("no cases")
	}
	for _, path := range paths {
		dir, _ := filepath.Abs(filepath.Dir(path))
		t.Run(filepath.Base(dir), func(t *testing.T) {
			got := describe(config.Load(filepath.Join(dir, "windedge.toml"), 0))
			got = strings.ReplaceAll(got, dir+string(filepath.Separator), "")
			expected := filepath.Join(dir, "expected.txt")
			if *update {
				write(t, expected, got)
			}
			if want, err := os.ReadFile(expected); err != nil || got != string(want) {
				t.Errorf("got:\n%s\nwant (%v):\n%s", got, err, want)
			}
		})
	}
}

// keyList grows whenever a package gains a key.
var keyList = regexp.MustCompile(`(the keys here are \w+, \w+)[\w, ]*`)

func describe(c *config.Config, err error) string {
	if err != nil {
		return keyList.ReplaceAllString(err.Error(), "$1, …") + "\n"
	}
	var b strings.Builder
	for _, w := range c.Warnings {
		fmt.Fprintln(&b, "warning", w)
	}
	for _, a := range c.Assets {
		curve := a.Curve
		a.Curve = nil
		if fmt.Fprint(&b, "asset", fields(a)); curve != nil {
			fmt.Fprintf(&b, " curve=%g to %g m/s, %g kW", curve.CutIn(), curve.CutOut(), curve.Peak())
		}
		fmt.Fprintln(&b)
	}
	if len(c.Aliases) > 0 {
		fmt.Fprintln(&b, "aliases", c.Aliases)
	}
	for _, s := range c.Sources {
		fmt.Fprintf(&b, "source %s %s every %v", s.Asset, s.URL, s.Interval)
		if s.Modbus != nil {
			fmt.Fprintf(&b, " timeout %v unit %d\n", s.Modbus.Timeout, s.Modbus.Unit)
		} else {
			fmt.Fprintf(&b, " timeout %v state in %s\n", s.OPCUA.Timeout, s.OPCUA.StateDir)
		}
		for i, spec := range s.Signals {
			var tag string
			if s.Modbus != nil {
				tag = fields(s.Modbus.Tags[i])
			} else {
				tag = fields(s.OPCUA.Tags[i])
			}
			fmt.Fprintf(&b, "  %s%s ×%.6g%+.6g: %s %q %g to %g wrap %.0f\n",
				spec.Name, tag, s.Scales[i].Factor, s.Scales[i].Offset, spec.Kind, spec.Unit, spec.Min, spec.Max, spec.Wrap)
		}
	}
	return b.String()
}

// fields lists those of a struct that are not zero.
func fields(s any) (text string) {
	for f, v := range reflect.ValueOf(s).Fields() {
		if !v.IsZero() {
			text += fmt.Sprintf(" %s=%v", f.Name, reflect.Indirect(v))
		}
	}
	return text
}

func write(t testing.TB, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// load loads a configuration from its text.
func load(t testing.TB, text string, needs config.Need) (*config.Config, error) {
	t.Helper()
	return config.Load(write(t, filepath.Join(t.TempDir(), "windedge.toml"), text), needs)
}

func mustLoad(t testing.TB, text string) *config.Config {
	t.Helper()
	c, err := load(t, text, 0)
	if err != nil {
		t.Fatal(err)
	}
	return c
}
