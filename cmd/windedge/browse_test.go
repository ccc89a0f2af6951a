package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"windedge/agent/config"
	"windedge/collect"
	"windedge/collect/opcua"
	"windedge/collect/opcua/opcuatest"
)

func runBrowse(t *testing.T, configPath string, args ...string) (string, error) {
	var out strings.Builder
	cmd := (&app{configPath: configPath}).browseCommand()
	cmd.SetArgs(append([]string{}, args...))
	cmd.SetOut(&out)
	cmd.SetErr(io.Discard)
	cmd.SilenceUsage = true
	err := cmd.ExecuteContext(t.Context())
	return out.String(), err
}

func serverToBrowse(t *testing.T) *opcuatest.Server {
	server, err := opcuatest.NewServer("127.0.0.1:0", "urn:wtg")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	server.Set("T07.WTUR.W", 900_000)
	server.SetUnit("T07.WTUR.W", "W")
	server.SetValue("T07.WROT.BlPthAngVal", []float32{1.5, 2, 3})
	server.Set("\"T07\"\\\x1b.WMET.HorWdSpd", 7.5)
	return server
}

func configToBrowse(t *testing.T, sources string) string {
	path := filepath.Join(t.TempDir(), "windedge.toml")
	if err := os.WriteFile(path, []byte("[[turbine]]\nid = \"T07\"\nrated_power = 2050\n"+sources), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestBrowseProposesTagsThatCanBePastedAndRead(t *testing.T) {
	server := serverToBrowse(t)
	out, err := runBrowse(t, defaultConfig, server.URL())
	if err != nil {
		t.Fatal(err)
	}
	squeezed := strings.Join(strings.Fields(out), " ")
	for _, want := range []string{"None None anonymous none", "T07.WTUR.W Double 900000 W nsu=urn:wtg;s=T07.WTUR.W", "3 variables."} {
		if !strings.Contains(squeezed, want) || strings.Contains(out, "\x1b") {
			t.Fatalf("want %q and no control character in\n%s", want, out)
		}
	}

	cfg, err := config.Load(configToBrowse(t, out[strings.Index(out, "# Proposed"):]), config.NeedSources)
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	configured := cfg.Sources[0]
	configured.OPCUA.Timeout = browseTimeout
	source, err := opcua.NewPool().Open(*configured.OPCUA)
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	want := map[string]float64{"power": 900, "wind_speed": 7.5, "pitch": 1.5}
	sample := collect.NewSample(len(configured.Signals))
	if err := source.Read(t.Context(), sample); err != nil || len(configured.Signals) != len(want) {
		t.Fatalf("got %v and the signals %v", err, configured.Signals)
	}
	for i, spec := range configured.Signals {
		if got := configured.Scales[i].Apply(sample.Values[i]); !(math.Abs(got-want[spec.Name]) < 1e-9) {
			t.Errorf("%s is %v, want %v", spec.Name, got, want[spec.Name])
		}
	}
}

func TestBrowseUsesTheConfiguredLogin(t *testing.T) {
	server := serverToBrowse(t)
	server.SetSecurity(opcuatest.Security{Username: "scada", Password: "s3cret"})
	out, err := runBrowse(t, defaultConfig, server.URL())
	if !strings.Contains(out, "username") || err == nil || !strings.Contains(err.Error(), "--config") {
		t.Errorf("without a login: got %v after\n%s", err, out)
	}

	var sources string
	for _, name := range []string{"state", "other"} {
		sources += fmt.Sprintf("[[source]]\nasset = \"T07\"\nurl = %q\nusername = \"scada\"\npassword = \"s3cret\"\n"+
			"allow_clear_password = true\ntags.%s = { node = \"i=2259\" }\n", server.URL(), name)
	}
	path := configToBrowse(t, sources)
	for _, args := range [][]string{{"--limit=2"}, {"--limit=2", server.URL()}} {
		out, err := runBrowse(t, path, args...)
		if err != nil || strings.Count(out, "2 variables.\nThere are more") != 1 || strings.Contains(out, "s3cret") {
			t.Errorf("%v: got %v after\n%s", args, err, out)
		}
	}
}

func TestBrowseRefusesBadUsage(t *testing.T) {
	path := configToBrowse(t, "")
	for _, args := range [][]string{
		{}, {"modbus+tcp://127.0.0.1:502"}, {"opc.tcp://scada:s3cret@127.0.0.1"},
		{"--depth=0", "opc.tcp://127.0.0.1:1"}, {"--root=foo", "opc.tcp://127.0.0.1:1"},
	} {
		if _, err := runBrowse(t, path, args...); !errors.As(err, new(usageError)) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%v: got %v", args, err)
		}
	}
}
