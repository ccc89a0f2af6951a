package agent

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"windedge/agent/config"
	"windedge/compute"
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

	memoryPerTurbine = 50_000 // fully grown
	memoryPerPair    = 200
)

// sizes are measured on records and a checkpoint that the configuration's own
// engine makes from made-up samples.
type sizes struct {
	dictionary []byte // typical text, for the store to compress records by
	window     int64  // bytes that one window's records take in the store
	day        int64  // and a day's reports
	state      int64  // checkpoint and memory, fully grown
}

func measure(cfg *config.Config) sizes {
	const samples = 7 // in each of two windows
	var made []record.Record
	plan := livePlan(cfg)
	engine, err := compute.New(plan, func(r record.Record) {
		if r.Summary != nil {
			made = append(made, r)
		}
	})
	if err != nil {
		return sizes{}
	}
	rng := rand.New(rand.NewPCG(1, 1))
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	var s sizes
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
			engine.Add(f, start.Add(time.Duration(i)*cfg.Compute.Window/samples+time.Millisecond), compute.Row{Values: values})
		}
	}
	s.state = int64(len(engine.Checkpoint().Bytes()))
	engine.Advance(start.Add(2 * cfg.Compute.Window))

	// The first window's records are the dictionary for the second's.
	for _, r := range made {
		r.Flags = []string{} // the samples were few, which real ones will not be
		for name, st := range r.Signals {
			st.Coverage = 1
			r.Signals[name] = st
		}
	}
	first, second := made[:len(made)/2], made[len(made)/2:]
	first = slices.CompactFunc(first, func(a, b record.Record) bool { return len(a.Signals) == len(b.Signals) })
	s.dictionary = bytes.Join(encode(first[:min(len(first), 4)], discard), nil)
	s.window = store.StoredSize(encode(second, discard), s.dictionary)

	n := polledTurbines(cfg)
	s.day = n * reportSize
	s.state += n*memoryPerTurbine + n*(n-1)*memoryPerPair
	if n > 1 {
		s.window += farmSize + n*farmPerTurbine
	}
	return s
}

func polledTurbines(cfg *config.Config) (n int64) {
	for _, a := range cfg.Assets {
		if a.Kind == compute.Turbine && slices.ContainsFunc(cfg.Sources, func(s config.Source) bool { return s.Asset == a.ID }) {
			n++
		}
	}
	return n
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
