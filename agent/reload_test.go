package agent

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/compute/record"
	"windedge/store"
)

var bubbleT02 = strings.NewReplacer("T01", "T02", "502", "503").Replace(`[[turbine]]
	id = "T01"
	rated_power = 2000
` + bubbleT01)

func TestReloadAddsAndRemovesTagsInsideAWindow(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start(bubbleSite + bubbleT01 + "tags.oil = { holding = 2 }")
		b.until(onDay("10:04:00"))
		b.reload(bubbleSite + "[[source]]\ntags.brake = { holding = 3 }" + strings.TrimPrefix(bubbleT01, "[[source]]"))
		b.until(onDay("10:20:01"))

		first, second := onDay("10:00:00"), onDay("10:10:00")
		b.expectWindows("T01", "power", wantedWindow{first, 599, nil}, wantedWindow{second, 600, nil})
		b.expectWindows("T01", "brake", wantedWindow{first, 360, nil}, wantedWindow{second, 600, nil})
		s := b.summaries("T01")
		if _, ok := s[1].Signals["oil"]; ok || *s[1].Signals["wind_speed"].Mean != 8 || s[0].Signals["brake"].Coverage != 0.6 {
			b.t.Errorf("first %+v, second %+v", s[0].Signals, s[1].Signals)
		}
	})
}

func TestReloadAddsAndRemovesTurbinesAndLeavesOthersAlone(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start(bubbleSite + bubbleT01)
		b.until(onDay("10:04:00"))
		b.reload(bubbleSite + bubbleT02 + bubbleT01) // T01's feed moves
		b.until(onDay("10:13:00"))
		b.reload(bubbleSite + bubbleT01)
		b.until(onDay("10:30:01"))

		first, second := onDay("10:00:00"), onDay("10:10:00")
		b.expectWindows("T01", "power", wantedWindow{first, 599, nil}, wantedWindow{second, 600, nil}, wantedWindow{onDay("10:20:00"), 600, nil})
		b.expectWindows("T02", "power", wantedWindow{first, 360, nil}, wantedWindow{second, 180, nil})
		if b.opens["T01"] != 1 {
			b.t.Errorf("T01 was connected to %d times", b.opens["T01"])
		}
		if n := len(b.recorded(b.agent.store.RawBlocks, "T02")); n != 540 {
			b.t.Errorf("%d raw samples of T02, want 540", n)
		}
	})
}

func TestReloadChangesTheWindowAndTheRate(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start(bubbleSite + bubbleT01)
		b.until(onDay("10:05:00"))
		b.reload("compute.window = \"1m\"\n" + bubbleSite + bubbleT01 + `interval = "100ms"`)
		b.until(onDay("10:11:01"))
		b.expectWindows("T01", "power", wantedWindow{onDay("10:00:00"), 299 + 3000, nil}, wantedWindow{onDay("10:10:00"), 600, nil})
	})
}

func TestReloadShortensTheCheckpointAtOnce(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start("store.checkpoint = \"10m\"\n" + bubbleSite + bubbleT01)
		b.reload("store.checkpoint = \"5s\"\n" + bubbleSite + bubbleT01)
		b.until(onDay("10:01:00"))
		if to := b.agent.store.Health().RawTo; to.Before(onDay("10:00:54")) {
			b.t.Errorf("the last commit was at %v", to)
		}
	})
}

func TestBaselineSurvivesChangedTagsAndTurbines(t *testing.T) {
	inBubble(t, func(b *bubble) {
		const site = "farm.learn = \"1d\"\nstore.checkpoint = \"10m\"\n" + bubbleSite
		const t01 = bubbleT01 + "interval = \"1m\"\n"
		baselineAfter := func(d time.Duration) string {
			for end := b.clock.Now().Add(d); b.clock.Now().Before(end); time.Sleep(time.Minute) {
				now := b.clock.Now()
				wind := float64(5+now.Minute()/10) + float64(now.Minute()%2)/10
				b.with(func() { b.values["wind_speed"], b.values["power"] = wind, 1.5*wind*wind*wind })
			}
			all := b.summaries("T01")
			return all[len(all)-1].Baseline
		}
		b.start(site + t01)
		if got := baselineAfter(20 * time.Hour); got != "learning" {
			b.t.Fatalf("after 20 hours it is %q", got)
		}
		b.reload(site + bubbleT02 + "interval = \"1m\"\n" + t01 + "tags.oil = { holding = 2 }")
		if got := baselineAfter(5 * time.Hour); got != "learned" {
			b.t.Fatalf("5 hours after a reload it is %q", got)
		}
		b.reload(site + t01)
		b.stop()
		b.start(site + t01 + "tags.brake = { holding = 3 }")
		if got := baselineAfter(30 * time.Minute); got != "learned" {
			b.t.Errorf("after a reload and a restart it is %q", got)
		}
	})
}

func TestRefusedReloadIsAFaultUntilOneIsTaken(t *testing.T) {
	inBubble(t, func(b *bubble) {
		b.start(bubbleSite + bubbleT01)
		refused := func() bool {
			return strings.Contains(strings.Join(b.agent.Status().Faults, "\n"), "reload was refused")
		}
		wrong := errors.New("line 2 is wrong")
		if err := b.agent.Reload(func() (*config.Config, error) { return nil, wrong }); err != wrong || !refused() {
			b.t.Errorf("%v, with the faults %q", err, b.agent.Status().Faults)
		}
		if b.reload(bubbleSite + bubbleT01); refused() {
			b.t.Error("the fault stays")
		}
	})
}

// Boxes that are made from one card must not give the same seqs to different records.
func TestAnotherNameBeginsAnotherStream(t *testing.T) {
	inBubble(t, func(b *bubble) {
		named := func(name string) string { return strings.Replace(bubbleSite, "box", name, 1) + bubbleT01 }
		b.start(named("first"))
		b.until(onDay("10:10:01"))
		b.stop()
		b.start(named("second"))
		b.until(onDay("10:20:01"))
		b.reload(named("third"))
		b.until(onDay("10:30:01"))
		b.stop()
		b.start(named("third"))
		b.until(onDay("10:40:01"))

		var got []string
		streams := map[string]int{}
		b.agent.store.Records(func(stored store.Record) error {
			if streams[stored.Stream] == 0 {
				streams[stored.Stream] = len(streams) + 1
			}
			got = append(got, fmt.Sprint(orFatal(record.Parse(stored.Data))(b.t).Agent, " ", streams[stored.Stream], ":", stored.Seq))
			return nil
		})
		if want := []string{"first 1:1", "second 2:1", "third 3:1", "third 3:2"}; !slices.Equal(got, want) {
			b.t.Errorf("%q, want %q", got, want)
		}
	})
}
