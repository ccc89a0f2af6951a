package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"windedge/agent/config"
)

func runInit(args ...string) (stdout string, err error) {
	a := new(app)
	var out strings.Builder
	cmd := a.initCommand()
	cmd.Flags().StringVar(&a.configPath, "config", defaultConfig, "")
	cmd.SetArgs(append([]string{}, args...))
	cmd.SetOut(&out)
	cmd.SetErr(io.Discard)
	err = cmd.Execute()
	return out.String(), err
}

func TestInitWritesAFileThatCanRun(t *testing.T) {
	t.Chdir(t.TempDir())
	for path, args := range map[string][]string{"windedge.toml": nil, "new/a.toml": {"new/a.toml"}, "b.toml": {"--config", "b.toml"}} {
		if _, err := runInit(args...); err != nil {
			t.Fatal(err)
		}
		c, err := config.Load(path, config.NeedSources|config.NeedBroker)
		if err != nil {
			t.Fatal(err)
		}
		if beside, _ := filepath.Abs(filepath.Dir(path)); filepath.Dir(c.Store.Dir) != beside || len(c.Sources[0].Signals) != 14 {
			t.Errorf("%s: store in %s, %d tags", path, c.Store.Dir, len(c.Sources[0].Signals))
		}
	}
}

func TestStarterUnderEtcHasTheServicesStore(t *testing.T) {
	for path, want := range map[string]string{
		"/etc/windedge/windedge.toml": "/var/lib/windedge, at most 128 MB",
		"/etcetera/windedge.toml":     "/data, at most 128 MB",
	} {
		if stdout, _, err := runCheck(t, starterFor(path)); err != nil || !strings.Contains(stdout, want) {
			t.Errorf("%s: %v\n%s", path, err, stdout)
		}
	}
}

func TestInitNeverOverwrites(t *testing.T) {
	path := filepath.Join(t.TempDir(), "windedge.toml")
	if err := os.WriteFile(path, []byte("mine"), 0o644); err != nil {
		t.Fatal(err)
	}
	_, err := runInit(path)
	if kept, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), "already exists") || string(kept) != "mine" {
		t.Errorf("%v; the file holds %q", err, kept)
	}
}

func TestStartersOPCUASourceIsValid(t *testing.T) {
	text, err := runInit("-")
	if err != nil {
		t.Fatal(err)
	}
	head, _, _ := strings.Cut(text, "\n[[source]]")
	_, commented, _ := strings.Cut(text, "\n# [[source]]")
	source := strings.ReplaceAll(commented, "\n#", "\n")
	if stdout, _, err := runCheck(t, head+"\n[[source]]"+source); err != nil || !strings.Contains(stdout, "0 Modbus and 1 OPC UA") {
		t.Errorf("%v\n%s", err, stdout)
	}
}
