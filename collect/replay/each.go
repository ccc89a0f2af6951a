package replay

import (
	"cmp"
	"context"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"windedge/collect/replay/internal/header"
	"windedge/collect/replay/internal/spool"
)

// restamp sorts the rows again by when they begin, with the status logs' among
// them. Plain samples need none of it.
func (d *Data) restamp(ctx context.Context) error {
	if !slices.ContainsFunc(d.feeds, func(f Feed) bool { return f.Statistics }) &&
		!slices.ContainsFunc(d.groups, func(g *group) bool { return g.file.stampedEnd }) {
		return nil
	}
	var sorted spool.Sorter
	err := d.rows.Each(ctx, func(t int64, payload []byte) error {
		g := d.groupOf(payload)
		var fastest *Feed
		for i, c := range g.cells {
			if f := c.series.feed; f != none && cellBits(payload, i) != blank && (fastest == nil || d.feeds[f].Interval < fastest.Interval) {
				fastest = &d.feeds[f]
			}
		}
		if fastest == nil {
			return nil
		}
		t = fastest.start(t, g.file)
		for i, c := range g.cells {
			if v := math.Float64frombits(cellBits(payload, i)); c.series.feed != none && c.statistic == header.Mean && isNumber(v) {
				d.feeds[c.series.feed].include(t)
			}
		}
		return sorted.Add(t, payload)
	})
	d.rows.Close()
	err = cmp.Or(err, d.spoolLogs(ctx, &sorted), sorted.Finish(ctx))
	d.rows = sorted
	return err
}

// include widens the feed's span, which files that are stamped differently can need.
func (f *Feed) include(t int64) {
	if t < f.First.UnixNano() {
		f.First = time.Unix(0, t).UTC()
	} else if t > f.Last.UnixNano() {
		f.Last = time.Unix(0, t).UTC()
	}
}

// A draft is a feed's row while the values of one time are gathered.
type draft struct {
	Row
	all         []float64 // the row's slices, end to end
	quiet       *float64  // an alarm that is left empty when there is none
	first, last int64
	statistics  bool
	begun       bool
}

// A target is where in a draft a spooled cell goes.
type target struct {
	feed  int
	value *float64 // nil if it goes nowhere
}

// drafts returns a draft for each feed, and each group's targets.
func (d *Data) drafts() ([]draft, [][]target) {
	drafts := make([]draft, len(d.feeds))
	for i, f := range d.feeds {
		n, width := len(f.Signals), 1
		if f.Statistics {
			width = 4
		}
		all := slices.Repeat([]float64{math.Float64frombits(blank)}, n*width)
		drafts[i] = draft{Row: Row{Values: all[:n]}, all: all, first: f.First.UnixNano(), last: f.Last.UnixNano(), statistics: f.Statistics}
	}
	targets := make([][]target, len(d.groups))
	for i, g := range d.groups {
		targets[i] = make([]target, len(g.cells))
		for j, c := range g.cells {
			s := c.series
			if s.feed == none || c.statistic != header.Mean && !drafts[s.feed].statistics {
				continue
			}
			r := &drafts[s.feed]
			column := [...]*[]float64{&r.Values, &r.Std, &r.Min, &r.Max}[c.statistic]
			*column = r.all[int(c.statistic)*len(r.Values):][:len(r.Values)]
			if targets[i][j] = (target{s.feed, &(*column)[s.place]}); s.isQuietAlarm() {
				r.quiet = &r.Values[s.place]
			}
		}
	}
	return drafts, targets
}

// Each passes on every row, in order of time. A row is valid until each returns.
// Of several values for one signal and time, the first number is taken.
func (d *Data) Each(ctx context.Context, each func(feed int, t time.Time, r Row) error) error {
	if d.options.Hold > 0 {
		return d.eachHeld(ctx, each)
	}
	drafts, targets := d.drafts()
	var begun []int
	var now int64
	flush := func() error {
		if len(begun) > 1 {
			slices.Sort(begun)
		}
		for _, feed := range begun {
			r := &drafts[feed]
			if r.quiet != nil && math.Float64bits(*r.quiet) == blank && slices.ContainsFunc(r.Values, isNumber) {
				*r.quiet = 0
			}
			// A row of statistics with no number is a gap, however that is spelled.
			if now >= r.first && now <= r.last && (!r.statistics || slices.ContainsFunc(r.Values, isNumber)) {
				if err := each(feed, time.Unix(0, now).UTC(), r.Row); err != nil {
					return err
				}
			}
			for i := range r.all {
				r.all[i] = math.Float64frombits(blank)
			}
			r.begun = false
		}
		begun = begun[:0]
		return nil
	}
	err := d.rows.Each(ctx, func(t int64, payload []byte) error {
		if t != now {
			if err := flush(); err != nil {
				return err
			}
			now = t
		}
		index := binary.LittleEndian.Uint32(payload)
		if index == logRow {
			feed, code, held := decodeSpan(payload)
			drafts[feed].Values[0], drafts[feed].Held, begun = code, held, append(begun, feed)
			return nil
		}
		for i, to := range targets[index] {
			bits := cellBits(payload, i)
			if bits == blank || to.value == nil {
				continue
			}
			if r := &drafts[to.feed]; !r.begun {
				r.begun, begun = true, append(begun, to.feed)
			}
			if math.IsNaN(*to.value) {
				*to.value = math.Float64frombits(bits)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}
