package agent

import (
	"time"

	"windedge/collect"
)

// newFastClock returns a clock that reads start now and runs speed times as fast
// as real time.
func newFastClock(start time.Time, speed float64) collect.Clock {
	return fastClock{origin: time.Now(), start: start.Round(0), speed: speed}
}

type fastClock struct {
	origin, start time.Time
	speed         float64
}

func (c fastClock) Now() time.Time { return c.start.Add(c.Elapsed()) }

func (c fastClock) Elapsed() time.Duration {
	return time.Duration(float64(time.Since(c.origin)) * c.speed)
}

func (c fastClock) Real(d time.Duration) time.Duration {
	return time.Duration(float64(d) / c.speed)
}
