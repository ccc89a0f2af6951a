package compute_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

const window = 10 * time.Minute

func TestFrozenLog(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "wind_speed power"))
	healthy := func(w float64) []float64 { return v(8+w, 800+w) }
	r.run(4*time.Minute, healthy)
	r.run(20*time.Minute, func(float64) []float64 { return v(20, 2000) })
	r.run(16*time.Minute, healthy)
	r.wantFlags("low_coverage frozen_log", "low_coverage frozen_log", "low_coverage frozen_log", "")
	r.wantEvents("frozen_log", "begin 12:04:00", "end 12:04:00 1200")

	// Only the first of the equal samples counts, also of those before it was known.
	s := r.summaries()
	near(t, "mean", s[0].Signals["wind_speed"].Mean, (240*8+20)/241.0)
	near(t, "η", s[0].EtaPower, nan)
	if len(s[1].Signals) != 0 {
		t.Errorf("a frozen window has %v", s[1].Signals)
	}
}

func TestWhatIsFrozen(t *testing.T) {
	for name, c := range map[string]struct {
		signals string
		sample  func(w, i float64) []float64
		want    string
	}{
		"updates every 50 s": {"wind_speed power", func(_, i float64) []float64 { return v(8+math.Floor(i/50)/50, 800) }, ""},
		"a calm":             {"wind_speed power pitch", func(_, _ float64) []float64 { return v(0.4, -2, 90) }, ""},
		"slow signals":       {"pitch nacelle_direction temperature", func(_, _ float64) []float64 { return v(0, 270, 9) }, ""},
		"a meter at rest":    {"power", func(_, _ float64) []float64 { return v(0) }, ""},
		"heartbeat, calm":    {"wind_speed heartbeat", func(_, _ float64) []float64 { return v(0.4, 7) }, "low_coverage frozen_log"},
		"heartbeat alone":    {"wind_speed heartbeat", func(w, _ float64) []float64 { return v(8+w, 7) }, "low_coverage frozen_log"},
		"one tag unread":     {"wind_speed vane", func(_, _ float64) []float64 { return v(8, nan) }, "low_coverage frozen_log"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, turbine(), feed(time.Second, c.signals))
			r.run(window, func(w float64) []float64 { return c.sample(w, r.now.Sub(noon).Seconds()) })
			r.wantFlags(c.want)
		})
	}
}

func TestFrozenRows(t *testing.T) {
	r := newRig(t, turbine(), feed(window, "wind_speed power"))
	for _, row := range [][]float64{{7, 600}, {8, 800}, {8, 800}, {8, 800}, {9, 1000}, {1, 0}, {1, 0}, {3.1, 0}, {3.1, 0}} {
		r.add(row...)
	}
	r.Finish(0)
	// The last pair has one signal that could have differed, which is too few.
	r.wantFlags("", "", "low_coverage frozen_log", "low_coverage frozen_log", "", "", "", "", "")
	r.wantEvents("frozen_log", "begin 12:20:00", "end 12:20:00 1200")
}

