package agent

import (
	"time"

	"windedge/collect"
)

// stepThreshold is how far the wall clock must part from the monotonic one to
// have stepped. A leap second stays under it.
const stepThreshold = 1500 * time.Millisecond

// A steadyClock reads wall time to the millisecond, and notices when it steps.
// Between steps it never goes back.
type steadyClock struct {
	clock  collect.Clock
	origin time.Time // the wall time at which Elapsed was zero
	latest time.Time
}

func newSteadyClock(clock collect.Clock) steadyClock {
	c := steadyClock{clock: clock}
	c.latest, c.origin = c.measure()
	c.latest = c.latest.Truncate(time.Millisecond)
	return c
}

// read returns the time, and by how much the clock has stepped since the last read.
func (c *steadyClock) read() (now time.Time, step time.Duration) {
	now = c.clock.Now()
	if now.Add(-c.clock.Elapsed()).Sub(c.origin).Abs() > stepThreshold {
		// A pause between those two readings would look the same.
		var origin time.Time
		now, origin = c.measure()
		if d := origin.Sub(c.origin); d.Abs() > stepThreshold {
			step, c.origin = d, origin
		}
	}
	if now = now.Truncate(time.Millisecond); step != 0 || now.After(c.latest) {
		c.latest = now
	}
	return c.latest, step
}

// nudge moves the time on by a millisecond, and returns it.
func (c *steadyClock) nudge() time.Time {
	c.latest = c.latest.Add(time.Millisecond)
	return c.latest
}

// measure reads both clocks as nearly together as it can.
func (c *steadyClock) measure() (now, origin time.Time) {
	for range 100 {
		before := c.clock.Elapsed()
		now = c.clock.Now()
		origin = now.Add(-before)
		if c.clock.Elapsed()-before < stepThreshold/10 {
			break
		}
	}
	return now, origin
}
