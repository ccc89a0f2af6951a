package quality

import (
	"math"
	"time"
)

const (
	// tolerated is how often, per sample, a healthy sensor may be expected to
	// repeat itself for long enough to be called stuck.
	tolerated = 3e-4

	// unexplained repeats are put down to the sensor, not to its resolution.
	unexplained = 3

	// memory is roughly the number of samples over which chance is judged.
	memory = 1 << 16
)

// A Standstill follows how long one sensor has held its value.
type Standstill struct {
	Value, Std float64
	Since      int64         // the first sample with this value
	Held       time.Duration // the intervals of the samples with it; 0 before the first
	Repeated   bool
	Step       float64 // the smallest change that there has been; 0 before the first

	Values  int // values that have come and gone, outside a calm
	Chances int // those of them that came twice or more
}

// Observe takes the next good sample. std is 0 unless it is a row of statistics
// that has one.
func (s *Standstill) Observe(t int64, v, std float64, interval time.Duration, calm bool) {
	if s.Held > 0 && v == s.Value && std == s.Std {
		s.Held += interval
		s.Repeated = true
		return
	}
	if step := math.Abs(v - s.Value); s.Held > 0 && step > 0 && (step < s.Step || s.Step == 0) {
		s.Step = step
	}
	if s.Held > 0 && !calm {
		s.Values++
		if s.Repeated {
			s.Chances++
		}
		if s.Values >= memory {
			s.Values, s.Chances = s.Values/2, s.Chances/2
		}
	}
	s.Value, s.Std, s.Since, s.Held, s.Repeated = v, std, t, interval, false
}

// Forget ends the run, as when the whole source has frozen.
func (s *Standstill) Forget() { s.Held, s.Repeated = 0, false }

// Samples returns how many equal samples in a row are more than chance, and at
// least the given number. Means of wind speed logged to 0.1 m/s are equal three
// times running about once a day; logged to 0.01 m/s, hardly ever.
func (s *Standstill) Samples(atLeast int) int {
	if s.Chances <= unexplained || s.Values <= 0 {
		return atLeast
	}
	chance := min(float64(s.Chances-unexplained)/float64(s.Values), 0.5)
	return max(atLeast, 1+int(math.Ceil(math.Log(tolerated)/math.Log(chance))))
}
