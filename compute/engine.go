// Package compute turns samples into records: window statistics, derived
// signals, quality flags, events and performance. It is pure: it has no I/O,
// no clock and no goroutines, so live polling and replay give the same answers.
package compute

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"windedge/compute/record"
	"windedge/compute/signal"
)

// A Plan says what an engine will be given. What it refers to must not change later.
type Plan struct {
	Site, Agent string
	Settings    Settings
	Assets      []Asset // those without a feed get no summaries
	Feeds       []Feed
	Learn       time.Duration // of data, for a baseline; 0 is DefaultLearn
	Farm        FarmPlan
}

// A Feed is a group of one asset's signals that arrive together: a polled
// source, or columns of a file.
type Feed struct {
	Asset      string
	Signals    []signal.Spec
	Interval   time.Duration
	Statistics bool // each row is a finished mean over Interval, stamped at its start
}

// A gap in the data is filled with no_data summaries only up to so many windows.
// A longer one is told by its no_data event alone: after a month without power,
// empty summaries would push real ones out of the store.
const (
	maxLiveFill = 144
	maxFileFill = 10_000
)

// An Engine keeps the open window of every asset. Time reaches it only through
// its methods, and a time before the latest counts as the latest. It is not
// safe for concurrent use.
type Engine struct {
	site, agent string
	settings    Settings
	learn       time.Duration
	emit        func(record.Record)
	tracks      []*track
	byID        map[string]*track
	feeds       []*feed

	clock
	live bool  // Start has been called
	due  int64 // wall time at which the next window ends

	mast mastWindow
	neighbourhood

	memoryDue, taught bool
	remembered        int64 // when Memory was last called
	memorySize        int   // and how much it returned
}

// New returns an engine that passes each record to emit as it is made.
func New(p Plan, emit func(record.Record)) (*Engine, error) {
	var wrong []error
	p.Settings.Check(func(key, problem string) { wrong = append(wrong, fmt.Errorf("%s: %s", key, problem)) })
	if len(wrong) > 0 {
		return nil, errors.Join(wrong...)
	}
	e := &Engine{site: p.Site, agent: p.Agent, settings: p.Settings, emit: emit, due: math.MaxInt64}
	e.Now, e.learn = math.MinInt64, cmp.Or(p.Learn, DefaultLearn)
	tracks := make(map[string]*track, len(p.Assets))
	for _, a := range p.Assets {
		tracks[a.ID] = newTrack(e, a)
	}
	for _, f := range p.Feeds {
		t := tracks[f.Asset]
		if t == nil {
			return nil, fmt.Errorf("%s is not an asset", f.Asset)
		}
		added, err := t.addFeed(f)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.Asset, err)
		}
		e.feeds = append(e.feeds, added)
	}
	for _, a := range p.Assets {
		if t := tracks[a.ID]; len(t.feeds) > 0 {
			t.link()
			e.tracks = append(e.tracks, t)
		} else {
			delete(tracks, a.ID)
		}
	}
	e.byID = tracks
	// Turbines take their shear from a mast, so masts close their windows first.
	last := func(t *track) int {
		if t.asset.Kind == Mast {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(e.tracks, func(a, b *track) int { return last(a) - last(b) })
	e.startFarm(&p)
	return e, nil
}

// Add takes one sample of the plan's feed with the given index. It allocates
// only when it makes a record.
func (e *Engine) Add(feed int, t time.Time, r Row) {
	e.Advance(t)
	f := e.feeds[feed]
	if !f.track.Open {
		f.track.open(e.wall(e.Now))
	}
	f.add(e.Now, r)
}

// A Row is a feed's values at one time, a slot a signal, NaN for none. Std, Min
// and Max are nil, or what a row of statistics says of the samples behind it.
type Row struct {
	Values, Std, Min, Max []float64
}

// Advance closes every window that ends at or before t.
func (e *Engine) Advance(t time.Time) {
	wall := t.UnixNano()
	for e.due <= wall {
		end := e.due
		e.Now = max(e.Now, end-e.Offset)
		due := slices.DeleteFunc(slices.Clone(e.tracks), func(tr *track) bool { return !tr.Open || tr.End != end })
		e.close(due, end-e.Offset)
		for _, tr := range due {
			tr.next(wall)
		}
		e.schedule()
		e.advanceFarm(end)
	}
	if e.farmDue <= wall {
		e.advanceFarm(wall)
	}
	e.Now = max(e.Now, wall-e.Offset)
}

// close publishes the open windows of tracks, whose data ends at until. All are
// measured before any is judged, so that a turbine can be judged by the others.
func (e *Engine) close(tracks []*track, until int64) {
	closings := make([]*closing, len(tracks))
	for i, t := range tracks {
		closings[i] = t.measure(until)
	}
	e.consult(closings)
	for _, w := range closings {
		r := w.conclude()
		if e.emit(r); w.track.asset.Kind == Turbine {
			w.track.account(r)
		}
		e.offer(w.track, r)
		w.track.empty()
	}
}

// Due returns when Advance next has something to do. It means nothing before
// Start or the first sample.
func (e *Engine) Due() time.Time { return time.Unix(0, min(e.due, e.farmDue)).UTC() }

// Finish ends the data of the given feed's asset: it closes the open window as
// it stands, and ends the events that are still open, marked as truncated.
func (e *Engine) Finish(feed int) {
	e.feeds[feed].track.finish()
	if e.monitor != nil && !slices.ContainsFunc(e.tracks, func(t *track) bool { return t.Open }) {
		e.monitor.Finish()
	}
}

func (e *Engine) record(kind, asset string, start int64) record.Record {
	return record.Record{
		Schema: record.Schema,
		Kind:   kind,
		Site:   e.site,
		Agent:  e.agent,
		Asset:  asset,
		Start:  time.Unix(0, start).UTC(),
	}
}
