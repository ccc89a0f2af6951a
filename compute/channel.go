package compute

import (
	"math"
	"time"

	"windedge/compute/internal/angle"
	"windedge/compute/internal/quality"
	"windedge/compute/internal/window"
	"windedge/compute/signal"
)

var nan = math.NaN()

// A channel is one signal of one asset. A nil channel stands for a signal that
// the asset does not have, and gives NaN for everything.
type channel struct {
	spec      *signal.Spec
	low, high float64 // the spec's range; finite, so that one comparison refuses NaN and infinities too
	feed      *feed
	form      form
	lively    bool // a wind sensor, which does not hold still outside a calm

	channelState
}

// form is a signal.Kind that is quick to switch on.
type form uint8

const (
	plain form = iota
	compass
	signed
	counter
	state
)

var forms = map[signal.Kind]form{signal.Angle: compass, signal.Offset: signed, signal.Counter: counter, signal.State: state}

// channelState is the part of a channel that a checkpoint keeps.
type channelState struct {
	Seen  bool    // it has ever had a value; until then it is absent, not missing
	Raw   float64 // the latest sample as it came
	Value float64 // the same, or NaN if it was bad
	At    int64   // its time

	// The open window.
	Stats    window.Stats
	Saved    *window.Stats // Stats before the feed began to repeat itself, if it ever has
	Rejected int
	Outside  bool // a sample was out of range
	Moved    bool

	Counter    window.Counter
	CountedAt  int64
	Standstill *quality.Standstill // nil unless it is watched for being stuck
}

func newChannel(f *feed, spec *signal.Spec) *channel {
	c := &channel{spec: spec, form: forms[spec.Kind], feed: f}
	c.low, c.high = max(spec.Min, -math.MaxFloat64), min(spec.Max, math.MaxFloat64)
	c.Raw, c.Value = nan, nan
	return c
}

// seen reports whether the asset has the signal, and it has ever had a value.
func (c *channel) seen() bool { return c != nil && c.Seen }

func (c *channel) inRange(v float64) bool { return v >= c.low && v <= c.high }

// take makes v the latest sample. It reports whether v differs from the last,
// and whether it is a number at all.
func (c *channel) take(now int64, v float64) (changed, heard bool) {
	c.At, c.Value = now, v
	if !c.inRange(v) {
		c.Value = nan
		c.Rejected++
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return false, false
		}
		c.Outside = true
	}
	changed = v != c.Raw
	c.Moved = c.Moved || changed && c.Seen
	c.Raw, c.Seen = v, true
	return changed, true
}

// latest returns the last sample, for pairing with one of another signal at
// now. It is NaN if that sample was bad, is stale, or came from a frozen feed.
func (c *channel) latest(now int64) float64 {
	if c == nil || c.feed.Frozen || now-c.At >= c.feed.stale {
		return nan
	}
	return c.Value
}

// accumulate adds a good value to the open window.
func (c *channel) accumulate(now int64, v float64) {
	interval := c.feed.interval
	switch c.form {
	case plain:
		c.Stats.Add(v, interval)
	case compass:
		c.Stats.AddAngle(angle.Compass(v), interval)
	case signed:
		c.Stats.AddAngle(angle.Signed(v), interval)
	case state:
		c.Stats.AddState(v, interval)
	case counter:
		// What a counter gained in a long gap does not belong to this window.
		if time.Duration(now-c.CountedAt) > max(c.feed.track.length, interval+interval/2) {
			c.Counter = window.Counter{}
		}
		c.CountedAt = now
		c.Stats.AddCounter(v, c.Counter.Step(v, c.spec.Wrap), interval)
	}
}

// spread returns what a row of statistics gives for the signal in slot i
// besides its mean, with NaN for whatever cannot be true.
func (c *channel) spread(r Row, i int) (std, low, high float64) {
	std, low, high = nan, nan, nan
	if r.Std != nil && r.Std[i] >= 0 && r.Std[i] <= c.high/2-c.low/2 {
		std = r.Std[i]
	}
	if r.Min != nil && c.inRange(r.Min[i]) {
		low = r.Min[i]
	}
	if r.Max != nil && c.inRange(r.Max[i]) {
		high = r.Max[i]
	}
	return std, low, high
}

// mean returns the open window's mean.
func (c *channel) mean() float64 {
	switch {
	case c == nil || c.Stats.N == 0:
		return nan
	case c.form == compass:
		return angle.Compass(c.Stats.MeanAngle())
	case c.form == signed:
		return angle.Signed(c.Stats.MeanAngle())
	case c.form == plain:
		return c.Stats.Mean
	}
	return nan
}

// variation returns the open window's deviation and extremes.
func (c *channel) variation() (std, low, high float64) {
	if c == nil || c.Stats.N == 0 {
		return nan, nan, nan
	}
	s := &c.Stats
	std, low, high = s.Std(), s.Min, s.Max
	if c.form != plain {
		std = s.StdAngle()
	}
	if c.feed.statistics {
		std, low, high = s.Pooled(std)
	}
	if c.form == compass { // a circle has no ends
		low, high = nan, nan
	}
	return std, low, high
}

// coverage returns the good samples' share of those that the window expected.
func (c *channel) coverage() float64 {
	t := c.feed.track
	return min(float64(c.Stats.Covered)/float64(t.End-t.Start), 1)
}