func TestStuckAndIced(t *testing.T) {
	const all = "wind_speed vane power temperature"
	for name, c := range map[string]struct {
		signals string
		sample  func(w float64) []float64
		want    string
	}{
		"healthy in the cold": {all, func(w float64) []float64 { return v(8+w, w, 800+w, -5) }, ""},
		"anemometer":          {all, func(w float64) []float64 { return v(8, w, 800+w, -5) }, "stuck:wind_speed"},
		"vane":                {all, func(w float64) []float64 { return v(8+w, 20, 800+w, -5) }, "stuck:vane"},
		"both, warm":          {all, func(w float64) []float64 { return v(8, 3, 800+w, 2.1) }, "stuck:wind_speed stuck:vane"},
		"both, cold":          {all, func(w float64) []float64 { return v(8, 3, 800+w, 2) }, "stuck:wind_speed stuck:vane icing_sensor"},
		"no thermometer":      {"wind_speed vane power", func(w float64) []float64 { return v(0, 3, 800+w) }, "stuck:wind_speed stuck:vane icing_sensor"},
		"iced and stopped":    {all, func(w float64) []float64 { return v(0, 3, -4+w, -5) }, "icing_sensor"},
		"cold calm":           {all, func(w float64) []float64 { return v(0, 30*w, -4+w, -5) }, ""},
		"warm calm":           {all, func(w float64) []float64 { return v(0, 3, -4+w, 10) }, ""},
		"slow cups":           {all, func(w float64) []float64 { return v(2+w, w, 800+w, 0) }, "icing_sensor"},
		"slow cups, warm":     {all, func(w float64) []float64 { return v(2+w, w, 800+w, 10) }, ""},
		"slow, unknown":       {"wind_speed vane power", func(w float64) []float64 { return v(2+w, w, 800+w) }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, turbine(), feed(time.Second, c.signals))
			r.run(window, c.sample)
			r.wantFlags(c.want)
			if c.want != "" {
				near(t, "η", r.summaries()[0].EtaPower, nan)
			}
		})
	}
}

func TestNothingIsBuiltOnAStuckAnemometer(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "wind_speed power"))
	r.run(5*time.Minute, func(w float64) []float64 { return v(8+w, 800+w) })
	r.run(25*time.Minute, func(w float64) []float64 { return v(8, 800+w) })
	r.run(window, func(w float64) []float64 { return v(8+w, 800+w) })
	r.wantFlags("", "stuck:wind_speed", "stuck:wind_speed", "")
	r.wantEvents("stuck:wind_speed", "begin 12:05:00", "end 12:05:00 1500")
	near(t, "TI", r.summaries()[1].TI, nan)
	near(t, "expected power", r.summaries()[1].ExpectedPower, nan)
}

func TestShortWindowsDoNotMakeSensorsStuck(t *testing.T) {
	r := newRig(t, turbine(), feed(100*time.Millisecond, "wind_speed power"))
	r.plan.Settings.Window = 4 * time.Second
	r.build()
	r.run(8*time.Second, func(w float64) []float64 { return v(8, 800+w) })
	r.wantFlags("", "")
}

func TestStuckRows(t *testing.T) {
	r := newRig(t, mast(), feed(window, "wind_speed wind_speed_low"))
	for _, row := range [][]float64{{6, 5}, {0.37, 5.1}, {0.37, 5.2}, {0.37, 5.3}, {0.37, 0.4}, {7, 6}} {
		r.add(row...)
	}
	r.Finish(0)
	r.wantFlags("", "", "", "stuck:wind_speed", "", "")
	r.wantEvents("stuck:wind_speed", "begin 12:10:00", "end 12:10:00 1800")
}

func TestCoarseRowsRepeatByChance(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	r := newRig(t, turbine(), feed(window, "wind_speed power"))
	wind, triples := 8.0, 0
	var last [2]float64
	for range 10_000 {
		wind = 8 + 0.95*(wind-8) + 0.4*rng.NormFloat64()
		logged := math.Round(wind*10) / 10
		if logged == last[0] && logged == last[1] {
			triples++
		}
		last = [2]float64{logged, last[0]}
		r.add(logged, 1900+rng.Float64())
	}
	for range 8 {
		r.add(3.3, 800+rng.Float64())
	}
	r.Finish(0)
	flagged := 0
	s := r.summaries()
	for _, summary := range s[:10_000] {
		flagged += len(summary.Flags)
	}
	if triples < 50 || flagged > 5 {
		t.Errorf("%d of %d chance triples were flagged", flagged, triples)
	}
	if flags := s[len(s)-1].Flags; len(flags) != 1 || flags[0] != "stuck:wind_speed" {
		t.Errorf("eight equal rows have the flags %q", flags)
	}
}

