package main

import (
	"encoding/binary"
	"io"
	"math"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"windedge/agent/config"
	"windedge/collect"
	"windedge/collect/opcua"
	"windedge/compute/synth"
)

func TestTagsFollowTheFarmsSignals(t *testing.T) {
	if !slices.EqualFunc(tags, synth.Signals(), func(t tag, name string) bool { return t.signal == name }) {
		t.Errorf("%v are not %v", tags, synth.Signals())
	}
}

func TestBothServersShowTheFarmAsTheWrittenConfigurationSays(t *testing.T) {
	dir := t.TempDir()
	out := runUntil(t, "Serving", "serve", "--modbus", ":0", "--opcua", anyPort, "--broker", anyPort, "--write-config", dir,
		"--wind", "16", "--temperature", "7", "--fault", "T03:curtailment,size=0.5", "--fault", "T03:stop,code=77", "--speed", "100")
	cfg, err := config.Load(filepath.Join(dir, configName), config.NeedSources|config.NeedBroker)
	if err != nil || len(cfg.Warnings) > 0 {
		t.Fatal(err, cfg)
	}
	for _, url := range []string{cfg.Sources[0].URL, cfg.Sources[1].URL, cfg.MQTT.Broker[0]} {
		if !strings.Contains(out, url) || !strings.Contains(url, "//127.0.0.1:") {
			t.Errorf("%s is not on loopback, or not in:\n%s", url, out)
		}
	}
	near := func(what string, got, want, within float64) {
		t.Helper()
		if !(math.Abs(got-want) <= within) {
			t.Errorf("%s is %g, want %g", what, got, want)
		}
	}

	source, err := opcua.NewPool().Open(*cfg.Sources[1].OPCUA)
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	sample := collect.NewSample(len(tags))
	for try := 0; ; try++ { // its timeout is short for a busy machine
		if err := source.Read(t.Context(), sample); err == nil {
			break
		} else if try == 100 {
			t.Fatal(err)
		}
	}
	byNode := map[string]float64{}
	for i, tag := range cfg.Sources[1].OPCUA.Tags {
		near(tag.Node, sample.Values[i], 0, math.Inf(1))
		byNode[strings.TrimPrefix(tag.Node, "nsu=urn:windedge:sim;s=")] = sample.Values[i]
	}
	near("T02's wind", byNode["T02.WMET.HorWdSpd"], 16, 9)
	near("T02's power", byNode["T02.WTUR.W"], 2050, 300)

	conn, err := net.Dial("tcp", strings.TrimPrefix(cfg.Sources[2].URL, "modbus+tcp://"))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	reply := make([]byte, 9+2*25)
	word := func(address int) uint16 { return binary.BigEndian.Uint16(reply[9+2*address:]) }
	float := func(address int) float64 {
		return float64(math.Float32frombits(binary.BigEndian.Uint32(reply[9+2*address:])))
	}
	for word(24) < 120 { // until the heartbeat says that unit 3 has had time to stop
		conn.Write([]byte{0, 1, 0, 0, 0, 6, 3, 3, 0, 0, 0, 25})
		if _, err := io.ReadFull(conn, reply); err != nil {
			t.Fatal(err)
		}
	}
	near("wind_speed", float(0), 16, 9)
	near("power", float(2), -6, 2)
	near("pitch", float(8), 86, 0)
	near("temperature", float(16), 7, 0.3)
	near("pressure", float(18), 1000, 40)
	near("power_setpoint", float(20), 1025, 0)
	near("status", float64(word(22)), 0, 0)
	near("alarm", float64(word(23)), 77, 0)
}

func TestAPortInUseIsNamedWithItsFlag(t *testing.T) {
	l, err := net.Listen("tcp", anyPort)
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	for _, flag := range []string{"--modbus", "--opcua", "--broker"} {
		status, _, errs := runToEnd(t, "serve", "--modbus", anyPort, "--opcua", anyPort, flag, l.Addr().String())
		if status != exitFailed || !strings.Contains(errs, l.Addr().String()+" is in use") || !strings.Contains(errs, flag) {
			t.Errorf("%s: exit status %d, with %q", flag, status, errs)
		}
	}
}

func TestOnlyTheSimulatorsOwnConfigurationIsOverwritten(t *testing.T) {
	dir := t.TempDir()
	args := []string{"serve", "--modbus", anyPort, "--opcua=", "--for", "1ms", "--write-config", dir}
	for range 2 {
		if status, _, errs := runToEnd(t, args...); status != 0 {
			t.Fatal(errs)
		}
	}
	path := filepath.Join(dir, configName)
	if err := os.WriteFile(path, []byte("[site]\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	status, _, errs := runToEnd(t, args...)
	if kept, _ := os.ReadFile(path); status != exitFailed || string(kept) != "[site]\n" {
		t.Errorf("exit status %d, with %q; the file is %q", status, errs, kept)
	}
}
