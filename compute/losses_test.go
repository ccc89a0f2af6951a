package compute_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"windedge/compute"
	"windedge/compute/baseline"
	"windedge/compute/power"
	"windedge/compute/record"
)

// seasoned is turbine with a baseline: 100 kW for each m/s, give or take 40.
func seasoned() compute.Asset {
	a := turbine()
	a.Baseline = &baseline.Turbine{
		RatedPower:  2000,
		Curve:       []baseline.Point{{WindSpeed: 4, Power: 400, Std: 40}, {WindSpeed: 12, Power: 1200, Std: 40}},
		Percentiles: []baseline.Band{{WindSpeed: 4, P10: 300, P50: 400, P90: 500}, {WindSpeed: 12, P10: 1100, P50: 1200, P90: 1300}},
	}
	return a
}

func TestCategories(t *testing.T) {
	a := seasoned()
	a.Alarms = map[float64]compute.Code{6540: {Category: "icing"}, 20: {Operative: "scheduled_maintenance"}}
	for name, c := range map[string]struct {
		row                 []float64
		category, operative string
		lost                float64
	}{
		"normal":            {v(8, 741, 0, 0), "normal", "full_performance", 0},
		"better":            {v(8, 900, 0, 0), "normal", "full_performance", 0},
		"1.5 deviations":    {v(8, 734, 0, 0), "underperformance", "partial_performance", 11},
		"2 deviations":      {v(8, 710, 0, 0), "other_offline", "partial_performance", 15},
		"stopped":           {v(8, -4, 0, 0), "downtime", "forced_outage", 134},
		"beyond the learnt": {v(13, -6, 0, 0), "downtime", "forced_outage", 301},
		"over cut-out":      {v(27, 0, 0, 0), "downtime", "out_of_environmental_specification", 0},
		"calm":              {v(2, -4, 0, 0), "normal", "out_of_environmental_specification", 0},
		"alarm first":       {v(8, -4, 7, 1), "alarm", "forced_outage", 134},
		"coded icing":       {v(8, -4, 6540, 0), "icing", "out_of_environmental_specification", 134},
		"coded service":     {v(8, -4, 20, 0), "alarm", "scheduled_maintenance", 134},
		"curtailed":         {v(8, 500, 0, 1), "curtailment", "partial_performance", 50},
		"no wind reading":   {v(95, 500, 7, 0), "faulty_log", "information_unavailable", nan},
		"nothing":           {v(nan, nan, nan, nan), "faulty_log", "information_unavailable", nan},
	} {
		r := newRig(t, a, feed(window, "wind_speed power alarm curtailed"))
		r.add(c.row...)
		s := r.only()
		if s.Category != c.category || s.Operative != c.operative {
			t.Errorf("%s: %s and %s, want %s and %s", name, s.Category, s.Operative, c.category, c.operative)
		}
		near(t, name+": lost", s.LostKWh, c.lost)
	}
}

// At 0 °C and sea level, Task 19's speed is this much above the anemometer's.
var coldFactor = math.Cbrt(288.15 / 273.15)

func TestIcingRuns(t *testing.T) {
	r := newRig(t, seasoned(), feed(window, "wind_speed power temperature"))
	lost := 0.0
	rows := func(n int, kW, temperature float64, counts bool) {
		for i := range n {
			wind := 8 + float64(i%2)/100
			if r.add(wind/coldFactor, kW+float64(i%2*20), temperature); counts {
				lost += (100*wind - kW - float64(i%2*20)) / 6
			}
		}
	}
	rows(2, 650, 0, false)
	rows(1, 800, 0, false)
	rows(3, 600, 1.1, false)
	rows(4, 650, 0, true)
	rows(1, 760, 0, false)
	rows(7, -20, 0, false)
	rows(3, 950, 0, false)
	r.Finish(0)
	const blade, stop = "icing_blade", "stopped icing_stop"
	r.wantFlags("", "", "", "", "", "", "", "", blade, blade, "",
		"stopped", "stopped", "stopped", "stopped", "stopped", stop, stop, "", "", "icing_overproduction")
	r.wantEvents(blade, "begin 13:00:00", "end 13:00:00 2400")
	r.wantEvents("icing_stop", "begin 13:50:00", "end 13:50:00 4200")
	i := slices.IndexFunc(r.records, func(x record.Record) bool { return x.Event != nil && x.Name == blade && x.State == "end" })
	near(t, "the event's loss", r.records[i].LostKWh, lost)
}

func TestIcingBeforeABaseline(t *testing.T) {
	r := newRig(t, turbine(), feed(window, "wind_speed power temperature pressure"))
	for i, kW := range v(650, 700, 660, 630, 600, 620) { // 80 % of the warranted 800 is 640
		r.add(8+float64(i%2)/1000, kW, 0, 960.4926) // the standard density
	}
	r.Finish(0)
	r.wantFlags("", "", "", "", "", "icing_blade")
}

