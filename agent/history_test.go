package agent

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/compute/record"
	"windedge/store"
)

func historyFixture(t *testing.T) (*config.Config, History) {
	path := filepath.Join(t.TempDir(), "windedge.toml")
	err := os.WriteFile(path, []byte(`store.dir = "store"
http.listen = ""
turbine = [{ id = "T01", rated_power = 2000 }]
source = [{ asset = "T01", url = "modbus+tcp://127.0.0.1:1", tags.power = { holding = 0 } }]
`), 0o666)
	if err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(path, config.NeedSources)
	if err != nil {
		t.Fatal(err)
	}
	start := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	return cfg, History{
		Start: start,
		Stretches: []Stretch{
			{Until: start.Add(20 * time.Minute), Interval: time.Minute},
			{Until: start.Add(35 * time.Minute), Interval: 5 * time.Second, Raw: true},
		},
		Sample: func(at time.Time, _ int) []float64 { return []float64{at.Sub(start).Seconds()} },
		Made:   func(record.Record) {},
	}
}

func TestAnAgentTakesOverFromItsHistory(t *testing.T) {
	cfg, h := historyFixture(t)
	var means []float64
	h.Made = func(r record.Record) {
		if r.Summary == nil || len(r.Flags) > 0 {
			t.Errorf("got %+v", r)
			return
		}
		means = append(means, *r.Signals["power"].Mean)
	}
	seq, err := Backfill(t.Context(), cfg, h)
	if want := []float64{270, 870, 1497.5}; err != nil || seq != 3 || !slices.Equal(means, want) {
		t.Fatalf("got seq %d, means %v and %v; want %v", seq, means, err, want)
	}
	if _, err := Backfill(t.Context(), cfg, h); err == nil || !strings.Contains(err.Error(), "needs a new one") {
		t.Errorf("a second history gave %v", err)
	}

	a, err := New(cfg, Options{Clock: &pastClock{start: h.Start.Add(40 * time.Minute)}})
	if err != nil {
		t.Fatal(err)
	}
	defer a.store.Close()
	if health := a.store.Health(); health.LastSeq != 3 || health.Unsent != 0 {
		t.Errorf("got %+v", health)
	}
	var raw []store.Block
	a.store.RawBlocks(time.Time{}, time.Time{}, func(b store.Block) error { raw = append(raw, b); return nil })
	if len(raw) == 0 || raw[0].Start.Sub(h.Start) != 20*time.Minute || raw[len(raw)-1].End.Sub(h.Start) != 35*time.Minute-5*time.Second {
		t.Errorf("the raw samples are %v", raw)
	}
	i := slices.IndexFunc(a.pipeline.pending, func(r record.Record) bool { return r.Summary != nil })
	if i < 0 || a.pipeline.pending[i].Signals["power"].Count != 60 {
		t.Errorf("the open window had 60 samples, and gave %+v", a.pipeline.pending)
	}
}

func TestAHistoryCanBeInterrupted(t *testing.T) {
	cfg, h := historyFixture(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	h.Stretches[1].Until = h.Start.AddDate(100, 0, 0)
	h.Made = func(record.Record) { cancel() }
	if _, err := Backfill(ctx, cfg, h); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
