package agent

import (
	"strings"
	"testing"
	"time"
)

// step moves the wall clock as the next poll falls due.
func (b *bubble) step(to time.Time) { b.clock.set(to.Add(-time.Millisecond)) }

func (b *bubble) expectStep(seconds float64) {
	b.t.Helper()
	if e := b.events("clock_step"); len(e) != 1 || *e[0].Step != seconds || e[0].Asset != "box" {
		b.t.Errorf("clock_step events: %+v", e)
	}
	if e := b.events("no_data"); len(e) != 0 {
		b.t.Errorf("a step is no gap, but: %+v", e[0])
	}
	if missed := b.agent.Status().Sources[0].Missed; missed != 0 {
		b.t.Errorf("%d polls were missed", missed)
	}
}

func TestClockStepClosesFlagsAndRealigns(t *testing.T) {
	for name, step := range map[string]time.Duration{"forward": time.Hour, "back": -time.Hour} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(b *bubble) {
				b.start(bubbleSite + bubbleT01)
				b.until(onDay("10:04:00"))
				b.step(onDay("10:04:00").Add(step))
				b.until(onDay("10:20:01").Add(step))
				b.expectWindows("T01", "power",
					wantedWindow{onDay("10:00:00"), 239, []string{"clock_step"}},
					wantedWindow{onDay("10:00:00").Add(step), 360, []string{"clock_step"}},
					wantedWindow{onDay("10:10:00").Add(step), 600, map[bool][]string{true: {"clock_step"}}[step < 0]})
				b.expectStep(step.Seconds())
			})
		})
	}
}

func TestLeapSecondIsNoStepAndRepeatsNoStamp(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start(bubbleSite + bubbleT01 + `interval = "100ms"`)
		b.until(onDay("10:04:00"))
		b.step(onDay("10:03:59"))
		b.until(onDay("10:10:01"))
		b.expectWindows("T01", "power", wantedWindow{onDay("10:00:00"), 5999 + 10, nil})
		times := b.recorded(b.agent.store.RawBlocks, "T01")
		for i := 1; i < len(times); i++ {
			if !times[i].After(times[i-1]) {
				b.t.Fatalf("a sample at %v follows one at %v", times[i], times[i-1])
			}
		}
	})
}

func TestUnsetClockFlagsItsRecordsUntilItIsSet(t *testing.T) {
	inBubble(t, func(b *bubble) {
		epoch := time.Unix(0, 0)
		b.clock.set(epoch)
		b.start(bubbleSite + bubbleT01)
		b.until(epoch.Add(13 * time.Minute))
		if f := b.agent.Status().Faults; len(f) != 1 || !strings.Contains(f[0], "clock_unsynced") {
			b.t.Errorf("faults while unset: %q", f)
		}
		b.step(onDay("10:08:00"))
		b.until(onDay("10:20:01"))

		b.expectWindows("T01", "power",
			wantedWindow{epoch, 599, []string{"clock_unsynced"}},
			wantedWindow{epoch.Add(10 * time.Minute), 180, []string{"clock_step", "clock_unsynced"}},
			wantedWindow{onDay("10:00:00"), 120, []string{"clock_step"}},
			wantedWindow{onDay("10:10:00"), 600, nil})
		b.expectStep(float64(onDay("09:55:00").Unix()))
		if e := b.events("clock_unsynced"); len(e) != 2 || *e[1].Seconds != 780 {
			b.t.Errorf("clock_unsynced events: %+v", e)
		}
		if f := b.agent.Status().Faults; len(f) != 0 {
			b.t.Errorf("faults once set: %q", f)
		}
	})
}

func TestBootIn1970KeepsTheOpenWindowAndTellsTheDowntime(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start(bubbleSite + bubbleT01)
		b.until(onDay("10:05:00"))
		b.stop()
		epoch := time.Unix(0, 0)
		b.clock.set(epoch)
		b.start(bubbleSite + bubbleT01)
		b.until(epoch.Add(2 * time.Minute))
		b.step(onDay("12:07:00"))
		b.until(onDay("12:10:01"))

		b.expectWindows("T01", "power",
			wantedWindow{onDay("10:00:00"), 299, []string{"clock_step"}},
			wantedWindow{epoch, 119, []string{"clock_step", "clock_unsynced"}},
			wantedWindow{onDay("12:00:00"), 180, []string{"clock_step"}})
		if e := b.events("no_data"); len(e) != 2 || e[1].Start.Sub(onDay("10:05:00")).Abs() > time.Second || int(*e[1].Seconds+0.5) != 7200 {
			b.t.Errorf("no_data events: %+v", e)
		}
	})
}
