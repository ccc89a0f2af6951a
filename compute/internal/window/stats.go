// Package window accumulates one signal's samples over one window, in one pass
// and fixed memory. A result that cannot be known is NaN.
//
// The exported fields of these types are stored in checkpoints by name:
// renaming one changes the stored format.
package window

import (
	"math"
	"time"

	"windedge/compute/internal/angle"
)

// Stats accumulates a signal. The zero value is empty.
// Every sample of one signal goes to the same Add method.
type Stats struct {
	N       int
	Covered time.Duration // the samples' intervals, summed

	Min, Max float64

	// Plain signals, by Welford's update.
	Mean, M2 float64

	// Angles are summed relative to the first, so that a standing one has a
	// deviation of exactly zero.
	First, Sin, Cos float64

	// States and counters.
	Last     float64
	Codes    []Code
	Increase float64
	Steps    int // differences that Increase is the sum of

	// What rows of finished statistics said about their own samples.
	Rows Spread
}

// Spread pools the deviations and extremes that rows of statistics give.
type Spread struct {
	Variance, Min, Max float64
	Stds, Mins, Maxs   int // how many rows gave each
}

// Set makes s a copy of from that shares nothing with it. Once s has held as
// many codes, it does not allocate.
func (s *Stats) Set(from *Stats) {
	codes := append(s.Codes[:0], from.Codes...)
	*s = *from
	s.Codes = codes
}

// Reset empties s.
func (s *Stats) Reset() { *s = Stats{Codes: s.Codes[:0]} }

func (s *Stats) count(v float64, interval time.Duration) {
	if s.N == 0 {
		s.Min, s.Max = v, v
	} else if v < s.Min {
		s.Min = v
	} else if v > s.Max {
		s.Max = v
	}
	s.N++
	s.Covered += interval
}

// Add adds a sample of a plain signal.
func (s *Stats) Add(v float64, interval time.Duration) {
	s.count(v, interval)
	d := v - s.Mean
	s.Mean += d / float64(s.N)
	s.M2 += d * (v - s.Mean)
}

// Std returns a plain signal's population standard deviation.
func (s *Stats) Std() float64 { return math.Sqrt(s.M2 / float64(s.N)) }

// AddAngle adds a sample of an angle, in degrees.
func (s *Stats) AddAngle(v float64, interval time.Duration) {
	if s.N == 0 {
		s.First = v
	}
	s.count(v, interval)
	sin, cos := math.Sincos((v - s.First) * angle.Radians)
	s.Sin += sin
	s.Cos += cos
}

// MeanAngle returns the circular mean, not yet wrapped. Directions that cancel
// have none.
func (s *Stats) MeanAngle() float64 {
	if math.Hypot(s.Sin, s.Cos) <= 1e-6*float64(s.N) {
		return math.NaN()
	}
	return s.First + math.Atan2(s.Sin, s.Cos)/angle.Radians
}

// StdAngle returns Yamartino's estimate of an angle's deviation, in degrees.
func (s *Stats) StdAngle() float64 {
	sin, cos := s.Sin/float64(s.N), s.Cos/float64(s.N)
	e := math.Sqrt(max(0, 1-sin*sin-cos*cos))
	return math.Asin(e) * (1 + (2/math.Sqrt(3)-1)*e*e*e) / angle.Radians
}

// AddSpread adds what a row of statistics gives besides the mean that was just
// added. Any of the three may be NaN.
func (s *Stats) AddSpread(std, low, high float64) {
	r := &s.Rows
	if !math.IsNaN(std) {
		r.Variance += std * std
		r.Stds++
	}
	if !math.IsNaN(low) {
		if r.Mins == 0 || low < r.Min {
			r.Min = low
		}
		r.Mins++
	}
	if !math.IsNaN(high) {
		if r.Maxs == 0 || high > r.Max {
			r.Max = high
		}
		r.Maxs++
	}
}

// Pooled returns the deviation and extremes of the samples behind rows of
// statistics, given the deviation between the rows' means. Each is known only
// if every row gave it: the means alone would understate it.
func (s *Stats) Pooled(between float64) (std, low, high float64) {
	std, low, high = math.NaN(), math.NaN(), math.NaN()
	if s.Rows.Stds == s.N {
		std = math.Sqrt(between*between + s.Rows.Variance/float64(s.N))
	}
	if s.Rows.Mins == s.N {
		low = s.Rows.Min
	}
	if s.Rows.Maxs == s.N {
		high = s.Rows.Max
	}
	return std, low, high
}
