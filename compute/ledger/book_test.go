package ledger_test

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"windedge/compute/ledger"
	"windedge/compute/record"
)

func TestLossesStopsAndAvailability(t *testing.T) {
	c := newClerk()
	alarm := func(r *record.Record) { r.AlarmCode = new(710.0) }
	c.repeat(6, 10, 1200)
	c.repeat(3, 10, 0, lost("alarm", record.ForcedOutage), alarm) // 600 kWh
	c.add(2, 0)                                                   // a lull does not end the stop
	c.repeat(2, 10, 0, lost("alarm", record.ForcedOutage), alarm) // 400
	c.repeat(6, 10, 600, lost("curtailment", record.PartialPerformance))
	c.repeat(3, 10, 0, lost("icing", record.OutOfEnvironmentalSpec))
	c.repeat(3, 10, 0, noData)
	c.now = c.now.Add(time.Hour)
	c.repeat(6, 10, 1200)
	f := c.figures()

	equal(t, "actual", f.Production.ActualKWh, 3000)
	equal(t, "lost", f.Production.LostKWh, 2200)
	equal(t, "loss", f.Production.Loss, 2200.0/5200)
	equal(t, "capacity factor", f.Production.CapacityFactor, 3000/(2000*4.5))
	equal(t, "alarm 710", named(f.AlarmLosses, "710").LostKWh, 1000)
	equal(t, "curtailment's share", named(f.Losses, "curtailment").Loss, 600.0/5200)
	equal(t, "faulty log's loss", named(f.Losses, "faulty_log").LostKWh, math.NaN())
	equal(t, "unseen", new(named(f.Losses, "unseen").Seconds), 3600)
	equal(t, "availability by time", f.Availability.Time, 22.0/27)
	equal(t, "availability by energy", f.Availability.Energy, 4200.0/5200)
	if s := f.Stops; s.Count != 2 || s.Seconds != 5400 || *s.LongestSeconds != 3600 || *s.MeanBetween != 3600 {
		t.Errorf("stops %+v", s)
	}
}

// Whatever the windows, gaps and steps of the clock, nothing is lost or counted twice.
func TestEnergyAndTimeAddUp(t *testing.T) {
	categories := []string{"alarm", "curtailment", "icing", "downtime", "other_offline", "underperformance"}
	seeds := 60
	if testing.Short() {
		seeds = 6 // each length, with a steady clock and without
	}
	for seed := range uint64(seeds) {
		random := rand.New(rand.NewPCG(seed, 1))
		c := newClerk()
		c.length = []time.Duration{time.Second, tenMin, time.Hour}[seed%3]
		c.now = c.now.Add(-time.Duration(random.IntN(100)) * c.length)
		first, steady := c.now, seed%2 == 0
		var actual, missing, seen float64
		for range 1 + random.IntN(300) {
			wind := 26 * random.Float64()
			var edits []edit
			switch random.IntN(20) {
			case 0:
				edits = append(edits, noData)
			case 1, 2, 3, 4:
				edits = append(edits, lost(categories[random.IntN(len(categories))], record.ForcedOutage), func(r *record.Record) { r.AlarmCode = new(float64(random.IntN(500))) })
			case 5:
				if seen > 0 {
					c.now = c.now.Add(time.Duration(random.IntN(400)) * c.length)
				}
			case 6:
				if !steady {
					c.now = c.now.Add(-time.Duration(random.IntN(200)) * c.length)
				}
			}
			r := c.add(wind, c.Warranted(wind)*random.Float64()-5, edits...)
			seen += *r.Seconds
			if r.EnergyKWh != nil {
				actual, missing = actual+*r.EnergyKWh, missing+*r.LostKWh
			}
		}
		whole := c.figures()
		all := []record.Figures{whole}
		for _, r := range c.reports {
			all = append(all, r.Figures)
		}
		for _, f := range all {
			var seconds, made, lost float64
			for _, l := range f.Losses {
				if seconds += l.Seconds; l.LostKWh != nil {
					made, lost = made+*l.ActualKWh, lost+*l.LostKWh
				}
			}
			p := f.Production
			if seconds != p.Seconds || steady && seconds != p.To.Sub(p.From).Seconds() {
				t.Fatalf("seed %d: the categories have %v s of %+v", seed, seconds, p)
			}
			if p.LostKWh != nil && math.Abs(*p.ActualKWh+*p.LostKWh-*p.PotentialKWh)+math.Abs(made-*p.ActualKWh)+math.Abs(lost-*p.LostKWh) > 1e-4 {
				t.Fatalf("seed %d: %v made and %v lost are not %v", seed, made, lost, *p.PotentialKWh)
			}
		}
		if p := whole.Production; p.Seconds-named(whole.Losses, "unseen").Seconds != seen || steady && p.Seconds != c.now.Sub(first).Seconds() {
			t.Errorf("seed %d: %+v, with %v s seen", seed, p, seen)
		}
		if p := whole.Production; p.LostKWh != nil && math.Abs(*p.ActualKWh-actual)+math.Abs(*p.LostKWh-missing) > 1e-3+1e-6*(actual+missing) {
			t.Errorf("seed %d: %v made and %v lost, want %v and %v", seed, *p.ActualKWh, *p.LostKWh, actual, missing)
		}
	}
}

