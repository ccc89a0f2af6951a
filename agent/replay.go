package agent

import (
	"context"
	"maps"
	"math"
	"slices"
	"time"

	"windedge/agent/config"
	"windedge/collect/replay"
	"windedge/compute"
	"windedge/compute/baseline"
	"windedge/compute/record"
	"windedge/compute/signal"
)

// replayStream stands where a stored record has its store's name.
const replayStream = "replay"

// OpenFiles reads and surveys files of samples for the site that cfg describes.
// progress may be nil.
func OpenFiles(ctx context.Context, cfg *config.Config, files []string, progress func(done, total int64)) (*replay.Data, error) {
	site := replay.Site{Window: cfg.Compute.Window, Aliases: cfg.Aliases, Spec: specsOf(cfg)}
	site.Signals = slices.Collect(maps.Keys(cfg.Signals))
	for _, a := range cfg.Assets {
		if site.Assets = append(site.Assets, a.ID); a.Kind != compute.Turbine {
			site.Masts = append(site.Masts, a.ID)
		}
		site.Signals = slices.AppendSeq(site.Signals, maps.Keys(a.Heights))
	}
	for _, s := range cfg.Sources {
		for _, spec := range s.Signals {
			site.Signals = append(site.Signals, spec.Name)
		}
	}
	slices.Sort(site.Signals)
	site.Signals = slices.Compact(site.Signals)
	return replay.Open(ctx, files, cfg.Replay, site, progress)
}

// Replay runs data through the engine that live samples go through, and passes
// each record to emit. It stops at emit's first error.
func Replay(ctx context.Context, cfg *config.Config, data *replay.Data, emit func(record.Record) error) error {
	_, err := run(ctx, filePlan(cfg, data.Feeds()), data, emit)
	return err
}

// Learn runs data through the engine and returns the baselines that all of it
// gives. missing names each turbine that it was not enough for, and why.
func Learn(ctx context.Context, cfg *config.Config, data *replay.Data) (learned *baseline.File, missing, err error) {
	plan := filePlan(cfg, data.Feeds())
	plan.Learn, plan.Farm.Baseline, plan.Farm.Fit = math.MaxInt64, nil, true
	for i := range plan.Assets {
		plan.Assets[i].Baseline = nil
	}
	engine, err := run(ctx, plan, data, func(record.Record) error { return nil })
	if err != nil {
		return nil, nil, err
	}
	learned, missing = engine.Baselines()
	return learned, missing, nil
}

func run(ctx context.Context, plan compute.Plan, data *replay.Data, emit func(record.Record) error) (*compute.Engine, error) {
	var seq uint64
	var failed error
	feeds := data.Feeds()
	engine, err := compute.New(plan, func(r record.Record) {
		if seq++; failed == nil {
			r.Stream, r.Seq = replayStream, seq
			failed = emit(r)
		}
	})
	if err != nil {
		return nil, err
	}

	// An asset gets no summaries after its last row, though others go on.
	ends := lastFeeds(feeds)
	finishBefore := func(t time.Time) {
		for ; len(ends) > 0 && feeds[ends[0]].Last.Before(t); ends = ends[1:] {
			engine.Finish(ends[0])
		}
	}
	err = data.Each(ctx, func(feed int, t time.Time, r replay.Row) error {
		if finishBefore(t); r.Held > 0 {
			engine.AddAlarm(feed, t, r.Values[0], r.Held)
		} else {
			engine.Add(feed, t, compute.Row{Values: r.Values, Std: r.Std, Min: r.Min, Max: r.Max})
		}
		return failed
	})
	if err != nil {
		return nil, err
	}
	for _, feed := range ends {
		engine.Finish(feed)
	}
	return engine, failed
}

// lastFeeds returns the index of each asset's last feed to end, earliest first.
func lastFeeds(feeds []replay.Feed) []int {
	last := map[string]int{}
	for i, f := range feeds {
		if j, ok := last[f.Asset]; !ok || f.Last.After(feeds[j].Last) {
			last[f.Asset] = i
		}
	}
	ends := slices.Sorted(maps.Values(last))
	slices.SortStableFunc(ends, func(i, j int) int { return feeds[i].Last.Compare(feeds[j].Last) })
	return ends
}

// filePlan describes the files' assets as the configuration does. One that it
// does not know has no figures.
func filePlan(cfg *config.Config, feeds []replay.Feed) compute.Plan {
	plan := sitePlan(cfg)
	plan.Assets, plan.Farm.Listen = slices.Clone(plan.Assets), false
	index := map[string]int{}
	for i, a := range plan.Assets {
		index[a.ID] = i
	}
	specOf := specsOf(cfg)
	for _, f := range feeds {
		id := f.Asset
		if _, known := index[id]; !known && cfg.Aliases[id] != "" {
			id = cfg.Aliases[id]
		}
		i, known := index[id]
		if !known {
			i, index[id] = len(plan.Assets), len(plan.Assets)
			plan.Assets = append(plan.Assets, compute.Asset{Kind: kindOf(f.Asset, feeds)})
		}
		asset := &plan.Assets[i]
		asset.ID = f.Asset // the name that the files use
		if f.Codes != nil {
			asset.Alarms = withLogged(asset.Alarms, f.Codes)
		}
		feed := compute.Feed{Asset: asset.ID, Interval: f.Interval, Statistics: f.Statistics}
		for _, name := range f.Signals {
			spec := specOf(id, name)
			if slices.Contains(f.Worded, name) {
				spec.Kind = signal.State
			}
			feed.Signals = append(feed.Signals, spec)
		}
		plan.Feeds = append(plan.Feeds, feed)
	}
	return plan
}

// specsOf returns a function that describes a signal of the asset with an id.
func specsOf(cfg *config.Config) func(id, name string) signal.Spec {
	polled, rated := map[[2]string]signal.Spec{}, map[string]float64{}
	for _, s := range cfg.Sources {
		for _, spec := range s.Signals {
			polled[[2]string{s.Asset, spec.Name}] = spec
		}
	}
	for _, a := range cfg.Assets {
		rated[a.ID] = a.RatedPower
	}
	return func(id, name string) signal.Spec {
		if spec, ok := polled[[2]string{id, name}]; ok {
			return spec
		}
		return cfg.Signals[name].Apply(signal.Default(name, rated[id]))
	}
}

// kindOf takes an asset that is not configured for a turbine, unless it has only
// the weather while others have power.
func kindOf(asset string, feeds []replay.Feed) compute.AssetKind {
	weather := []string{signal.WindSpeed, signal.WindDirection, signal.Temperature, signal.Pressure, signal.Humidity}
	kind := compute.Turbine
	for _, f := range feeds {
		for _, name := range f.Signals {
			if f.Asset == asset && !slices.Contains(weather, signal.Family(name)) {
				return compute.Turbine
			} else if name == signal.Power {
				kind = compute.Mast
			}
		}
	}
	return kind
}
