package compute

import (
	"math"
	"strconv"
	"time"

	"windedge/compute/record"
)

// repeatedFor is how far back the clock can step and still have the windows
// that it goes through again flagged. Beyond it the earlier time was the wrong one.
const repeatedFor = 24 * time.Hour

// A closing is a window on its way to being a summary.
type closing struct {
	track    *track
	until    int64 // where its data ends
	summary  record.Summary
	doubtful map[*channel]bool // stuck or iced: published, but nothing is built on it

	wind        float64 // normalised, in m/s; NaN if it is not to be trusted
	reference   reference
	lost        *float64 // kWh
	held, waked bool
}

// measure does what needs no other asset.
func (t *track) measure(until int64) *closing {
	w := &closing{track: t, until: until, doubtful: map[*channel]bool{}}
	w.summary.Flags = []string{}
	w.describeSignals()
	w.judgeData()
	w.judgeSensors()
	w.describeWind()
	w.findReference()
	return w
}

func (w *closing) conclude() record.Record {
	t := w.track
	w.judgeOperation()
	if t.asset.Kind == Turbine {
		w.describeDynamics()
		w.judgeDerating()
		w.judgeIce()
		w.flag(record.Waked, w.waked)
		w.findEta()
		w.book()
		w.teach()
	}
	w.judgeClock()

	r := t.engine.record(record.KindSummary, t.id, t.Start)
	r.Seconds = new(seconds(time.Duration(t.End - t.Start)))
	r.Summary, r.LostKWh = &w.summary, w.lost
	return r
}

func (w *closing) flag(name string, set bool) {
	if set {
		w.summary.Flags = append(w.summary.Flags, name)
	}
}

// judge flags the window if the verdict is yes, and begins or ends the event.
func (w *closing) judge(name string, v verdict, since, until int64) {
	t := w.track
	c := t.Conditions[name]
	switch {
	case v == yes:
		if c == nil {
			c = new(condition)
			t.Conditions[name] = c
		}
		w.flag(name, true)
		t.raise(c, name, since, until)
	case v == no && c != nil:
		t.clear(c, name)
	}
}

// trusted returns a signal's mean, or NaN if its sensor is stuck or iced.
func (w *closing) trusted(c *channel) float64 {
	if w.doubtful[c] {
		return nan
	}
	return c.mean()
}

func (w *closing) judgeClock() {
	t := w.track
	unset := t.engine.live && t.Start < clockFloor
	again := t.Start < t.Published && time.Duration(t.Published-t.Start) <= repeatedFor
	if !unset && !again {
		t.Published = t.End
	}
	w.flag(record.ClockStep, t.Stepped || again)
	w.flag(record.ClockUnsynced, unset)
}

func (w *closing) describeSignals() {
	t, s := w.track, &w.summary
	s.Signals = make(map[string]record.Statistics, len(t.channels))
	for _, c := range t.channels {
		if c.Stats.N > 0 {
			s.Signals[c.spec.Name] = c.describe()
		}
		if c.Rejected > 0 {
			if s.Rejected == nil {
				s.Rejected = map[string]int{}
			}
			s.Rejected[c.spec.Name] = c.Rejected
		}
	}
	if c := t.nacelle; c != nil && c.Stats.N > 0 && !c.feed.statistics {
		s.YawMoves, s.YawTravel = new(t.Yaw.Moves), record.Number(t.Yaw.Travel)
	}
}

func (c *channel) describe() record.Statistics {
	out := record.Statistics{Count: c.Stats.N, Coverage: record.Round(c.coverage())}
	switch c.form {
	case counter:
		out.Last = new(c.Stats.Last)
		if c.Stats.Steps > 0 {
			out.Increase = record.Number(c.Stats.Increase)
		}
	case state:
		out.Last, out.Seconds = new(c.Stats.Last), c.secondsByCode()
	default:
		std, low, high := c.variation()
		out.Mean, out.Std, out.Min, out.Max = record.Number(c.mean()), record.Number(std), record.Number(low), record.Number(high)
		// Rounding can carry a direction onto the end of its range that is left out.
		if m := out.Mean; m != nil && c.form != plain {
			if *m == 360 || math.Abs(*m) < 1e-9 {
				*m = 0
			} else if *m == -180 {
				*m = 180
			}
		}
	}
	return out
}

func (c *channel) secondsByCode() map[string]float64 {
	t := c.feed.track
	// Jitter can put one sample too many into a window.
	scale := min(float64(t.End-t.Start)/float64(max(c.Stats.Covered, 1)), 1)
	out := map[string]float64{}
	rest := c.Stats.Covered
	for _, code := range c.Stats.Codes {
		out[strconv.FormatFloat(code.Value, 'f', -1, 64)] = seconds(time.Duration(float64(code.Held) * scale))
		rest -= code.Held
	}
	if rest > 0 {
		out["other"] = seconds(time.Duration(float64(rest) * scale))
	}
	return out
}
