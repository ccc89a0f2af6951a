package window

import (
	"math"
	"time"
)

// A Counter remembers a counter's last reading from one window to the next.
type Counter struct {
	Known    bool
	Previous float64

	// After a fall that was no wrap, the reading before it.
	Fell   bool
	Before float64
}

// Step returns the increase from the previous reading to v. It is NaN for a
// first reading and for a reset. wrap is the counter's modulus, or 0 to accept
// that of an 8, 16 or 32-bit register.
func (c *Counter) Step(v, wrap float64) float64 {
	was := *c
	*c = Counter{Known: true, Previous: v}
	switch {
	case !was.Known:
		return math.NaN()
	case was.Fell && v >= was.Before:
		// The fall was a glitch, such as a zero from a controller that is
		// starting up, and the counter is back where it was.
		return v - was.Before
	case v >= was.Previous:
		if was.Fell && v == was.Previous {
			c.Fell, c.Before = true, was.Before
		}
		return v - was.Previous
	}
	moduli := []float64{1 << 8, 1 << 16, 1 << 32}
	if wrap > 0 {
		moduli = append(moduli[:0], wrap)
	}
	for _, m := range moduli {
		// A wrap falls by nearly the whole modulus.
		if step := v - was.Previous + m; step > 0 && step <= m/8 && math.Abs(was.Previous) < m {
			return step
		}
	}
	c.Fell, c.Before = true, was.Previous
	return math.NaN()
}

// AddCounter adds a reading of a counter, and its Step.
func (s *Stats) AddCounter(v, step float64, interval time.Duration) {
	s.count(v, interval)
	s.Last = v
	if !math.IsNaN(step) {
		s.Increase += step
		s.Steps++
	}
}
