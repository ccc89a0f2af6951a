package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"windedge/agent/config"
)

func runCheck(t *testing.T, text string) (stdout, stderr string, err error) {
	t.Helper()
	a := &app{configPath: filepath.Join(t.TempDir(), "windedge.toml")}
	if err := os.WriteFile(a.configPath, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	var out, diagnostics strings.Builder
	cmd := a.checkCommand()
	cmd.SetArgs([]string{})
	cmd.SetOut(&out)
	cmd.SetErr(&diagnostics)
	err = cmd.Execute()
	return out.String(), diagnostics.String(), err
}

func TestCheckSaysWhatWillRun(t *testing.T) {
	stdout, stderr, err := runCheck(t, `turbine = [{ id = "T01", rated_power = 2000 }, { id = "T02", rated_power = 2000 }]
		site.name = "demo"
		mqtt.broker = "tcp://user:hunter2@127.0.0.1:1883"
		[[source]]
		asset = "*"
		url = "modbus+tcp://127.0.0.1:502"
		unit = "{number}"
		interval = "100ms"
		tags = { power = { holding = 0 }, pitch = { holding = 1 } }`)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"2 turbines (T01, T02)", "2 Modbus and 0 OPC UA, with 4 tags and 40 samples a second", "tcp://127.0.0.1:1883"} {
		if !strings.Contains(stdout, want) {
			t.Errorf("no %q in:\n%s", want, stdout)
		}
	}
	if strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, "windedge.toml:1: warning: T01 and 1 more: no power_curve") {
		t.Errorf("warnings:\n%s", stderr)
	}
	if strings.Contains(stdout+stderr, "hunter2") {
		t.Error("the password is shown")
	}
}

func TestCheckNamesTheTurbinesThatComeFromTheBroker(t *testing.T) {
	for listen, warned := range map[string]bool{"true": false, "false": true} {
		stdout, stderr, err := runCheck(t, `turbine = [{ id = "T01", rated_power = 2000 }, { id = "T02", rated_power = 2000 }]
			site.name = "demo"
			mqtt.broker = "tcp://127.0.0.1:1883"
			source = [{ asset = "T01", url = "modbus+tcp://127.0.0.1:502", tags.power.holding = 0 }]
			farm.listen = `+listen)
		if err != nil || strings.Contains(stderr, "T02: no source reads it") != warned ||
			strings.Contains(stdout, "other agents' summaries of 1 turbine (T02)") == warned {
			t.Errorf("with listen = %s: %v\n%s%s", listen, err, stdout, stderr)
		}
	}
}

func TestCheckFindsAnUnreadablePassword(t *testing.T) {
	_, _, err := runCheck(t, `site.name = "demo"
		mqtt = { broker = "tcp://127.0.0.1:1883", username = "u", password_file = "absent" }`)
	if problems, _ := errors.AsType[config.Problems](err); len(problems) != 1 || problems[0].Line != 2 {
		t.Errorf("got %v", err)
	}
}
