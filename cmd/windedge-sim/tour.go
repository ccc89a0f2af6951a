package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"windedge/agent/uplink"
	"windedge/agent/uplink/brokertest"
	"windedge/compute/record"
	"windedge/compute/synth"
)

const (
	tourTurbines = 6

	linkCut      = 152 * time.Minute
	linkRestored = 178 * time.Minute
)

// The tour's faults, by their start. The frost that the ice brings has gone
// before T06 loses power, which in a frost could be taken for ice on the blades.
var tourFaults = []struct {
	synth.Fault
	begins, ends string
}{
	{
		synth.Fault{Turbine: "T04", Kind: synth.YawError, At: 11 * time.Minute, For: 80 * time.Minute, Size: 18},
		"T04 turns 18° out of the wind. Its η falls; after six windows, expect yaw_misaligned.",
		"T04 faces the wind again.",
	},
	{
		synth.Fault{Turbine: "T02", Kind: synth.FrozenLog, At: 23 * time.Minute, For: 18 * time.Minute},
		"T02's controller starts to repeat its last values. Expect frozen_log.",
		"T02's values move again.",
	},
	{
		synth.Fault{Turbine: "T03", Kind: synth.IcedSensors, At: 51 * time.Minute, For: 28 * time.Minute},
		"In a frost, T03's anemometer and vane ice up while it runs on. Expect icing_sensor.",
		"T03's sensors thaw.",
	},
	{
		synth.Fault{Turbine: "T05", Kind: synth.Stop, At: 96 * time.Minute, For: 19 * time.Minute, Code: 3110},
		"T05 trips with alarm 3110 in a good wind. Expect alarm, then stopped.",
		"T05 is reset and starts.",
	},
	{
		synth.Fault{Turbine: "T06", Kind: synth.PowerLoss, At: 121 * time.Minute, For: 28 * time.Minute, Size: 0.85},
		"T06 loses 15 % of its power, and its controller says nothing. Watch its η.",
		"T06 is repaired.",
	},
}

func tourScenario() synth.Scenario {
	s := synth.Scenario{
		Seed: 1, Start: time.Date(2026, 4, 20, 6, 0, 0, 0, time.UTC),
		Turbines: tourTurbines, RatedPower: ratedPower, RotorDiameter: rotorDiameter,
		Script: func(_ time.Duration, w *synth.Weather) { w.WindSpeed = goodWind(w.WindSpeed) },
	}
	for _, f := range tourFaults {
		s.Faults = append(s.Faults, f.Fault)
	}
	return s
}

// A cue is something that the tour says, and perhaps does, at a time.
type cue struct {
	at   time.Duration
	text string
	act  func()
}

// A tour prints what the broker delivers, between the cues that explain it.
type tour struct {
	out    io.Writer
	err    error // the first from out
	plant  *plant
	window time.Duration
	cues   []cue // still to come

	shown          time.Time // the start of the latest summary
	inWindow       int       // summaries with that start
	seq            uint64    // the latest
	received, late uint64
	over           bool
}

func newTour(out io.Writer, p *plant, link *brokertest.Proxy, window time.Duration) *tour {
	t := &tour{out: out, plant: p, window: window}
	for _, f := range tourFaults {
		t.cues = append(t.cues, cue{at: f.At, text: f.begins}, cue{at: f.At + f.For, text: f.ends})
	}
	t.cues = append(t.cues,
		cue{linkCut, "The agent's link to the broker is cut. It polls on, and stores its records.", link.Cut},
		cue{linkRestored, "The link is back. The agent's next try will find it, and send the backlog.", link.Restore})
	slices.SortStableFunc(t.cues, func(a, b cue) int { return cmp.Compare(a.at, b.at) })
	return t
}

func (t *tour) printf(format string, a ...any) {
	if t.err == nil {
		_, t.err = fmt.Fprintf(t.out, format, a...)
	}
}

func (t *tour) introduce(broker, configPath string) {
	p := t.plant
	t.printf(`windedge demo: %d simulated turbines, the real agent and an MQTT broker, at %g× real time.

  T01 T03 T05    %s
  T02 T04 T06    %s
  broker         %s, topics windedge/%s/#
  configuration  %s

Each line is a record as it comes from the broker: a turbine's ten minutes, or an event.
η is power over the warranted curve's. Lines with >>> say what is done to the farm; T01
stays healthy. Summaries come every %v, and the tour takes about %v. Ctrl-C stops it.
`, tourTurbines, p.speed, p.modbus.URL(), p.opcua.URL(), broker, site, configPath,
		p.Real(t.window).Round(100*time.Millisecond), p.Real(linkRestored+2*t.window).Round(10*time.Second))
}

// run returns when ctx is done or the output fails.
func (t *tour) run(ctx context.Context, records <-chan record.Record) error {
	ticker := time.NewTicker(20 * time.Millisecond)
	defer ticker.Stop()
	for t.err == nil {
		select {
		case <-ctx.Done():
			return nil
		case r := <-records:
			t.prompt()
			t.show(r)
		case <-ticker.C:
			t.prompt()
		}
	}
	return t.err
}

// prompt gives the cues that are due.
func (t *tour) prompt() {
	for ; len(t.cues) > 0 && t.cues[0].at <= t.plant.Elapsed(); t.cues = t.cues[1:] {
		c := t.cues[0]
		if c.act != nil {
			c.act()
		}
		t.printf("\n>>> %s  %s\n", t.plant.start.Add(c.at).Format("15:04"), c.text)
	}
}

func (t *tour) show(r record.Record) {
	if r.Seq <= t.seq {
		return // sent again, as the link broke before its acknowledgement
	}
	t.seq = r.Seq
	t.received++
	if r.Kind != record.KindSummary {
		t.printf("%s\n", uplink.Line(r))
		return
	}

	if r.Start.After(t.shown) {
		t.shown, t.inWindow = r.Start, 0
		t.printf("\n")
	}
	t.inWindow++
	mark := ""
	if delay := t.plant.Now().Sub(r.Start) - t.window; delay >= t.window/2 {
		t.late++
		mark = fmt.Sprintf("  (late by %.0f min)", delay.Minutes())
	}
	t.printf("%s%s\n", uplink.Line(r), mark)

	// Records come in order, so the backlog is in once a newer window is.
	if !t.over && t.inWindow == tourTurbines && r.Start.Sub(t.plant.start) > linkRestored {
		t.over = true
		t.printf("\n>>> The tour is over. Of the agent's %d records so far, %d have arrived, %d of them late.\n"+
			">>> The farm runs on, healthy, until Ctrl-C. To go further, see docs/simulator.md.\n", t.seq, t.received, t.late)
	}
}
