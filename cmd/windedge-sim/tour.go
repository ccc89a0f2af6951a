package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"windedge/agent/uplink"
	"windedge/agent/uplink/brokertest"
	"windedge/compute/record"
)

// A cue is something that the tour says, and perhaps does, at a time.
type cue struct {
	at   time.Duration // since the tour's start
	text string
	act  func()
}

// A tour prints what the broker delivers, between the cues that explain it.
type tour struct {
	out    io.Writer
	err    error // the first from out
	plant  *plant
	window time.Duration
	cues   []cue           // still to come
	open   []record.Record // the history's verdicts, still to be shown

	shown          time.Time // the start of the latest summary
	seq, before    uint64    // the latest, and the history's last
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
`, len(demoLayout), p.speed, p.modbus.URL(), p.opcua.URL(), broker, site, configPath)
}

// recount sums up the history, which is in the store and not on the broker.
func (t *tour) recount(p *past) {
	t.seq, t.before = p.seq, p.seq
	t.printf("It made %d records, learned how the turbines compare, and found %.0f MWh lost. Its events:\n", p.seq, p.lostKWh/1000)
	line := " "
	for _, name := range slices.Sorted(maps.Keys(p.events)) {
		if len(line) > 70 {
			t.printf("%s\n", line)
			line = " "
		}
		line += fmt.Sprintf(" %d %s,", p.events[name], name)
	}
	t.printf("%s\n", strings.TrimSuffix(line, ","))

	text := fmt.Sprintf("%s has been %.0f %% down for %.0f hours, and its controller says nothing. Expect underperforming.",
		hiddenLoss.Turbine, 100*(1-hiddenLoss.Size), -hiddenLoss.At.Hours())
	t.cues = slices.Insert(t.cues, 0, cue{at: goLive, text: text})
	t.open = p.weak
}

// invite says where the page is, if there is one, and how to read what follows.
func (t *tour) invite(page string) {
	p := t.plant
	if page != "" {
		t.printf("\nThe page is at http://%s/\n", page)
	}
	t.printf(`
Each line is a record as it comes from the broker: a turbine's ten minutes, an event, or the
farm. A turbine's η is its power over the warranted curve's; the farm's compares it with its
neighbours, in %%. Lines with >>> say what is done to the farm; T01 stays healthy.
Summaries come every %v, and the tour takes about %v. Ctrl-C stops it.
`, p.Real(t.window).Round(100*time.Millisecond), p.Real(linkRestored+2*t.window).Round(10*time.Second))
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
	for ; len(t.cues) > 0 && t.cues[0].at <= t.plant.Now().Sub(tourStart); t.cues = t.cues[1:] {
		c := t.cues[0]
		if c.act != nil {
			c.act()
		}
		t.printf("\n>>> %s  %s\n", tourStart.Add(c.at).Format("15:04"), c.text)
	}
	for ; len(t.open) > 0; t.open = t.open[1:] {
		t.printf("%s  (from the history)\n", uplink.Line(t.open[0]))
	}
}

func (t *tour) show(r record.Record) {
	if r.Seq <= t.seq {
		return // sent again, as the link broke before its acknowledgement
	}
	t.seq = r.Seq
	t.received++
	if r.Kind == record.KindSummary && r.Start.After(t.shown) {
		t.shown = r.Start
		t.printf("\n")
	}
	mark := ""
	ofWindow := r.Kind == record.KindSummary || r.Kind == record.KindFarm
	if delay := t.plant.Now().Sub(r.Start) - t.window; ofWindow && delay >= t.window/2 {
		t.late++
		mark = fmt.Sprintf("  (late by %.0f min)", delay.Minutes())
	}
	t.printf("%s%s\n", uplink.Line(r), mark)

	// Records come in order, so the backlog is in once a newer window is.
	if !t.over && r.Kind == record.KindFarm && r.Start.Sub(tourStart) > linkRestored {
		t.over = true
		t.printf("\n>>> The tour is over. Of the agent's %d live records so far, %d have arrived, %d of them late.\n"+
			">>> The farm runs on until Ctrl-C. To go further, see docs/simulator.md.\n", t.seq-t.before, t.received, t.late)
	}
}
