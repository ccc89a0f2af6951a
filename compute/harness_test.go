package compute_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/compute"
	"windedge/compute/power"
	"windedge/compute/record"
	"windedge/compute/signal"
)

var (
	noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)
	nan  = math.NaN()
)

// turbine has 2000 kW, cut-in at 4 m/s, and 200 kW more for each m/s from 5 to 14.
func turbine() compute.Asset {
	curve, err := power.NewCurve([]power.Point{
		{WindSpeed: 4, Power: 50}, {WindSpeed: 5, Power: 200}, {WindSpeed: 14, Power: 2000}, {WindSpeed: 25, Power: 2000},
	})
	if err != nil {
		panic(err)
	}
	return compute.Asset{ID: "T1", Kind: compute.Turbine, RatedPower: 2000, Curve: curve}
}

func feed(interval time.Duration, names string) compute.Feed {
	f := compute.Feed{Asset: "T1", Interval: interval, Statistics: interval >= 10*time.Minute}
	for name := range strings.FieldsSeq(names) {
		f.Signals = append(f.Signals, signal.Default(name, 2000))
	}
	return f
}

// A rig is an engine, and the records that it has made.
type rig struct {
	*compute.Engine
	t       testing.TB
	plan    compute.Plan
	now     time.Time
	records []record.Record
}

func newRig(t testing.TB, a compute.Asset, feeds ...compute.Feed) *rig {
	r := &rig{t: t, now: noon}
	r.plan = compute.Plan{Site: "s", Agent: "box", Settings: compute.DefaultSettings(), Assets: []compute.Asset{a}, Feeds: feeds}
	r.build()
	return r
}

func (r *rig) build() {
	r.t.Helper()
	var err error
	if r.Engine, err = compute.New(r.plan, func(rec record.Record) { r.records = append(r.records, rec) }); err != nil {
		r.t.Fatal(err)
	}
}

// restart replaces the engine, by way of a checkpoint, with one for r.plan.
func (r *rig) restart() {
	r.t.Helper()
	checkpoint, memory := r.Checkpoint().Bytes(), r.Memory()
	r.build()
	if err := errors.Join(r.Recall(memory), r.Restore(checkpoint)); err != nil {
		r.t.Fatal(err)
	}
}

// add gives the first feed a sample, and moves on by its interval.
func (r *rig) add(values ...float64) {
	r.Add(0, r.now, compute.Row{Values: values})
	r.now = r.now.Add(r.plan.Feeds[0].Interval)
}

// run adds samples for d. wobble is +1 and −1 by turns.
func (r *rig) run(d time.Duration, sample func(wobble float64) []float64) {
	interval := r.plan.Feeds[0].Interval
	for end := r.now.Add(d); r.now.Before(end); {
		r.add(sample(float64(1 - 2*(r.now.UnixNano()/int64(interval)&1)))...)
	}
	r.Advance(r.now)
}

func (r *rig) summaries() []record.Record {
	return slices.DeleteFunc(slices.Clone(r.records), func(rec record.Record) bool { return rec.Summary == nil })
}

// only closes the open window and returns its summary, which must be the only one.
func (r *rig) only() record.Record {
	r.t.Helper()
	r.Finish(0)
	s := r.summaries()
	if len(s) != 1 {
		r.t.Fatalf("%d summaries, want 1", len(s))
	}
	return s[0]
}

// wantFlags checks each summary's flags, joined by spaces.
func (r *rig) wantFlags(want ...string) {
	r.t.Helper()
	var got []string
	for _, s := range r.summaries() {
		got = append(got, strings.Join(s.Flags, " "))
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("flags\n got %q\nwant %q", got, want)
	}
}

// wantEvents checks the events of one name, as "begin 12:00:00" or "end 12:00:00 600".
func (r *rig) wantEvents(name string, want ...string) {
	r.t.Helper()
	var got []string
	for _, rec := range r.records {
		if rec.Event != nil && rec.Name == name {
			line := rec.State + " " + rec.Start.Format(time.TimeOnly)
			if rec.Seconds != nil {
				line += fmt.Sprint(" ", *rec.Seconds)
			}
			if rec.Truncated {
				line += " truncated"
			}
			got = append(got, line)
		}
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("%s events\n got %q\nwant %q", name, got, want)
	}
}

// near checks a number to six digits. A want of NaN means that it is left out.
func near(t testing.TB, what string, got *float64, want float64) {
	t.Helper()
	switch {
	case got == nil && !math.IsNaN(want):
		t.Errorf("%s is left out, want %v", what, want)
	case got != nil && !(math.Abs(*got-want) <= 1e-6*math.Abs(want)):
		t.Errorf("%s = %v, want %v", what, *got, want)
	}
}

func v(values ...float64) []float64 { return values }

// long leaves a test of many simulated days out of a short run, as under an emulator.
func long(t *testing.T) {
	if testing.Short() {
		t.Skip("it simulates many days")
	}
}
