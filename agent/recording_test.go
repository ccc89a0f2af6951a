package agent

import (
	"slices"
	"testing"
	"time"

	"windedge/agent/internal/recorder"
	"windedge/store"
)

// recorded returns the times of an asset's samples in the ring or the captures.
func (b *bubble) recorded(blocks func(from, to time.Time, each func(store.Block) error) error, asset string) (times []time.Time) {
	b.t.Helper()
	err := blocks(time.Time{}, time.Time{}, func(block store.Block) error {
		r, err := recorder.NewReader(block)
		if err != nil {
			return err
		}
		for r.Asset == asset && r.Next() {
			times = append(times, r.Time)
		}
		return r.Err()
	})
	if err != nil {
		b.t.Fatal(err)
	}
	return times
}

func TestCaptureOutlivesTheRing(t *testing.T) {
	inBubble(t, func(b *bubble) {
		sources := bubbleT02 + bubbleT01 + "tags.alarm = { holding = 2 }"
		b.values["alarm"] = 0
		b.start("store.max_size = \"600kB\"\n" + bubbleSite + sources)
		b.until(onDay("10:17:00"))
		b.with(func() { b.values["alarm"] = 31 })
		b.until(onDay("10:18:00"))
		b.stop() // before the capture is complete
		b.start("store.max_size = \"600kB\"\n" + bubbleSite + sources)
		for b.agent.store.Health().RawFrom.Before(onDay("10:30:00")) {
			b.until(b.clock.Now().Add(time.Hour))
		}

		got := b.recorded(b.agent.store.CaptureBlocks, "T01")
		around := slices.DeleteFunc(slices.Clone(got), func(t time.Time) bool {
			return t.Before(onDay("10:12:00")) || !t.Before(onDay("10:19:00"))
		})
		if len(around) != 420 || len(got) > 420+2*31 {
			b.t.Errorf("%d samples are captured, %d of the 420 around the alarm", len(got), len(around))
		}
		if other := b.recorded(b.agent.store.CaptureBlocks, "T02"); len(other) != 0 {
			b.t.Errorf("%d samples of a turbine without an event", len(other))
		}
	})
}

func TestRecorderCanBeTurnedOff(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start(bubbleSite + bubbleT01)
		b.until(onDay("10:01:00"))
		b.reload("store.recorder = false\n" + bubbleSite + bubbleT01)
		b.until(onDay("10:10:01"))
		b.expectWindows("T01", "power", wantedWindow{onDay("10:00:00"), 599, nil})
		if n := len(b.recorded(b.agent.store.RawBlocks, "T01")); n != 59 {
			b.t.Errorf("%d raw samples, want the first minute's 59", n)
		}
	})
}
