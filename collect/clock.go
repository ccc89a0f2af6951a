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
