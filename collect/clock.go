package collect

import "time"

// A Clock is the agent's only view of time, so that the demo and the tests can
// run it faster than real time. Network timeouts stay in real time.
type Clock interface {
	// Now is the wall clock. It may be unset, and may step either way.
	Now() time.Time
	// Elapsed is monotonic time since some fixed moment.
	Elapsed() time.Duration
	// Real is how long d of this clock's time takes in real time.
	Real(d time.Duration) time.Duration
}

// SystemClock returns the machine's clock.
func SystemClock() Clock { return systemClock{time.Now()} }

type systemClock struct{ origin time.Time }

func (c systemClock) Now() time.Time                     { return time.Now().Round(0) }
func (c systemClock) Elapsed() time.Duration             { return time.Since(c.origin) }
func (c systemClock) Real(d time.Duration) time.Duration { return d }

// FastClock returns a clock that reads start now and runs speed times as fast
// as real time.
func FastClock(start time.Time, speed float64) Clock {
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
