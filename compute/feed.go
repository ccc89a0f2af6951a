package compute

import (
	"math"
	"time"

	"windedge/compute/internal/quality"
	"windedge/compute/internal/window"
	"windedge/compute/record"
	"windedge/compute/signal"
)

// minRepeats is how many repeated samples it takes to call a feed frozen,
// however slowly it is polled.
const minRepeats = 5

// A feed takes samples into its asset's open window. This is the path of every
// sample: it has no maps and does not allocate.
type feed struct {
	track      *track
	interval   time.Duration
	statistics bool
	stale      int64 // a sample this old is not paired with another

	channels  []*channel // the measured ones, then those derived when they arrive
	measured  int
	derived   []derivation
	heartbeat *channel

	feedState
}

// feedState is the part of a feed that a checkpoint keeps.
type feedState struct {
	quality.Freeze
	Last    int64 // the latest sample with a value in it
	Spreads float64
}

func (f *feed) prepare() {
	f.stale = int64(max(3*f.interval, time.Second))
	if f.statistics {
		f.stale = int64(f.interval)
	}
	if c := f.track.byName[signal.Heartbeat]; c != nil && c.feed == f {
		f.heartbeat = c
	}
}

func (f *feed) add(now int64, r Row) {
	t := f.track
	var changed, heard, beat bool
	for i, c := range f.channels[:f.measured] {
		differs, has := c.take(now, r.Values[i])
		changed, heard = changed || differs, heard || has
		if c == f.heartbeat {
			beat = differs
		}
	}
	if !heard {
		return
	}
	t.hear(now, now+int64(f.interval))

	if f.heartbeat != nil && !math.IsNaN(f.heartbeat.Value) {
		f.watch(now, !beat, true)
	} else {
		f.watch(now, !f.spreadChanged(r) && !changed, false)
	}
	if f.Frozen {
		return
	}

	calm := t.calm(now)
	for i, c := range f.channels[:f.measured] {
		if math.IsNaN(c.Value) {
			continue
		}
		c.accumulate(now, c.Value)
		deviation := 0.0
		if f.statistics {
			std, low, high := c.spread(r, i)
			c.Stats.AddSpread(std, low, high)
			if std > 0 {
				deviation = std
			}
		}
		if c.Standstill != nil {
			c.Standstill.Observe(now, c.Value, deviation, f.interval, calm)
		}
	}
	for _, d := range f.derived {
		if v := d.value(t, now); !math.IsNaN(v) {
			d.channel.Seen = true
			d.channel.accumulate(now, v)
		}
	}
	t.operate(f, now)
	if f.fast() && t.asset.Kind == Turbine {
		t.watchDynamics(f, now)
		t.accountSample(f, now)
	}
}

// fast reports whether the samples show what happens within a minute.
func (f *feed) fast() bool { return !f.statistics && f.interval <= slowestFast }

// spreadChanged reports whether a row's deviations and extremes differ from
// those of the row before, going by their sum.
func (f *feed) spreadChanged(r Row) bool {
	sum := 0.0
	for _, column := range [...][]float64{r.Std, r.Min, r.Max} {
		for _, v := range column {
			if !math.IsNaN(v) {
				sum += v
			}
		}
	}
	changed := sum != f.Spreads
	f.Spreads = sum
	return changed
}

// watch decides whether the feed is frozen. Repeats go into the window as usual,
// since most are a controller that updates more slowly than it is polled. If the
// run grows into a freeze, the window is put back to where it was before them.
func (f *feed) watch(now int64, repeats, byHeartbeat bool) {
	t := f.track
	// The same values on both sides of a gap say nothing about the time between.
	gap := now-f.Last > max(f.stale, int64(t.engine.settings.FrozenAfter))
	f.Last = now
	needed, after := 0, t.engine.settings.FrozenAfter
	if repeats && !f.Frozen {
		needed = f.repeatsNeeded(now, byHeartbeat)
	}
	if !repeats || !f.Frozen && (gap || needed == 0) {
		thawed := f.Frozen
		f.Fresh(now)
		if thawed && !t.anyFrozen() {
			t.clear(&t.Frozen, record.FrozenLog)
		}
		return
	}

	was := f.Freeze
	if was.Repeats == 0 {
		for _, c := range f.channels {
			if c.Saved == nil {
				c.Saved = new(window.Stats)
			}
			c.Saved.Set(&c.Stats)
		}
	}
	since := f.Since
	if f.statistics {
		after, since = 0, since+int64(f.interval) // the row that is repeated was true
	}
	if f.Repeat(now, needed, after); !f.Frozen {
		return
	}
	if !was.Frozen {
		for _, c := range f.channels {
			if c.Stats.Reset(); c.Saved != nil {
				c.Stats.Set(c.Saved)
			}
			if c.Standstill != nil {
				c.Standstill.Forget()
			}
		}
	}
	t.Froze = true
	t.raise(&t.Frozen, record.FrozenLog, since, now+int64(f.interval))
}

// repeatsNeeded returns how many repeats of the latest sample would mean a
// freeze, or 0 if a healthy asset could hold these values for ever: in a calm,
// or when the feed has only signals such as pitch and temperature.
func (f *feed) repeatsNeeded(now int64, byHeartbeat bool) int {
	t := f.track
	restless := 0
	for _, c := range f.channels[:f.measured] {
		if c.lively && !math.IsNaN(c.Value) || c == t.power && c.Value > 0 {
			restless++
		}
	}
	switch {
	case !byHeartbeat && (restless == 0 || t.calm(now)):
		return 0
	case f.statistics && (byHeartbeat || restless >= 2):
		return 1
	}
	return minRepeats
}

func (t *track) anyFrozen() bool {
	for _, f := range t.feeds {
		if f.Frozen {
			return true
		}
	}
	return false
}