func TestTask19Speed(t *testing.T) {
	near(t, "10 m/s at −10 °C and 500 m", new(power.Task19Speed(10, -10, 500)), 10.104346)
}

func TestDeratedWindows(t *testing.T) {
	for name, c := range map[string]struct {
		rows [][]float64
		want []string
	}{
		"pitched and level":  {[][]float64{{13, 1000, 9}, {12, 1010, 8}}, []string{"", "derated"}},
		"level to the kW":    {[][]float64{{13, 1000, 0}, {12, 1001, 0}, {14, 1000, 0}}, []string{"", "", "derated"}},
		"stopping, starting": {[][]float64{{13, 1000, 40}, {12, 400, 60}}, []string{"", ""}},
		"storm control":      {[][]float64{{22, 1500, 25}, {23, 1490, 26}}, []string{"", ""}},
		"too little wind":    {[][]float64{{9.5, 1000, 3}, {9.4, 1010, 3}}, []string{"", ""}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, turbine(), feed(window, "wind_speed power pitch"))
			for _, row := range c.rows {
				r.add(row...)
			}
			r.Finish(0)
			r.wantFlags(c.want...)
		})
	}
}

func TestRampsAndStationaryShare(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "wind_speed power"))
	kW := 500.0
	slope := func(d time.Duration, perSecond, gust float64) {
		r.run(d, func(w float64) []float64 { kW += perSecond; return v(5+w*gust, kW) })
	}
	slope(2*time.Minute, 5, 0.1) // 300 kW a minute is under 20 %
	slope(30*time.Second, 0, 0.1)
	slope(30*time.Second, 15, 1) // up 450
	slope(time.Minute, 0, 0.1)
	slope(time.Minute, -11, 1) // down 660: 15 % twice
	slope(5*time.Minute, 0, 0.1)
	s := r.summaries()[0]
	if *s.RampsUp != 1 || *s.RampsDown != 2 {
		t.Errorf("%d up and %d down, want 1 and 2", *s.RampsUp, *s.RampsDown)
	}
	near(t, "stationary", s.Stationary, 0.85)
}

// history adds days of warm windows from a turbine that makes share of its warranted power.
func (r *rig) history(days int, share float64) {
	rng := rand.New(rand.NewPCG(uint64(len(r.records)), 9))
	for range days * 144 {
		wind := 5 + 6*rng.Float64()
		r.add(wind, share*200*(wind-4)+20*rng.NormFloat64())
	}
	r.Advance(r.now)
}

func TestBaselineIsLearnedHeldAndRelearned(t *testing.T) {
	r := newRig(t, turbine(), feed(window, "wind_speed power"))
	r.plan.Learn = 10 * day
	r.build()
	want := func(state string, share float64) {
		t.Helper()
		r.restart()
		r.add(7, 600)
		r.add(8, 800)
		r.Advance(r.now)
		s := r.summaries()[len(r.summaries())-1]
		if s.Baseline != state || (s.BaselinePower == nil) != math.IsNaN(share) || share > 0 && math.Abs(*s.BaselinePower/800-share) > 0.01 {
			t.Fatalf("%s with %v, want %s with %v of 800 kW", s.Baseline, s.BaselinePower, state, share)
		}
	}
	r.history(9, 1.05)
	want("learning", nan)
	r.history(1, 1.05)
	want("learned", 1.05)
	r.history(30, 0.95)
	want("learned", 1.05)

	// A file is taken up once, and does not undo a later command.
	r.plan.Assets[0].Baseline = seasoned().Baseline
	want("learned", 1)
	if _, err := r.Relearn("T9"); err == nil {
		t.Error("an unknown turbine is accepted")
	}
	r.Relearn("T1")
	want("learning", nan)
	r.history(10, 0.95)
	want("learned", 0.95)
}

func TestWindowsNearAnAlarmTeachNothing(t *testing.T) {
	r := newRig(t, turbine(), feed(10*time.Second, "wind_speed power alarm"))
	for i := range 2000 {
		wind, share, alarm := 6+float64(i%7)/2, 1.0, 0.0
		if at := i % 10; at == 5 {
			alarm = 1
		} else if at >= 3 && at <= 7 {
			share = 0.9 // too many and too mild to be trimmed away
		}
		r.run(window, func(w float64) []float64 { return v(wind+w/10, share*200*(wind-4)+w, alarm) })
	}
	file, err := r.Baselines()
	if err != nil {
		t.Fatal(err)
	}
	kW, _ := file.Turbines["T1"].At(8)
	near(t, "power at 8 m/s", &kW, 800)
}