func TestStuckThermometer(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Hour, "wind_speed temperature"))
	r.run(7*time.Hour, func(w float64) []float64 { return v(8+w, 11) })
	r.wantFlags("", "", "", "", "", "stuck:temperature", "stuck:temperature")
	near(t, "air density", r.summaries()[6].AirDensity, nan)
}

func TestStopLastsThroughALull(t *testing.T) {
	r := newRig(t, turbine(), feed(window, "wind_speed power"))
	for _, row := range [][]float64{{4.9, -2}, {5, 0}, {3, -2}, {9, -3}, {2, -1}, {8, 700}} {
		r.add(row...)
	}
	r.Finish(0)
	r.wantFlags("", "stopped", "", "stopped", "", "")
	r.wantEvents("stopped", "begin 12:10:00", "end 12:10:00 1800")
}

func TestChatteringAlarm(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "alarm"))
	r.run(2*time.Minute, func(float64) []float64 { return v(0) })
	r.run(time.Minute, func(w float64) []float64 { return v(3270 * (1 + w)) })
	r.run(17*time.Minute, func(float64) []float64 { return v(0) })
	r.wantFlags("alarm", "")
	r.wantEvents("alarm", "begin 12:02:00", "end 12:02:00 59")
	near(t, "code", r.records[0].Code, 6540)
}

func TestSetpoint(t *testing.T) {
	for name, c := range map[string]struct {
		wind, power, setpoint float64
		want                  string
	}{
		"binds":           {12, 995, 1000, "curtailed"},
		"too little wind": {7, 600, 1000, ""},
		"at rated":        {15, 1995, 2000, ""},
		"not in use":      {4.2, 70, 0, ""},
		"zero in a calm":  {2, -5, 0, ""},
		"zero in wind":    {9, -5, 0, "stopped curtailed"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, turbine(), feed(time.Second, "wind_speed power power_setpoint"))
			r.run(window, func(w float64) []float64 { return v(c.wind+w/10, c.power+w, c.setpoint) })
			r.wantFlags(c.want)
		})
	}
}

func TestYawMisaligned(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "power vane"))
	run := func(windows time.Duration, power, vane float64) {
		r.run(windows*window, func(w float64) []float64 { return v(power+w, vane+w) })
	}
	run(5, 800, -12)
	run(1, 800, 7.9)
	run(7, 800, -8.1)
	run(1, -5, 40)
	run(1, 800, -12)
	run(1, 800, 0)
	const m = "yaw_misaligned"
	r.wantFlags("", "", "", "", "", "", "", "", "", "", "", m, m, "", m, "")
	r.wantEvents(m, "begin 13:00:00", "end 13:00:00 5400")
}

func TestMissingData(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "wind_speed power"))
	r.Start(noon)
	healthy := func(w float64) []float64 { return v(nan, 800+w) } // the wind is absent, not missing
	r.run(18*time.Minute, healthy)
	r.run(15*time.Minute, func(float64) []float64 { return v(nan, nan) })
	r.run(17*time.Minute, healthy)
	r.wantFlags("", "", "no_data", "low_coverage", "")
	r.wantEvents("no_data", "begin 12:18:00", "end 12:18:00 900")
}

func TestEventsAreTruncatedWhenTheDataEnds(t *testing.T) {
	r := newRig(t, turbine(), feed(window, "wind_speed power"))
	r.add(8, -1)
	r.add(9, -2)
	r.Finish(0)
	r.wantEvents("stopped", "begin 12:00:00", "end 12:00:00 1200 truncated")
}

func TestACoarseThermometerMayStandLonger(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Hour, "wind_speed temperature"))
	r.run(time.Hour, func(w float64) []float64 { return v(8+w, 10) })
	r.run(25*time.Hour, func(w float64) []float64 { return v(8+w, 11) })
	if s := r.summaries(); len(s[23].Flags) > 0 || len(s[24].Flags) == 0 {
		t.Errorf("after 23 hours %v, and after 24 %v", s[23].Flags, s[24].Flags)
	}
}
