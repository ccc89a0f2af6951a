package report_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"windedge/agent/report"
	"windedge/compute/baseline"
	"windedge/compute/synth"
)

func TestHealthyTurbineHasNoFindings(t *testing.T) {
	t.Parallel()
	for seed, known := range []*baseline.Turbine{nil, learned()} {
		r := simulate(synth.Scenario{
			Seed: uint64(seed), Start: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC),
			Script: func(elapsed time.Duration, w *synth.Weather) {
				switch days := elapsed.Hours() / 24; int(days) {
				case 3:
					w.WindSpeed = max(w.WindSpeed, 28*math.Sin((days-3)*math.Pi))
				case 6:
					w.WindSpeed *= math.Abs(math.Cos((days - 6) * math.Pi))
				}
			},
		}, 5*time.Second, 10*day, known).finish()
		if site := r.site(t, report.Selection{}); site.Turbines[0].Stops.Count == 0 {
			t.Errorf("seed %d: the storm did not reach cut-out", seed)
		}
		// Nor has any one day, against which a small loss looks larger.
		periods := []report.Selection{{}}
		for d := 1; d <= 10; d++ {
			from := time.Date(2026, 1, d, 0, 0, 0, 0, time.UTC)
			periods = append(periods, report.Selection{From: from, To: from.Add(day)})
		}
		for _, period := range periods {
			for _, f := range r.site(t, period).Findings {
				t.Errorf("seed %d from %v: %s", seed, period.From, f.What)
			}
		}
	}
}

func TestEachFaultIsFoundWithItsLoss(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		fault       synth.Fault
		kind, check string
	}{
		{synth.Fault{Kind: synth.Stop, Code: 710}, "alarm", "alarm code"},
		{synth.Fault{Kind: synth.Stop}, "downtime", "log"},
		{synth.Fault{Kind: synth.Curtailment, Size: 0.3}, "curtailment", "ordered"},
		{synth.Fault{Kind: synth.Cap, Size: 0.3}, "derated", "unlogged cap"},
		{synth.Fault{Kind: synth.BladeIcing, Size: 0.5}, "icing", "De-icing"},
		{synth.Fault{Kind: synth.BladeIcing, Size: 0.9}, "icing", "De-icing"},
		{synth.Fault{Kind: synth.PowerLoss, Size: 0.5}, "low_output", "pitch"},
		{synth.Fault{Kind: synth.FrozenLog}, "data", "gateway"},
	} {
		c.fault.Turbine, c.fault.At, c.fault.For = "T01", day, day
		r := simulate(synth.Scenario{Seed: 2, Faults: []synth.Fault{c.fault}, Script: func(_ time.Duration, w *synth.Weather) {
			w.WindSpeed = 7.5 + min(w.WindSpeed, 15)/10
		}}, 5*time.Second, 2*day+6*time.Hour, learned()).finish()
		found := r.site(t, report.Selection{}).Findings
		if len(found) != 1 || found[0].Kind != c.kind || !strings.Contains(found[0].Check, c.check) {
			t.Errorf("%v: %+v, want one of kind %s", c.fault.Kind, found, c.kind)
			continue
		}
		if want := r.truth.LostKWh[c.fault.Kind]; want > 0 && math.Abs(*found[0].LostKWh/want-1) > 0.05 {
			t.Errorf("%v: %.0f kWh lost, truly %.0f", c.fault.Kind, *found[0].LostKWh, want)
		}
	}
}

func TestMissetVaneIsFound(t *testing.T) {
	t.Parallel()
	r := simulate(synth.Scenario{
		Seed: 1, Faults: []synth.Fault{{Turbine: "T01", Kind: synth.VaneOffset, Size: 14}},
		Script: func(_ time.Duration, w *synth.Weather) { w.WindSpeed = 6 + min(w.WindSpeed, 15)/5 },
	}, 10*time.Second, 8*day, nil).finish()
	site := r.site(t, report.Selection{})
	// The vane reads 14° too little, so power peaks where it reads −14°.
	if y := site.Turbines[0].YawOffset; y == nil || y.Low > -14 || y.High < -14 || math.Abs(y.Degrees+14) > 3 || !y.Indicative {
		t.Fatalf("%+v", y)
	}
	if f := site.Findings; len(f) != 1 || !strings.HasPrefix(f[0].Check, "Vane alignment") || !strings.Contains(f[0].What, "indicative") {
		t.Errorf("%+v", f)
	}
}
