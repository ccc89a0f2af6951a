//go:build peers

package deploy_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

var buildARM = once(func() []string { return makeCommand("..", "cross", "TARGETS=armv7 arm64", "BIN="+built) })

// A machine is the command that runs the daemon on one architecture.
type machine []string

func machines(t *testing.T) (host, armv7, arm64 machine) {
	buildARM(t)
	return machine{hostDaemon(t)},
		machine{"qemu-arm-static", "-cpu", "cortex-a7", built + "/linux-armv7/windedge"},
		machine{"qemu-aarch64-static", "-cpu", "cortex-a53", built + "/linux-arm64/windedge"}
}

func (m machine) command(args ...string) []string { return slices.Concat(m, args) }

func TestPeerARMv7BinaryIsSmall(t *testing.T) {
	t.Parallel()
	buildARM(t)
	info, err := os.Stat(built + "/linux-armv7/windedge")
	if err != nil {
		t.Fatal(err)
	}
	if t.Log(info.Size(), "bytes"); info.Size() > 12e6 {
		t.Error("the limit is 12 MB")
	}
}

// Each machine publishes what the one before it stored while the broker was away.
func TestPeerStoreMovesBetweenArchitectures(t *testing.T) {
	t.Parallel()
	host, armv7, arm64 := machines(t)
	s, dir := startSite(t), t.TempDir()
	online, offline := dir+"/online.toml", dir+"/offline.toml"
	text := s.configure(t, run(t, host.command("init", "-")...)) + fmt.Sprintf(`
[[source]]
asset = "T01"
url = "opc.tcp://%s"
interval = "100ms"
timeout = "20s"
tags.by_opcua = { node = "nsu=urn:windedge:sim;s=T01.WMET.EnvTmp" }
`, s.opcua)
	write(t, online, text)
	write(t, offline, edit(t, text, `broker = "tcp://`, `# "`, "[mqtt]", ""))

	storedSeq := func() int {
		var stored struct{ Seq int }
		if err := json.Unmarshal([]byte(run(t, "sh", "-c", `"$0" status --json -c "$1"; true`, host[0], online)), &stored); err != nil {
			t.Fatal(err)
		}
		return stored.Seq
	}
	for _, m := range []machine{host, armv7, arm64, host} {
		before := time.Now()
		s.mainJob(t, func(*process) {
			eventually(t, "a new summary has the OPC UA tag", func() bool {
				return slices.ContainsFunc(s.records(), func(r message) bool {
					return r.Start.After(before) && math.Abs(r.Signals["by_opcua"].Mean-airTemperature) < 0.5
				})
			})
		}, m.command("run", "-c", online)...)

		daemon := start(t, m.command("run", "-c", offline)...)
		daemon.await(t, "msg=started")
		sent := storedSeq()
		eventually(t, "a record waits", func() bool { return storedSeq() > sent })
		stopDaemon(t, daemon)
	}
	s.wantOneStream(t)

	for _, what := range []string{"records", "raw"} {
		want := run(t, host.command("export", what, "-c", online)...)
		wantText(t, want, "by_opcua")
		for _, m := range []machine{armv7, arm64} {
			if run(t, m.command("export", what, "-c", online)...) != want {
				t.Errorf("%s exports other %s than this machine", m[0], what)
			}
		}
	}
}

func TestPeerReplayIsTheSameOnARM(t *testing.T) {
	t.Parallel()
	host, armv7, arm64 := machines(t)
	buildSim(t)
	dir := t.TempDir()
	write(t, dir+"/farm.csv", run(t, filepath.Join(built, "windedge-sim"), "csv", "--span", "3h", "--interval", "2s", "--write-config", dir,
		"--fault", "T01:yaw_error", "--fault", "T02:stop,at=1h,for=25m", "--fault", "T03:frozen_log,at=2h,for=20m"))
	replay := func(m machine) string {
		return run(t, m.command("replay", "-c", dir+"/windedge.toml", dir+"/farm.csv")...)
	}
	want := replay(host)
	wantText(t, want, "yaw_misaligned", "stopped", "frozen_log", "eta_power")
	for _, m := range []machine{armv7, arm64} {
		got := replay(m)
		t.Logf("%s: the same bytes: %t", m[0], got == want)
		if err := sameJSON(got, want); err != nil {
			t.Errorf("%s: %v", m[0], err)
		}
	}
}

// sameJSON lets numbers differ only after their sixth digit, as arm64 fuses
// multiplications with additions and so rounds otherwise.
func sameJSON(got, want string) error {
	g, w := json.NewDecoder(strings.NewReader(got)), json.NewDecoder(strings.NewReader(want))
	for {
		a, errA := g.Token()
		b, errB := w.Token()
		x, xIsNumber := a.(float64)
		y, yIsNumber := b.(float64)
		near := xIsNumber && yIsNumber && math.Abs(x-y) <= 1e-6*math.Abs(y)+1e-9
		if a != b && !near || errA != errB {
			at := w.InputOffset()
			return fmt.Errorf("got %v (%v) at the end of %s", a, errA, want[max(at-200, 0):at])
		}
		if errB != nil {
			return nil
		}
	}
}
