package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/agent/internal/recorder"
	"windedge/collect"
	"windedge/compute"
	"windedge/compute/record"
	"windedge/compute/signal"
	"windedge/compute/synth"
	"windedge/store"
)

var began = time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)

// A rig is a synthetic farm, an engine and a store, which the test cranks. It
// stands in for the agent.
type rig struct {
	t       testing.TB
	cfg     *config.Config
	farm    *synth.Farm
	engine  *compute.Engine
	store   *store.Store
	writers []*recorder.Writer
	batch   store.Batch
	page    *Page
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newRig(t testing.TB, dir string, turbines int, interval time.Duration, faults ...synth.Fault) *rig {
	s := synth.Scenario{Seed: 7, Start: began, MeanWind: 9, Faults: faults}
	for i := range turbines {
		s.Positions = append(s.Positions, compute.Position{X: float64(i%12*600 + i/12*80), Y: float64(i / 12 * 600)})
	}
	r := &rig{t: t, farm: must(synth.New(s))}
	curve := "wind_speed,power\n"
	for _, p := range r.farm.CurvePoints() {
		curve += fmt.Sprintf("%g,%g\n", p.WindSpeed, p.Power)
	}
	text := "site = { name = 'north', agent = 'box', power_curve = 'curve.csv' }\nstore.dir = 'data'\nfarm.learn = '2d'\n[maps.all]\n"
	for i, name := range synth.Signals() {
		text += fmt.Sprintf("%s = { holding = %d, type = 'float32' }\n", name, 2*i)
	}
	for i, a := range r.farm.Assets() {
		text += fmt.Sprintf("[[turbine]]\nid = %q\nrated_power = 2000\nrotor_diameter = 90\nx = %g\ny = %g\n", a.ID, a.Position.X, a.Position.Y)
		text += fmt.Sprintf("[[source]]\nasset = %q\nurl = 'modbus+tcp://127.0.0.1:5020'\nunit = %d\ninterval = %q\nmap = 'all'\n", a.ID, i+1, interval)
	}
	for name, text := range map[string]string{"curve.csv": curve, "windedge.toml": text} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	r.cfg = must(config.Load(filepath.Join(dir, "windedge.toml"), 0))

	plan := compute.Plan{Site: "north", Agent: "box", Settings: r.cfg.Compute, Assets: r.cfg.Assets, Learn: r.cfg.Farm.Learn, Farm: r.cfg.Farm.FarmPlan}
	for _, a := range r.cfg.Assets {
		feed := compute.Feed{Asset: a.ID, Interval: interval}
		for _, name := range synth.Signals() {
			feed.Signals = append(feed.Signals, signal.Default(name, a.RatedPower))
		}
		plan.Feeds = append(plan.Feeds, feed)
		r.writers = append(r.writers, recorder.NewWriter(a.ID, synth.Signals(), slices.Repeat([]collect.Scale{{Factor: 1}}, len(feed.Signals))))
	}
	r.engine = must(compute.New(plan, func(made record.Record) { r.batch.Records = append(r.batch.Records, must(json.Marshal(made))) }))
	r.store = must(store.Open(r.cfg.Store.Options, store.Hooks{}))
	t.Cleanup(func() { r.store.Close() })
	r.page = New(r.cfg, r.store, r)
	return r
}

// run lets a whole number of windows pass, and stores them.
func (r *rig) run(d time.Duration) *rig {
	interval := r.cfg.Sources[0].Interval
	for end := r.Now().Add(d); r.Now().Before(end); r.farm.Leap(interval) {
		for i, w := range r.writers {
			r.engine.Add(i, r.Now(), compute.Row{Values: r.farm.Values(i)})
			w.Add(r.Now(), r.farm.Values(i))
		}
		if len(r.batch.Records) > 1000 {
			r.commit()
		}
	}
	r.engine.Advance(r.Now())
	r.commit()
	return r
}

func (r *rig) commit() {
	for _, w := range r.writers {
		r.batch.Raw = append(r.batch.Raw, w.Flush()...)
	}
	r.store.Commit(r.batch)
	r.batch = store.Batch{}
}

func (r *rig) Now() time.Time                          { return r.farm.Now() }
func (r *rig) Status() json.RawMessage                 { return json.RawMessage(`{"state":"online"}`) }
func (r *rig) OpenDay(id string) (record.Record, bool) { return r.engine.OpenDay(id) }
func (r *rig) Latest(id string, signals ...string) []compute.Reading {
	return r.engine.Latest(id, r.Now(), signals...)
}

func (r *rig) records() (all []record.Record) {
	err := r.store.Records(func(stored store.Record) error {
		all = append(all, must(record.Parse(stored.Data)))
		return nil
	})
	return must(all, err)
}

// get asks until the answer is ready.
func (r *rig) get(path string) *httptest.ResponseRecorder {
	for {
		w := httptest.NewRecorder()
		if r.page.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil)); w.Code != http.StatusAccepted {
			return w
		}
	}
}

func answer[T any](r *rig, path string) (v T) {
	r.t.Helper()
	w := r.get(path)
	if err := json.Unmarshal(w.Body.Bytes(), &v); err != nil || w.Code != http.StatusOK {
		r.t.Fatalf("%s: status %d, %v: %.300s", path, w.Code, err, w.Body)
	}
	return v
}