func TestOneReportADayWhateverTheClock(t *testing.T) {
	unset := time.Unix(0, 0).UTC()
	type leg struct {
		from  time.Time
		hours int
	}
	at := func(hours int) time.Time { return newYear.Add(time.Duration(hours) * time.Hour) }
	for name, c := range map[string]struct {
		legs []leg
		want []string // the date, and the hours seen and unseen
	}{
		"part days":            {[]leg{{at(20), 30}}, []string{"2026-01-01 4 0", "2026-01-02 24 0", "2026-01-03 2 0"}},
		"days off":             {[]leg{{at(0), 6}, {at(75), 1}}, []string{"2026-01-01 6 18", "2026-01-04 1 3"}},
		"back across midnight": {[]leg{{at(22), 3}, {at(23), 3}}, []string{"2026-01-01 2 0", "2026-01-02 4 0"}},
		"reboot without clock": {[]leg{{at(0), 6}, {unset, 2}, {at(9), 15}}, []string{"2026-01-01 23 1"}},
		"first boot":           {[]leg{{unset, 2}, {at(9), 3}}, []string{"2026-01-01 5 0"}},
		"never set":            {[]leg{{unset, 30}}, []string{"1970-01-01 24 0", "1970-01-02 6 0"}},
		"years ahead":          {[]leg{{at(87_600), 1}, {at(0), 2}}, []string{"2035-12-30 1 0", "2026-01-01 2 0"}},
	} {
		k := newClerk()
		for _, l := range c.legs {
			if k.now = l.from; l.from == unset {
				k.repeat(6*l.hours, 9, 1000, flag(record.ClockUnsynced))
			} else {
				k.repeat(6*l.hours, 9, 1000)
			}
		}
		if from := k.sums().From; !from.IsZero() && from.Before(newYear) {
			t.Errorf("%s: the period begins at %v", name, from)
		}
		var got []string
		for _, r := range k.reports {
			got = append(got, fmt.Sprint(r.Start.Format(time.DateOnly), " ", named(r.Losses, "normal").Seconds/3600, named(r.Losses, "unseen").Seconds/3600))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: %q, want %q", name, got, c.want)
		}
	}
}

func TestEtaIsARatioOfSumsOverEachSpan(t *testing.T) {
	c := newClerk()
	c.length = day / 2
	for d := range 400 {
		share := 1.0
		if d < 35 {
			share = 0.1 // more than a year before the end
		} else if d >= 385 {
			share = 0.8
		}
		c.add(5, 100, mean("potential_power", 150))
		c.add(13, share*1800, mean("potential_power", 1350), func(r *record.Record) { r.BaselinePower = new(1600.0) })
	}
	c.sums()
	last := c.reports[399]
	equal(t, "a day", last.LocalEta.Warranted, 1540.0/2000) // a mean of ratios is 0.65
	equal(t, "against the signal", last.LocalEta.PotentialPower, 1540.0/1500)
	equal(t, "against the baseline", last.LocalEta.Baseline, 0.9)
	equal(t, "30 days", last.Eta30Days.Warranted, (15*1540+15*1900)/(30*2000.0))
	equal(t, "a year", last.EtaYear.Warranted, (15*1540+350*1900)/(365*2000.0))

	c.now = c.now.Add(360 * day)
	c.add(5, 100)
	c.sums()
	if year := c.reports[400].EtaYear; year.Days != 5 {
		t.Errorf("after 360 days off the year has %d days, want 5", year.Days)
	}
}

