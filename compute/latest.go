package compute

import (
	"math"
	"time"

	"windedge/compute/internal/angle"
	"windedge/compute/record"
)

// A Reading is a signal's latest sample. Value is nil if that was bad, is stale,
// or came from a frozen feed.
type Reading struct {
	Signal string   `json:"signal"`
	Unit   string   `json:"unit,omitempty"`
	Value  *float64 `json:"value,omitempty"`
}

// Latest returns an asset's readings at the given time, derived signals included.
// With names, it returns only theirs.
func (e *Engine) Latest(id string, at time.Time, names ...string) []Reading {
	t := e.byID[id]
	if t == nil {
		return nil
	}
	channels := t.channels
	if len(names) > 0 {
		channels = nil
		for _, name := range names {
			if c := t.byName[name]; c != nil {
				channels = append(channels, c)
			}
		}
	}
	now := max(e.Now, at.UnixNano()-e.Offset)
	readings := make([]Reading, len(channels))
	for i, c := range channels {
		v := c.latest(now)
		for _, d := range c.feed.derived {
			if d.channel == c {
				v = d.value(t, now)
			}
		}
		switch c.form {
		case compass:
			v = angle.Compass(v)
		case signed:
			v = angle.Signed(v)
		}
		readings[i] = Reading{Signal: c.spec.Name, Unit: c.spec.Unit}
		if !math.IsNaN(v) && !math.IsInf(v, 0) {
			readings[i].Value = new(record.Round(v))
		}
	}
	return readings
}

// OpenDay returns a turbine's day so far, as a report that has the sums and no
// figures. It is the only account of today's fast samples. ok is false until the
// turbine has had a window.
func (e *Engine) OpenDay(id string) (r record.Record, ok bool) {
	t := e.byID[id]
	if t == nil || t.asset.Kind != Turbine {
		return r, false
	}
	d := t.accounts().Book.Peek()
	if d == nil {
		return r, false
	}
	r = e.record(record.KindReport, id, d.Start.UnixNano())
	r.Report, r.Neighbours = &record.Report{Sums: d.Sums}, e.neighbours(id)
	return r, true
}
