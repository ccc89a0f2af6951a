package compute_test

import (
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"windedge/compute/baseline"
	"windedge/compute/record"
	"windedge/compute/synth"
)

const day = 24 * time.Hour

// simulate runs a synthetic turbine, sampled at the given interval, through an engine.
func simulate(t testing.TB, s synth.Scenario, interval, span time.Duration, known *baseline.Turbine) (*rig, synth.Truth) {
	t.Helper()
	farm, err := synth.New(s)
	if err != nil {
		t.Fatal(err)
	}
	asset := farm.Assets()[0]
	asset.ID, asset.Baseline = "T1", known
	r := newRig(t, asset, feed(interval, strings.Join(synth.Signals(), " ")))
	r.now = farm.Now()
	for end := r.now.Add(span); r.now.Before(end); {
		farm.Step(interval)
		r.add(farm.Values(0)...)
	}
	r.Finish(0)
	return r, farm.Truth(0)
}

// learned returns the baseline of a healthy synthetic turbine, from a warm season.
var learned = sync.OnceValue(func() *baseline.Turbine {
	r, _ := simulate(new(testing.T), synth.Scenario{Seed: 100, MeanWind: 9}, 5*time.Second, 40*day, nil)
	file, err := r.Baselines()
	if err != nil {
		panic(err)
	}
	return file.Turbines["T1"]
})

// begun counts the events that began, by name.
func (r *rig) begun() map[string]int {
	n := map[string]int{}
	for _, rec := range r.records {
		if rec.Event != nil && rec.State == record.Begin {
			n[rec.Name]++
		}
	}
	return n
}

func (r *rig) lostBy() map[string]float64 {
	lost := map[string]float64{}
	for _, s := range r.summaries() {
		if s.LostKWh != nil {
			lost[s.Category] += *s.LostKWh
		}
	}
	return lost
}

func steady(wind float64) func(time.Duration, *synth.Weather) {
	return func(_ time.Duration, w *synth.Weather) { w.WindSpeed = wind }
}

func TestShortCapIsCaught(t *testing.T) {
	long(t)
	for _, interval := range []time.Duration{100 * time.Millisecond, time.Second, 2 * time.Second} {
		for seed := range uint64(10) {
			at := 23*time.Minute + time.Duration(seed)*7*time.Second
			r, truth := simulate(t, synth.Scenario{Seed: seed, Script: steady(15), Faults: []synth.Fault{
				{Turbine: "T01", Kind: synth.Cap, Size: 0.73, At: at, For: 40 * time.Second},
			}}, interval, 40*time.Minute, nil)
			r.wantFlags("", "", "derated", "")
			s := r.summaries()[2]
			if mean := *s.Signals["power"].Mean; mean < 1940 {
				t.Errorf("the mean, %v kW, does not hide the drop", mean)
			}
			if s.DeratedPower == nil {
				t.Fatalf("%v, seed %d: not caught", interval, seed)
			}
			if math.Abs(*s.DeratedPower-1460) > 15 || *s.DeratedSeconds < 25 || *s.DeratedSeconds > 45 {
				t.Errorf("%v, seed %d: %v kW for %v s, want 1460 for up to 40", interval, seed, *s.DeratedPower, *s.DeratedSeconds)
			}
			if lost := truth.LostKWh[synth.Cap]; math.Abs(*s.LostKWh-lost) > 0.3*lost {
				t.Errorf("%v, seed %d: %v kWh lost, truly %v", interval, seed, *s.LostKWh, lost)
			}
		}
	}
}

func TestHealthyWinterMonthRaisesNothing(t *testing.T) {
	long(t)
	t.Parallel()
	for seed, known := range []*baseline.Turbine{nil, learned(), learned()} {
		r, _ := simulate(t, synth.Scenario{
			Seed: uint64(seed), Start: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC),
			Script: func(elapsed time.Duration, w *synth.Weather) {
				switch days := elapsed.Hours() / 24; int(days) {
				case 10:
					w.WindSpeed = max(w.WindSpeed, 28*math.Sin((days-10)*math.Pi))
				case 20:
					w.WindSpeed *= math.Abs(math.Cos((days - 20) * math.Pi))
				}
				if seed == 2 { // colder and gustier than anything that the baseline saw
					w.Temperature, w.TI = w.Temperature-8, 1.6*w.TI
				}
			},
		}, 2*time.Second, 30*day, known)
		begun := r.begun()
		if begun["stopped"] == 0 {
			t.Errorf("seed %d: the storm did not reach cut-out", seed)
		}
		if delete(begun, "stopped"); len(begun) > 0 {
			t.Errorf("seed %d: %v", seed, begun)
		}
	}
}

func TestLossesMatchTheTruth(t *testing.T) {
	long(t)
	t.Parallel()
	for seed := range uint64(3) {
		fault := func(kind synth.Kind, at, days float64, size float64, code int) synth.Fault {
			return synth.Fault{Turbine: "T01", Kind: kind, At: time.Duration(at * float64(day)), For: time.Duration(days * float64(day)), Size: size, Code: code}
		}
		for _, c := range []struct {
			category string
			fault    synth.Fault
		}{
			{"alarm", fault(synth.Stop, 0.503, 1, 0, 710)},
			{"downtime", fault(synth.Stop, 0.503, 1, 0, 0)},
			{"curtailment", fault(synth.Curtailment, 0.503, 2, 0.4, 0)},
			{"curtailment", fault(synth.Cap, 0.503, 2, 0.4, 0)},
			{"icing", fault(synth.BladeIcing, 0.503, 2, 0.5, 0)},
			{"icing", fault(synth.BladeIcing, 0.503, 2, 0.9, 0)},
			{"other_offline", fault(synth.PowerLoss, 0.503, 2, 0.8, 0)},
			{"other_offline", fault(synth.PowerLoss, 0.503, 1, 0.7, 0)},
		} {
			r, truth := simulate(t, synth.Scenario{Seed: seed, Faults: []synth.Fault{c.fault}, Script: func(_ time.Duration, w *synth.Weather) {
				w.WindSpeed = 5 + min(w.WindSpeed, 20)/2
				if c.fault.Kind == synth.PowerLoss {
					w.WindSpeed = min(w.WindSpeed, 8.5) // above rated wind it is a plateau, and so a cap
				}
			}}, 2*time.Second, 3*day, learned())
			lost, want := r.lostBy(), truth.LostKWh[c.fault.Kind]
			t.Logf("seed %d, %v: %+.1f %%", seed, c.fault.Kind, 100*(lost[c.category]/want-1))
			if math.Abs(lost[c.category]-want) > 0.05*want || want < 1000 {
				t.Errorf("seed %d, %v: %s lost %.0f kWh, truly %.0f; all: %v", seed, c.fault.Kind, c.category, lost[c.category], want, lost)
			}
		}
	}
}

// In any wind, a loss by a fixed factor is split between categories, but its sum is right.
func TestPartialLossAddsUpInAnyWind(t *testing.T) {
	long(t)
	t.Parallel()
	for seed := range uint64(4) {
		fault := synth.Fault{Turbine: "T01", Kind: synth.PowerLoss, At: day / 2, For: day, Size: 0.7}
		r, truth := simulate(t, synth.Scenario{Seed: seed, Faults: []synth.Fault{fault}}, 2*time.Second, 2*day, learned())
		lost, want := 0.0, truth.LostKWh[synth.PowerLoss]
		for _, kWh := range r.lostBy() {
			lost += kWh
		}
		if math.Abs(lost-want) > 0.05*want || want < 1000 {
			t.Errorf("seed %d: lost %.0f kWh, truly %.0f", seed, lost, want)
		}
	}
}