func TestOnlyNeighboursCanJudgeATurbineWithOnlyPower(t *testing.T) {
	for _, helped := range []bool{false, true} {
		c := newClerk()
		c.length = time.Hour
		var windows []record.Record
		for _, kW := range []float64{1000, 0, 0, 1000, 0} {
			windows = append(windows, c.add(9, kW, powerOnly))
		}
		for i, potential := range []float64{1020, 900, 700, 990, 3} {
			if helped {
				c.book.AddNeighbours(c.Machine, windows[i], potential, false)
			}
		}
		f := c.figures()
		equal(t, "actual", f.Production.ActualKWh, 2000)
		if !helped {
			if f.Production.LostKWh != nil || f.Availability.Time != nil || f.Stops != nil {
				t.Errorf("figures that cannot be known: %+v", f)
			}
			continue
		}
		equal(t, "downtime", named(f.Losses, "downtime").LostKWh, 1600)
		equal(t, "lost", f.Production.LostKWh, 1600)
		equal(t, "availability", f.Availability.Time, 0.6)
		if f.Stops.Count != 1 || f.Stops.Seconds != 7200 || f.Production.Seconds != 5*3600 || f.Production.UnjudgedSeconds != 0 {
			t.Errorf("%+v, %+v", f.Stops, f.Production)
		}
	}
}

func TestStateAfterTenYearsIsTheSizeItWasAfterOne(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes ten years of windows")
	}
	t.Parallel()
	c := newClerk()
	c.length = 2 * time.Hour
	random := rand.New(rand.NewPCG(1, 2))
	var sizes []int
	for range 10 {
		for i := range 360*12 - 1 {
			wind := 4.5 + 14*random.Float64()
			kW := c.Warranted(wind) * (1 + 0.05*random.NormFloat64())
			c.book.AddSample(c.Machine, ledger.Sample{Wind: wind, Power: kW, Rotor: wind, Torque: kW / 2, Pitch: wind, Window: c.now}, time.Second)
			r := record.Record{Start: c.now, Seconds: new(7200.0), LostKWh: new(0.0), Summary: &record.Summary{Signals: map[string]record.Statistics{}}}
			r.Performance = record.Performance{Valid: true, Category: "normal", NormalisedWind: &wind, EnergyKWh: new(2 * kW), BaselinePower: &kW, AlarmCode: new(float64(i))}
			r.ExpectedPower = new(c.Warranted(wind))
			for _, e := range []edit{
				mean("wind_speed", wind), mean("power", kW), deviation("power", 50+kW/10), mean("potential_power", kW),
				mean("wind_direction", 360*random.Float64()), mean("yaw_error", 8*random.NormFloat64()),
			} {
				e(&r)
			}
			c.book.Add(c.Machine, r)
			c.book.AddNeighbours(c.Machine, r, kW, false)
			c.now = c.now.Add(c.length)
		}
		c.now = c.now.Add(c.length + 5*day)
		var stored bytes.Buffer
		if err := gob.NewEncoder(&stored).Encode(&c.book); err != nil {
			t.Fatal(err)
		}
		sizes = append(sizes, stored.Len())
	}
	t.Log(sizes)
	if slices.Max(sizes) > sizes[0]*11/10 || slices.Max(sizes) > 40_000 {
		t.Errorf("bytes after each year: %v", sizes)
	}
}

func TestRebookingReplacesALoss(t *testing.T) {
	c := newClerk()
	c.length = time.Hour
	c.now = c.now.Add(23 * time.Hour)
	stopped := c.add(9, 0, lost("alarm", record.ForcedOutage), func(r *record.Record) { r.AlarmCode = new(7.0) })
	c.book.AddNeighbours(c.Machine, stopped, 1300, true)
	c.add(9, 1000)
	c.book.AddNeighbours(c.Machine, stopped, 50, true) // too late: that day has been reported
	f := c.figures()
	for what, l := range map[string]record.Loss{
		"category": named(f.Losses, "alarm"), "code": named(f.AlarmLosses, "7"), "state": named(f.Availability.States, record.ForcedOutage),
	} {
		equal(t, what, l.LostKWh, 1300)
		equal(t, what+"'s seconds", &l.Seconds, 3600)
	}
}

func TestAbsurdNumbersAreLeftOut(t *testing.T) {
	c := newClerk()
	c.RatedPower = 0
	c.repeat(6, 9, 1000)
	for _, v := range []float64{1e18, -1e300, math.MaxFloat64} {
		c.add(9, v, mean("potential_power", v), deviation("power", v), func(r *record.Record) { r.LostKWh = &v })
	}
	f := c.figures()
	equal(t, "energy", f.Production.PotentialKWh, 1000)
	equal(t, "η", f.LocalEta.Warranted, 1)
}
