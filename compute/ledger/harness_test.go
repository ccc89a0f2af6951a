package ledger_test

import (
	"encoding/json"
	"math"
	"slices"
	"testing"
	"time"

	"windedge/compute/ledger"
	"windedge/compute/power"
	"windedge/compute/record"
)

const (
	day    = 24 * time.Hour
	tenMin = 10 * time.Minute
)

var newYear = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// machine has 2000 kW, and 200 kW more for each m/s from 4 to 14.
func machine() *ledger.Machine {
	return &ledger.Machine{
		Settings: ledger.DefaultSettings(), RatedPower: 2000, RotorDiameter: 90, CutIn: 4, StormWind: 20, CurveDensity: 1.225, DesignClass: "B",
		Curve: must(power.NewCurve([]power.Point{{WindSpeed: 4}, {WindSpeed: 14, Power: 2000}, {WindSpeed: 25, Power: 2000}})),
	}
}

// A clerk writes summaries into a book, and keeps the reports as JSON gives them back.
type clerk struct {
	*ledger.Machine
	book    ledger.Book
	now     time.Time
	length  time.Duration
	reports []record.Record
}

func newClerk() *clerk { return &clerk{Machine: machine(), now: newYear, length: tenMin} }

// An edit changes a summary from that of a turbine that runs freely.
type edit func(*record.Record)

func mean(name string, v float64) edit {
	return func(r *record.Record) { r.Signals[name] = record.Statistics{Mean: &v, Coverage: 1} }
}

func deviation(name string, v float64) edit {
	return func(r *record.Record) {
		s := r.Signals[name]
		s.Std = &v
		r.Signals[name] = s
	}
}

func flag(name string) edit { return func(r *record.Record) { r.Flags = append(r.Flags, name) } }

// lost books what is missing from the expected power to a category.
func lost(category, state string) edit {
	return func(r *record.Record) {
		r.Valid, r.Category, r.Operative = false, category, state
		r.LostKWh = new(max(*r.ExpectedPower**r.Seconds/3600-*r.EnergyKWh, 0))
		if *r.EnergyKWh <= 0 {
			r.Flags = append(r.Flags, record.Stopped)
		}
	}
}

func noData(r *record.Record) {
	r.LostKWh, r.Summary = nil, &record.Summary{Flags: []string{record.NoData}}
	r.Category, r.Operative = record.CategoryFaultyLog, record.InformationUnavailable
}

func powerOnly(r *record.Record) {
	delete(r.Signals, "wind_speed")
	r.Valid, r.NormalisedWind, r.ExpectedPower = false, nil, nil
	if *r.EnergyKWh <= 0 {
		r.LostKWh, r.Operative = nil, record.InformationUnavailable
	}
}

// add books the next window, and returns its summary.
func (c *clerk) add(wind, kW float64, edits ...edit) record.Record {
	r := record.Record{Kind: record.KindSummary, Start: c.now, Seconds: new(c.length.Seconds()), LostKWh: new(0.0)}
	r.Summary = &record.Summary{Signals: map[string]record.Statistics{}, ExpectedPower: new(c.Warranted(wind)), Performance: record.Performance{
		Valid: kW > 0, NormalisedWind: &wind, Category: record.CategoryNormal, Operative: record.FullPerformance, EnergyKWh: new(kW * c.length.Hours()),
	}}
	for _, e := range append([]edit{mean("wind_speed", wind), mean("power", kW)}, edits...) {
		e(&r)
	}
	c.keep(c.book.Add(c.Machine, r))
	c.now = c.now.Add(c.length)
	return r
}

func (c *clerk) repeat(n int, wind, kW float64, edits ...edit) {
	for range n {
		c.add(wind, kW, edits...)
	}
}

func (c *clerk) keep(d *ledger.Day) {
	if d != nil {
		c.reports = append(c.reports, must(record.Parse(must(json.Marshal(record.Record{Start: d.Start, Report: c.book.Report(c.Machine, d)})))))
	}
}

// sums closes the open day, and merges all the days.
func (c *clerk) sums() *record.Sums {
	c.keep(c.book.Close())
	all := new(record.Sums)
	for _, r := range c.reports {
		ledger.Merge(all, r.Sums)
	}
	return all
}

func (c *clerk) figures() record.Figures { return c.Figures(c.sums()) }

func named(losses []record.Loss, name string) record.Loss {
	if i := slices.IndexFunc(losses, func(l record.Loss) bool { return l.Name == name }); i >= 0 {
		return losses[i]
	}
	return record.Loss{}
}

// near checks a figure to a relative tolerance. A want of NaN means that it is left out.
func near(t testing.TB, what string, got *float64, want, tolerance float64) {
	t.Helper()
	switch {
	case got == nil && !math.IsNaN(want):
		t.Errorf("%s is left out, want %v", what, want)
	case got != nil && !(math.Abs(*got-want) <= tolerance*math.Abs(want)):
		t.Errorf("%s = %v, want %v", what, *got, want)
	}
}

func equal(t testing.TB, what string, got *float64, want float64) {
	t.Helper()
	near(t, what, got, want, 2e-6)
}
