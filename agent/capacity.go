package agent

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"windedge/agent/config"
	"windedge/compute"
	"windedge/compute/farm"
	"windedge/compute/record"
	"windedge/compute/signal"
	"windedge/store"
)

// What a new engine cannot show, in bytes of the store.
const (
	headroom = 1.35 // for events, for values more varied than made-up ones, and for what a baseline adds

	reportSize     = 8000 // a turbine's daily report: 20 KB of JSON, compressed
	farmSize       = 200  // a farm record, and for each turbine in it:
	farmPerTurbine = 25

	memoryPerTurbine   = 50_000 // fully grown
	memoryPerReference = 7000   // while the farm is learning
	memoryPerPair      = 100
)

// sizes are measured on records and a checkpoint that the configuration's own
// engine makes from made-up samples.
type sizes struct {
	dictionary []byte // typical text, for the store to compress records by
	window     int64  // bytes that one window's records take in the store
	day        int64  // and a day's reports
	state      int64  // checkpoint and memory, fully grown
}

// sample runs a plan for two windows. It returns their summaries and the size of a checkpoint.
func sample(plan compute.Plan) (made []record.Record, checkpoint int64) {
	const samples = 7 // in each window
	window := plan.Settings.Window
	engine, err := compute.New(plan, func(r record.Record) {
		if r.Summary != nil {
			made = append(made, r)
		}
	})
	if err != nil {
		return nil, 0
	}
	rng := rand.New(rand.NewPCG(1, 1))
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	var values []float64
	for i := range 2 * samples {
		for f, feed := range plan.Feeds {
			values = values[:0]
			for _, spec := range feed.Signals {
				low, high := max(spec.Min, 0), min(spec.Max, 2000)
				v := low + (high-low)*(0.1+0.1*rng.Float64())
				if spec.Kind == signal.State {
					v = 0
				}
				values = append(values, v)
			}
			engine.Add(f, start.Add(time.Duration(i)*window/samples+time.Millisecond), compute.Row{Values: values})
		}
	}
	checkpoint = int64(len(engine.Checkpoint().Bytes()))
	engine.Advance(start.Add(2 * window))
	for _, r := range made {
		r.Flags = []string{} // the samples were few, which real ones will not be
		for name, st := range r.Signals {
			st.Coverage = 1
			r.Signals[name] = st
		}
	}
	return made, checkpoint
}

// measure takes the assets one at a time, and those with the same sources once.
func measure(cfg *config.Config) (s sizes) {
	plan := livePlan(cfg)
	type alike struct {
		plan  compute.Plan
		count int64
		made  []record.Record
	}
	var kinds []*alike
	for _, a := range plan.Assets {
		one := compute.Plan{Site: plan.Site, Agent: plan.Agent, Settings: plan.Settings, Assets: []compute.Asset{a}}
		for _, f := range plan.Feeds {
			if f.Asset == a.ID {
				one.Feeds = append(one.Feeds, f)
			}
		}
		i := slices.IndexFunc(kinds, func(k *alike) bool {
			return k.plan.Assets[0].Kind == a.Kind && slices.EqualFunc(k.plan.Feeds, one.Feeds, func(x, y compute.Feed) bool { return slices.Equal(x.Signals, y.Signals) })
		})
		if i < 0 {
			i, kinds = len(kinds), append(kinds, &alike{plan: one})
		}
		kinds[i].count++
	}

	// The first window's records are the dictionary for the second's.
	var firsts []record.Record
	for _, k := range kinds {
		var checkpoint int64
		if k.made, checkpoint = sample(k.plan); len(k.made) == 2 {
			firsts, s.state = append(firsts, k.made[0]), s.state+k.count*checkpoint
		}
	}
	s.dictionary = bytes.Join(encode(firsts[:min(len(firsts), 4)], discard), nil)
	for _, k := range kinds {
		if len(k.made) == 2 {
			s.window += k.count * store.StoredSize(encode(k.made[1:], discard), s.dictionary)
		}
	}

	n, compared := turbines(cfg)
	s.day = n * reportSize
	s.state += n * memoryPerTurbine
	if compared > 1 && compared <= farm.MaxTurbines {
		s.state += compared * (min(compared-1, 8)*memoryPerReference + min(compared-1, 128)*memoryPerPair)
		s.window += farmSize + compared*farmPerTurbine
	}
	return s
}

// turbines counts those that are polled, and those that the farm compares.
func turbines(cfg *config.Config) (polled, compared int64) {
	for _, a := range cfg.Assets {
		if a.Kind != compute.Turbine {
			continue
		}
		if slices.ContainsFunc(cfg.Sources, func(s config.Source) bool { return s.Asset == a.ID }) {
			polled, compared = polled+1, compared+1
		} else if cfg.Farm.Listen {
			compared++
		}
	}
	return polled, compared
}

// OfflineDays returns for about how many days the store can keep cfg's records
// while none is delivered.
func OfflineDays(cfg *config.Config) float64 { return measure(cfg).offlineDays(cfg) }

func (s sizes) offlineDays(cfg *config.Config) float64 {
	if s.window == 0 {
		return 0
	}
	daily := headroom*float64(s.window)*24/cfg.Compute.Window.Hours() + float64(s.day)
	days := float64(cfg.Store.RecordQuota()) / daily
	scale := math.Pow(10, 1-math.Floor(math.Log10(days)))
	return math.Floor(days*scale) / scale // two digits, and never more than there is
}
