package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"windedge/compute/record"
)

func TestStatusAndExportWithTheDaemonRunningAndStopped(t *testing.T) {
	b := newNacelleBox(t, gustyTurbine(t, "1s")+"absent = { holding = 90 }")
	b.refuses(1, "no agent is running", "status")
	b.refuses(1, "no agent is running", "export")
	stop := b.run()
	b.refuses(1, "already running", "run")
	b.awaitSignal("power")

	running := b.status()
	if running.State != "online" || running.Sources[0].Polls == 0 || len(running.Faults) != 1 || !strings.Contains(running.Faults[0], "T01 absent: holding 90") {
		t.Errorf("running: %+v", running)
	}
	b.refuses(1, "has faults", "status", "--strict")
	if got := b.do("relearn", "--all"); got != "T01: learning\n" {
		t.Errorf("relearn printed %q", got)
	}
	b.refuses(1, `"T09" is not a turbine`, "relearn", "T09")
	_, days, _ := strings.Cut(b.do("check"), "holds about")
	days, _, _ = strings.Cut(days, "\n")
	if text := b.do("status"); !strings.HasSuffix(days, " days offline") || !strings.Contains(text, days) {
		t.Errorf("check says %q, and status:\n%s", days, text)
	}
	forms := [][]string{{"export"}, {"export", "raw"}, {"export", "raw", "--format", "jsonl"}, {"export", "--format", "openoa"}}
	var live []string
	for _, args := range forms {
		live = append(live, b.do(args...))
	}

	stop()
	for i, args := range forms {
		if got := b.do(args...); strings.Count(live[i], "\n") < 1 || !strings.HasPrefix(got, live[i]) {
			t.Errorf("%v gave, running:\n%sand stopped:\n%s", args, live[i], got)
		}
	}
	stopped := b.status()
	if stopped.State != "offline" || stopped.Stream != running.Stream || stopped.OfflineDays != running.OfflineDays ||
		stopped.Store.Unsent != strings.Count(b.do("export"), "\n") {
		t.Errorf("stopped: %+v, %+v", stopped, stopped.Store)
	}
	b.refuses(1, "not running", "status", "--strict")
	b.refuses(1, "start it first", "relearn", "T01")
}

func TestExportHasTheSamplesSinceTheLastCheckpoint(t *testing.T) {
	b := newNacelleBox(t, "store.checkpoint = \"1h\"\n"+gustyTurbine(t, "1h"))
	b.run()
	pollUntil(t, "it has polled", func() bool { return b.status().Sources[0].Polls >= 3 })
	if got := b.do("export", "raw", "--from", "1h", "--to", "now"); strings.Count(got, "\n") < 1+2 {
		t.Errorf("exported:\n%s", got)
	}
}

func TestHangupReloadsOrRefuses(t *testing.T) {
	text := gustyTurbine(t, "1s")
	b := newNacelleBox(t, text)
	b.run()
	hangUp := func(text, logged string) {
		t.Helper()
		b.write(text)
		if err := syscall.Kill(os.Getpid(), syscall.SIGHUP); err != nil {
			t.Fatal(err)
		}
		pollUntil(t, "the log has "+logged, func() bool { return strings.Contains(b.log.String(), logged) })
	}
	hangUp(text+"oil = { holdng = 3 }", "windedge.toml:15: ")
	b.write(text)
	before := b.status()
	pollUntil(t, "the old configuration makes another record", func() bool { return b.status().Seq > before.Seq })

	hangUp(text+"oil = { holding = 3 }", "configuration reloaded")
	b.awaitSignal("oil")
	summaries := summariesIn(t, b.do("export"))
	for i, r := range summaries {
		if want := summaries[0].Start.Add(time.Duration(i) * time.Second); !r.Start.Equal(want) {
			t.Fatalf("summary %d starts at %v, want %v", i, r.Start, want)
		}
	}
}

func TestExportRefusesBadUsage(t *testing.T) {
	b := newNacelleBox(t, "")
	for words, args := range map[string]string{
		"before --to":        "--from 2026-01-05 --to 2026-01-05",
		"or an age":          "--from 05/01/2026",
		"use summary":        "--kind summaries",
		"use jsonl":          "--format xlsx",
		"are for records":    "raw --format openoa",
		"only summaries":     "--format openoa --kind event",
		"by itself":          "--event 3 --asset T01",
		`invalid argument "`: "everything",
	} {
		b.refuses(2, words, strings.Fields("export "+args)...)
	}
}

func TestTimeFlag(t *testing.T) {
	for text, want := range map[string]string{
		"2026-01":                   "2026-01-01T00:00:00Z",
		"2026-01-05":                "2026-01-05T00:00:00Z",
		"2026-01-05 10:20":          "2026-01-05T10:20:00Z",
		"2026-01-05T10:20:30":       "2026-01-05T10:20:30Z",
		"2026-01-05 10:20+01:00":    "2026-01-05T09:20:00Z",
		"2026-01-05T10:20:30-05:00": "2026-01-05T15:20:30Z",
	} {
		if f := (timeFlag{new(time.Time)}); f.Set(text) != nil || f.String() != want {
			t.Errorf("%q is read as %q", text, f)
		}
	}
	for text, age := range map[string]time.Duration{"now": 0, "90m": 90 * time.Minute, "-24h": 24 * time.Hour, "7d": 168 * time.Hour} {
		f, before := timeFlag{new(time.Time)}, time.Now()
		if err := f.Set(text); err != nil || f.t.Add(age).Before(before) || f.t.Add(age).After(time.Now()) {
			t.Errorf("%q is read as %q, %v", text, f, err)
		}
	}
}

func TestRawExportReplaysToTheSameStatistics(t *testing.T) {
	text := gustyTurbine(t, "1s")
	_, url, _ := strings.Cut(text, "url = ")
	url, _, _ = strings.Cut(url, "\n")
	b := newNacelleBox(t, text+`absent = { holding = 90 }
		rotor_speed = { holding = 3, scale = 0.25 }
		[[source]]
		asset = "T01"
		interval = "200ms"
		timeout = "1m"
		tags.oil = { holding = 1, scale = 0.1, offset = -40 }
		url = `+url)
	stop := b.run()
	pollUntil(t, "there are summaries enough", func() bool {
		return len(summariesIn(t, b.do("export"))) >= 4 && b.status().Sources[1].Polls >= 15
	})
	stop()
	file := filepath.Join(t.TempDir(), "raw.csv")
	if err := os.WriteFile(file, []byte(b.do("export", "raw")), 0o600); err != nil {
		t.Fatal(err)
	}
	replayed := map[int64]record.Record{}
	for _, r := range summariesIn(t, b.do("replay", file)) {
		replayed[r.Start.Unix()] = r
	}
	compared := map[string]bool{}
	for _, live := range summariesIn(t, b.do("export")) {
		for name, want := range live.Signals {
			again := replayed[live.Start.Unix()]
			if again.Summary == nil {
				t.Fatalf("replay has no window at %v", live.Start)
			}
			got := again.Signals[name]
			got.Coverage, want.Coverage = 0, 0 // replay takes the interval from the stamps, which a busy machine moves
			if compared[name] = true; !reflect.DeepEqual(got, want) {
				pair, _ := json.Marshal([]record.Statistics{want, got})
				t.Errorf("%s at %v, live and replayed: %s", name, live.Start, pair)
			}
		}
	}
	if len(compared) != 6 { // five tags, and torque
		t.Errorf("compared only %v", compared)
	}
}
