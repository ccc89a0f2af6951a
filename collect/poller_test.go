package collect_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"windedge/collect"
)

// scripted is a source whose n-th read, from 0, does what the function says.
type scripted struct {
	read   func(n int, s *collect.Sample) error
	began  []time.Duration // since midnight
	closed bool
}

func (s *scripted) Read(_ context.Context, sample *collect.Sample) error {
	now := time.Now()
	s.began = append(s.began, now.Sub(now.Truncate(24*time.Hour)))
	return s.read(len(s.began)-1, sample)
}

func (s *scripted) Close() error {
	s.closed = true
	return nil
}

// poll runs a poller on the test's own clock, from 7 ms after midnight.
func poll(t *testing.T, s *scripted, interval, span time.Duration, deliver func(*collect.Sample, int, error)) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(7 * time.Millisecond)
		ctx, cancel := context.WithTimeout(t.Context(), span)
		defer cancel()
		scales := []collect.Scale{{Factor: 0.1, Offset: -40}, {Factor: 1}}
		(&collect.Poller{Source: s, Interval: interval, Scales: scales, Clock: collect.SystemClock(), Deliver: deliver}).Run(ctx)
	})
	if !s.closed {
		t.Error("the source was not closed")
	}
}

func TestScheduleDoesNotDrift(t *testing.T) {
	s := &scripted{read: func(n int, _ *collect.Sample) error {
		time.Sleep(time.Duration(n%17) * time.Millisecond)
		return nil
	}}
	poll(t, s, 20*time.Millisecond, 10*time.Minute, func(*collect.Sample, int, error) {})
	if len(s.began) != 30_000 || s.began[0] != 20*time.Millisecond || s.began[29_999] != 10*time.Minute {
		t.Errorf("%d polls, from %v to %v; want 30000, from 20ms to 10m", len(s.began), s.began[0], s.began[len(s.began)-1])
	}
}

func TestOverrunSkipsPollsAndKeepsThePhase(t *testing.T) {
	took := []time.Duration{130, 0, 380, 0, 0}
	s := &scripted{read: func(n int, _ *collect.Sample) error {
		time.Sleep(took[n] * time.Millisecond)
		return nil
	}}
	var skipped []int
	poll(t, s, 100*time.Millisecond, 850*time.Millisecond, func(_ *collect.Sample, n int, _ error) { skipped = append(skipped, n) })
	const ms = time.Millisecond
	if want := []time.Duration{100 * ms, 230 * ms, 300 * ms, 700 * ms, 800 * ms}; !slices.Equal(s.began, want) {
		t.Errorf("polls at %v, want %v", s.began, want)
	}
	if want := []int{0, 0, 0, 3, 0}; !slices.Equal(skipped, want) {
		t.Errorf("skipped %v, want %v", skipped, want)
	}
}

func TestBackOffAndRecovery(t *testing.T) {
	s := &scripted{read: func(n int, _ *collect.Sample) error {
		if n < 8 {
			return errors.New("refused")
		}
		return nil
	}}
	poll(t, s, 250*time.Millisecond, 18600*time.Millisecond, func(*collect.Sample, int, error) {})
	var got []float64
	for _, at := range s.began {
		got = append(got, at.Seconds())
	}
	if want := []float64{0.25, 0.5, 0.75, 1.25, 2.25, 4.25, 8.25, 13.25, 18.25, 18.5}; !slices.Equal(got, want) {
		t.Errorf("polls at %v s, want %v", got, want)
	}
}

func TestValuesAreScaledAndFaultsKept(t *testing.T) {
	bad := errors.New("illegal address")
	s := &scripted{read: func(_ int, sample *collect.Sample) error {
		sample.Set(0, 650)
		sample.Fail(1, bad)
		return nil
	}}
	delivered := 0
	poll(t, s, time.Second, 2*time.Second, func(got *collect.Sample, _ int, err error) {
		delivered++
		if err != nil || got.Values[0] != 25 || !math.IsNaN(got.Values[1]) || got.Faults[1] != bad {
			t.Errorf("got %v, %v", got, err)
		}
	})
	if delivered != 2 {
		t.Errorf("%d samples, want 2", delivered)
	}
}
