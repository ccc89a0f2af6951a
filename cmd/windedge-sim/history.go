package main

import (
	"context"
	"runtime/debug"
	"slices"
	"time"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/compute/record"
	"windedge/compute/synth"
)

// The dynamic model is too slow for weeks, so it makes only the history's last hours.
const (
	leapInterval = time.Minute
	fastHistory  = 12 * time.Hour
)

// A past is what the agent made of the history.
type past struct {
	seq     uint64         // of its last record
	events  map[string]int // how many began, by name
	lostKWh float64
	weak    []record.Record // the underperforming events that are still open
}

// makeHistory runs the farm up to the moment of going live, into the agent's store.
func makeHistory(ctx context.Context, cfg *config.Config, farm *synth.Farm) (*past, error) {
	defer debug.SetGCPercent(debug.SetGCPercent(400)) // records are garbage at once, and the user waits
	fastFrom, end := tourStart.Add(-fastHistory), tourStart.Add(goLive)
	slots := make([][]int, len(cfg.Sources)) // a source's signals, among the farm's
	for i, s := range cfg.Sources {
		for _, spec := range s.Signals {
			slots[i] = append(slots[i], slices.Index(synth.Signals(), spec.Name))
		}
	}
	var values []float64
	sample := func(t time.Time, turbine int) []float64 {
		if d := t.Sub(farm.Now()); t.After(fastFrom) {
			farm.Step(d)
		} else {
			farm.Leap(d)
		}
		values = values[:0]
		for _, slot := range slots[turbine] {
			values = append(values, farm.Values(turbine)[slot])
		}
		return values
	}

	p := &past{events: map[string]int{}}
	var err error
	p.seq, err = agent.Backfill(ctx, cfg, agent.History{
		Start: farm.Now(), Sample: sample, Made: p.note,
		Stretches: []agent.Stretch{{Until: fastFrom, Interval: leapInterval}, {Until: end, Interval: demoPoll, Raw: true}},
	})
	if err != nil {
		return nil, err
	}
	farm.Step(end.Sub(farm.Now()))
	return p, nil
}

func (p *past) note(r record.Record) {
	switch {
	case r.Kind == record.KindSummary && r.LostKWh != nil:
		p.lostKWh += *r.LostKWh
	case r.Kind != record.KindEvent:
	case r.State == record.Begin:
		if p.events[r.Name]++; r.Name == record.Underperforming {
			p.weak = append(p.weak, r)
		}
	case r.Name == record.Underperforming:
		p.weak = slices.DeleteFunc(p.weak, func(begin record.Record) bool { return begin.Asset == r.Asset })
	}
}
