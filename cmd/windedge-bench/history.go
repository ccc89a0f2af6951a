//go:build linux

package main

import (
	"context"
	"math/rand/v2"
	"path/filepath"
	"time"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/compute/record"
	"windedge/compute/synth"
)

// aged is the daemon on a store that has seen days of changing weather, so that
// what it learns has grown.
func (b bench) aged(ctx context.Context) subject {
	s := b.daemon(agedName)
	prepare := s.prepare
	s.prepare = func(p *plant, broker, dir string) ([]string, error) {
		command, err := prepare(p, broker, dir)
		if err != nil {
			return nil, err
		}
		cfg, err := config.Load(filepath.Join(dir, configName), config.NeedSources)
		if err != nil {
			return nil, err
		}
		return command, backfill(ctx, cfg, p.load, b.history)
	}
	return s
}

// backfill makes a sample a minute, in windows of the usual length. It ends a day
// ago, so the daemon begins with the daily reports, which are its largest commit.
func backfill(ctx context.Context, cfg *config.Config, l load, days int) error {
	end := time.Now().AddDate(0, 0, -1)
	farm, err := synth.New(synth.Scenario{Seed: 1, Turbines: l.devices, Start: end.AddDate(0, 0, -days).Truncate(time.Hour)})
	if err != nil {
		return err
	}
	cfg.Compute.Window = config.Default().Compute.Window
	noise, values := rand.New(rand.NewPCG(1, 1)), make([]float64, l.tags)
	_, err = agent.Backfill(ctx, cfg, agent.History{
		Start: farm.Now(), Stretches: []agent.Stretch{{Until: end, Interval: time.Minute}}, Made: func(record.Record) {},
		Sample: func(t time.Time, device int) []float64 {
			farm.Leap(t.Sub(farm.Now()))
			fillValues(values, farm.Values(device), noise)
			return values
		},
	})
	return err
}
