// Package collect reads controllers on a schedule. It defines the sample, the
// Source that each protocol implements, and the Poller that drives one.
package collect

import (
	"context"
	"math"
)

// A Source reads a fixed list of tags from one controller. It never writes to
// the controller. One goroutine uses it at a time.
type Source interface {
	// Read reads every tag once into s, connecting first if need be. It sets
	// each slot with Set or Fail. An error means that the source as a whole
	// gave nothing; the caller backs off and calls Read again. Read returns
	// within the source's timeouts, and promptly once ctx is done.
	Read(ctx context.Context, s *Sample) error

	// Close ends the connection, if there is one.
	Close() error
}

// A Sample is one reading of a source's tags, a slot a tag, in the order in
// which the source was given them. It is reused from one poll to the next.
type Sample struct {
	Values []float64 // NaN where there is no good value
	Faults []error   // why there is none; nil for a good value
}

// NewSample returns a sample with room for n tags.
func NewSample(n int) *Sample {
	return &Sample{Values: make([]float64, n), Faults: make([]error, n)}
}

// Set stores a good value.
func (s *Sample) Set(slot int, v float64) {
	s.Values[slot], s.Faults[slot] = v, nil
}

// Fail marks one tag as unread. A source passes the same error value for as
// long as the fault lasts, so that polling allocates nothing.
func (s *Sample) Fail(slot int, why error) {
	s.Values[slot], s.Faults[slot] = math.NaN(), why
}

// A Scale turns a controller's raw number into a signal's unit:
// raw × Factor + Offset.
type Scale struct {
	Factor, Offset float64
}

// Apply returns the scaled value. The conversion keeps the compiler from fusing
// the two steps, so the result is the same on every architecture.
func (s Scale) Apply(raw float64) float64 { return float64(raw*s.Factor) + s.Offset }
