package agent

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

// The first poll is one interval after the start, so the first window lacks one.

func TestEveryPollIsInItsWindow(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start(bubbleSite + bubbleT01 + `interval = "100ms"`)
		b.until(onDay("10:20:01"))
		b.expectWindows("T01", "power", wantedWindow{onDay("10:00:00"), 5999, nil}, wantedWindow{onDay("10:10:00"), 6000, nil})
		if s := b.summaries("T01")[1].Signals["wind_speed"]; *s.Mean != 8 || *s.Min != 7 || *s.Max != 9 || s.Coverage != 1 {
			b.t.Errorf("wind_speed: %+v", s)
		}
	})
}

func TestRestartInsideAWindowGivesOneRecord(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.values["power"] = 400
		b.start(bubbleSite + bubbleT01)
		b.until(onDay("10:05:01"))
		b.stop()
		b.values["power"] = 1000
		b.until(onDay("10:07:30"))
		b.start(bubbleSite + bubbleT01)
		b.until(onDay("10:10:01"))

		b.expectWindows("T01", "power", wantedWindow{onDay("10:00:00"), 450, nil})
		if s := b.summaries("T01")[0].Signals["power"]; *s.Mean != 600 || s.Coverage != 0.75 {
			b.t.Errorf("mean %v and coverage %v, want 600 and 0.75", *s.Mean, s.Coverage)
		}
	})
}

func TestPowerCutLosesOnlyWhatFollowedTheCheckpoint(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start(bubbleSite + bubbleT01)
		b.until(onDay("10:05:20"))
		file := filepath.Join(b.dir, "data", "windedge.db")
		atTheCut, err := os.ReadFile(file)
		b.stop()
		if err := errors.Join(err, os.WriteFile(file, atTheCut, 0o600)); err != nil {
			b.t.Fatal(err)
		}
		b.start(bubbleSite + bubbleT01)
		b.until(onDay("10:10:01"))
		// Checkpoints are 27 s apart. The poll at 10:04:57 races one; the 22 after it are lost.
		if s := b.summaries("T01"); len(s) != 1 || !slices.Contains([]int{576, 577}, s[0].Signals["power"].Count) {
			b.t.Errorf("got %d summaries: %+v", len(s), s[0].Signals)
		}
	})
}

func TestDowntimeIsANoDataEvent(t *testing.T) {
	for _, tc := range []struct {
		name      string
		off       time.Duration
		summaries int
	}{
		{"half an hour is filled with empty summaries", 30 * time.Minute, 4},
		{"a month is not", 30 * 24 * time.Hour, 2},
	} {
		t.Run(tc.name, func(t *testing.T) {
			inBubble(t, func(b *bubble) {
				b.start(bubbleSite + bubbleT01)
				b.until(onDay("10:05:00"))
				b.stop()
				time.Sleep(tc.off)
				b.start(bubbleSite + bubbleT01)
				b.until(onDay("10:10:01").Add(tc.off))

				e := b.events("no_data")
				if len(e) != 2 || e[0].State != "begin" || !e[1].Start.Equal(onDay("10:05:00")) || *e[1].Seconds != tc.off.Seconds() {
					b.t.Fatalf("no_data events: %+v", e)
				}
				if got := len(b.summaries("T01")); got != tc.summaries {
					b.t.Errorf("%d summaries, want %d", got, tc.summaries)
				}
			})
		})
	}
}

func TestOutageGivesEmptySummariesAndLittleLog(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start(bubbleSite + bubbleT01)
		b.until(onDay("10:10:00"))
		b.with(func() { b.down = errors.New("connection refused") })
		b.until(onDay("10:15:00"))
		b.with(func() { b.down = errors.New("certificate refused") })
		b.until(onDay("10:20:00"))
		if s := b.agent.Status(); !slices.Equal(s.Faults, []string{"T01: certificate refused"}) || s.Sources[0].OK {
			b.t.Errorf("status in the outage: %+v", s)
		}
		b.with(func() { b.down, b.values["power"] = nil, math.NaN() })
		b.until(onDay("10:21:00"))

		b.expectWindows("T01", "power", wantedWindow{onDay("10:00:00"), 599, nil}, wantedWindow{onDay("10:10:00"), 0, []string{"no_data"}})
		if s := b.agent.Status(); !slices.Equal(s.Faults, []string{"T01 power: the value is not a finite number"}) || !s.Sources[0].OK {
			b.t.Errorf("status after it: %+v", s)
		}
		for _, words := range []string{"connection refused", "certificate refused", "source restored", "tag failing"} {
			if n := b.log.count(words); n != 1 {
				b.t.Errorf("%q is logged %d times", words, n)
			}
		}
	})
}

func TestFlappingIsOneFault(t *testing.T) {
	var f fault
	var got []news
	for i := range 100 {
		var err error
		if i < 60 && i%2 == 0 {
			err = errors.New("reset on port " + string(rune('a'+i)))
		}
		if n := f.note(err, settlePolls(time.Second)); n != noNews {
			got = append(got, n)
		}
	}
	if want := []news{failing, mending, failing, failing, restored}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// Commits are made by the loop that this test holds up.
func TestHangingDiskCostsNoPoll(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start(bubbleSite + bubbleT01)
		b.agent.do(func() error {
			time.Sleep(25 * time.Minute)
			return nil
		})
		b.until(onDay("10:30:01"))
		b.expectWindows("T01", "power",
			wantedWindow{onDay("10:00:00"), 599, nil}, wantedWindow{onDay("10:10:00"), 600, nil}, wantedWindow{onDay("10:20:00"), 600, nil})
		if n := len(b.recorded(b.agent.store.RawBlocks, "T01")); n < 1799 {
			b.t.Errorf("%d raw samples of 1799", n)
		}
	})
}
