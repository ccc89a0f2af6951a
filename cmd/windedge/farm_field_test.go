package main

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/compute"
	"windedge/compute/farm"
	"windedge/compute/record"
	"windedge/compute/signal"
)

var (
	allLosses = flag.Bool("all-losses", false, "also inject losses of 5 % and 3 % into Kelmarsh")
	learnDays = flag.Int("learn-days", 180, "of Kelmarsh's year")
)

// A farmRun gives a monitor the summaries that replay made, with one turbine's changed.
type farmRun struct {
	*farm.Monitor
	events []record.Record
}

func newFarmRun(site farm.Site) *farmRun {
	r := new(farmRun)
	r.Monitor = farm.New(site, func(made record.Record) {
		if made.Event != nil && made.Name == record.Underperforming && made.State == record.Begin {
			r.events = append(r.events, made)
		}
	})
	return r
}

func (r *farmRun) step(window []record.Record, turbine string, factor float64) {
	for _, s := range window {
		if p := s.Signals[signal.Power]; s.Asset == turbine && p.Mean != nil {
			s.Summary = &record.Summary{Flags: s.Flags, Performance: s.Performance, Signals: map[string]record.Statistics{signal.Power: {Mean: new(*p.Mean * factor)}}}
		}
		r.Add(s)
	}
	r.Advance(window[0].Start.Add(time.Hour))
}

func TestFieldKelmarshFarm(t *testing.T) {
	text := kelmarshConfig + fmt.Sprintf("[farm]\nlearn = \"%dd\"\n", *learnDays)
	records := replayField(t, text, "kelmarsh/farm-2018-hourly.csv", "kelmarsh/farm-2018-stops.csv")
	year := time.Date(2018, 1, 1, 0, 0, 0, 0, time.UTC)
	var hours [][]record.Record
	var within, spans int
	var squares float64
	for _, r := range records {
		hour := int(r.Start.Sub(year).Hours())
		switch {
		case r.Summary != nil:
			hours = append(hours, make([][]record.Record, max(hour+1-len(hours), 0))...)
			hours[hour] = append(hours[hour], r)
		case r.Event != nil && r.Name == record.Underperforming:
			t.Errorf("on the data as it is: %s %s from %s: %s", r.Asset, r.State, r.Start, r.Detail)
		case r.Farm != nil && hour >= 24*(*learnDays+35) && hour%24 == 0:
			for id, v := range r.Turbines {
				if v.Eta == nil {
					t.Fatalf("%s has no η at %s", id, r.Start)
				}
				if spans, squares = spans+1, squares+*v.Eta**v.Eta; math.Abs(*v.Eta) <= 2**v.U {
					within++
				}
			}
		}
	}
	t.Logf("healthy 30-day spans: η is %.2f rms, and within 2u in %d of %d", math.Sqrt(squares/float64(spans)), within, spans)
	if within < spans*9/10 || spans < 500 {
		t.Error("the uncertainty is too small")
	}

	path := filepath.Join(t.TempDir(), "windedge.toml")
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(text, "DATA", fieldData(t))), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(path, 0)
	if err != nil {
		t.Fatal(err)
	}
	plan := compute.Plan{Assets: cfg.Assets, Learn: cfg.Farm.Learn, Settings: compute.Settings{Window: time.Hour}}
	for _, a := range cfg.Assets {
		plan.Feeds = append(plan.Feeds, compute.Feed{Asset: a.ID})
	}
	factors := []float64{0.92}
	if *allLosses {
		factors = append(factors, 0.95, 0.97)
	}
	days, others := map[float64][]float64{}, map[float64]int{}
	healthy := newFarmRun(plan.FarmSite())
	for hour, window := range hours {
		// Every 20 days from the end of the learning, while 45 days are left.
		if since := hour/24 - *learnDays - 5; hour%24 == 0 && since >= 0 && since%20 == 0 && hour/24 <= 320 {
			state := healthy.Save()
			for _, factor := range factors {
				for k := range 6 {
					id, run, found := fmt.Sprintf("KWF%d", k+1), newFarmRun(plan.FarmSite()), math.Inf(1)
					if err := run.Load(state); err != nil {
						t.Fatal(err)
					}
					for n, later := range hours[hour:min(hour+60*24, len(hours))] {
						run.step(later, id, factor)
						if math.IsInf(found, 1) && run.Neighbours(id).State == record.Underperforming {
							found = float64(n+1) / 24
						}
					}
					days[factor] = append(days[factor], found)
					for _, e := range run.events {
						if e.Asset != fmt.Sprintf("Kelmarsh %d", k+1) {
							others[factor]++
							t.Errorf("%s × %g from day %d: %s was named: %s", id, factor, hour/24, e.Asset, e.Detail)
						}
					}
					if len(run.events) > 1 && factor == 0.92 {
						t.Logf("%s × %g from day %d: %d events", id, factor, hour/24, len(run.events))
					}
				}
			}
		}
		healthy.step(window, "", 1)
	}
	for _, factor := range factors {
		d := slices.Sorted(slices.Values(days[factor]))
		found, _ := slices.BinarySearch(d, math.Inf(1))
		median := (d[len(d)/2] + d[(len(d)-1)/2]) / 2
		t.Logf("× %g: named within 60 days in %d of %d cases, median %.1f days, longest %.1f; other turbines named: %d",
			factor, found, len(d), median, d[max(found-1, 0)], others[factor])
		if factor == 0.92 && (median > 21 || found < len(d)) {
			t.Errorf("× %g: days to detection: %.1f", factor, d)
		}
	}
}
