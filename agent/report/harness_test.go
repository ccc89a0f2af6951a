package report_test

import (
	"encoding/json"
	"sync"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/agent/report"
	"windedge/compute"
	"windedge/compute/baseline"
	"windedge/compute/record"
	"windedge/compute/signal"
	"windedge/compute/synth"
)

const day = 24 * time.Hour

// A run is a synthetic turbine's records, as a store would give them back.
type run struct {
	cfg     *config.Config
	engine  *compute.Engine
	records []record.Record
	truth   synth.Truth
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// simulate samples a scenario's turbine. It leaves the last day open.
func simulate(s synth.Scenario, interval, span time.Duration, known *baseline.Turbine) *run {
	farm := must(synth.New(s))
	r := &run{cfg: config.Default()}
	r.cfg.Assets = farm.Assets()[:1]
	r.cfg.Assets[0].Baseline = known
	feed := compute.Feed{Asset: "T01", Interval: interval}
	for _, name := range synth.Signals() {
		feed.Signals = append(feed.Signals, signal.Default(name, r.cfg.Assets[0].RatedPower))
	}
	plan := compute.Plan{Settings: r.cfg.Compute, Assets: r.cfg.Assets, Feeds: []compute.Feed{feed}}
	r.engine = must(compute.New(plan, func(made record.Record) {
		r.records = append(r.records, must(record.Parse(must(json.Marshal(made)))))
	}))
	for now, end := farm.Now(), farm.Now().Add(span); now.Before(end); now = now.Add(interval) {
		farm.Step(interval)
		r.engine.Add(0, now, compute.Row{Values: farm.Values(0)})
	}
	r.truth = farm.Truth(0)
	return r
}

func (r *run) finish() *run {
	r.engine.Finish(0)
	return r
}

func (r *run) site(t testing.TB, s report.Selection) *report.Site {
	t.Helper()
	b := report.NewBuilder(r.cfg, s)
	for _, made := range r.records {
		b.Add(made)
	}
	site := b.Site()
	if _, err := json.Marshal(site); err != nil {
		t.Fatal(err)
	}
	return site
}

// learned returns the baseline of a healthy synthetic turbine.
var learned = sync.OnceValue(func() *baseline.Turbine {
	r := simulate(synth.Scenario{Seed: 100, MeanWind: 9}, 10*time.Second, 25*day, nil).finish()
	return must(r.engine.Baselines()).Turbines["T01"]
})
