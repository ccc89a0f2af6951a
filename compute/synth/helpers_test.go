package synth

import (
	"math"
	"testing"
	"time"
)

// steadily scripts a mean wind from the west, in the standard atmosphere.
func steadily(speed float64) func(time.Duration, *Weather) {
	return func(_ time.Duration, w *Weather) {
		w.WindSpeed, w.Direction, w.Temperature, w.Pressure = speed, 270, 15, 1013.25
	}
}

// smoothly is steadily with no turbulence.
func smoothly(speed float64) func(time.Duration, *Weather) {
	return func(t time.Duration, w *Weather) {
		steadily(speed)(t, w)
		w.TI = 0
	}
}

func newFarm(t testing.TB, s Scenario) *Farm {
	t.Helper()
	f, err := New(s)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// A series sums up one signal.
type series struct{ n, sum, squares, min, max float64 }

func (s *series) add(v float64) {
	if s.n == 0 {
		s.min, s.max = v, v
	}
	s.n, s.sum, s.squares = s.n+1, s.sum+v, s.squares+v*v
	s.min, s.max = min(s.min, v), max(s.max, v)
}

func (s series) mean() float64 { return s.sum / s.n }
func (s series) std() float64  { return math.Sqrt(max(s.squares/s.n-s.mean()*s.mean(), 0)) }

// watchAt runs the farm for a span, and sums up the first turbine's signals.
func watchAt(f *Farm, span, step time.Duration) (all [numSignals]series) {
	for range span / step {
		f.Step(step)
		for i, v := range f.Values(0) {
			all[i].add(v)
		}
	}
	return all
}

func watch(f *Farm, span time.Duration) [numSignals]series { return watchAt(f, span, time.Second) }

func between(t *testing.T, what string, got, low, high float64) {
	t.Helper()
	if !(got >= low && got <= high) {
		t.Errorf("%s is %.5g, want %g to %g", what, got, low, high)
	}
}
