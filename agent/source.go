package agent

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"reflect"
	"slices"
	"sync"
	"time"

	"windedge/agent/config"
	"windedge/agent/internal/recorder"
	"windedge/collect"
	"windedge/collect/modbus"
	"windedge/collect/opcua"
)

var errNotFinite = errors.New("the value is not a finite number")

// A source is one running poller, and its health.
type source struct {
	cfg    config.Source
	log    *slog.Logger
	cancel context.CancelFunc
	done   chan struct{}

	// Guarded by the pipeline's mu.
	feed     int
	stamp    time.Time        // of the latest sample
	recorder *recorder.Writer // nil when that is off

	mu                    sync.Mutex
	polls, missed, failed uint64
	lastSample            time.Time
	fault                 fault
	tags                  []*fault // nil for one that has never failed
}

// keepSources stops the sources that cfg changes or removes. It returns the
// others, by their index in cfg.
func (a *Agent) keepSources(cfg *config.Config) map[int]*source {
	kept := map[int]*source{}
	var gone []*source
	for _, s := range a.sources {
		same := func(c config.Source) bool { return c.Asset == s.cfg.Asset && reflect.DeepEqual(c, s.cfg) }
		if i := slices.IndexFunc(cfg.Sources, same); i >= 0 && cfg.Store.Recorder == a.cfg.Store.Recorder {
			kept[i] = s
		} else {
			gone = append(gone, s)
		}
	}
	stopSources(gone)
	return kept
}

// startSources makes cfg the configuration in force, and starts those of its
// sources that are not in kept.
func (a *Agent) startSources(cfg *config.Config, kept map[int]*source) {
	sources := make([]*source, len(cfg.Sources))
	for i, c := range cfg.Sources {
		if sources[i] = kept[i]; sources[i] == nil {
			sources[i] = a.startSource(c, i, cfg.Store.Recorder)
		}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.cfg, a.sources = cfg, sources
}

func (a *Agent) startSource(c config.Source, feed int, recorded bool) *source {
	ctx, cancel := context.WithCancel(context.Background())
	s := &source{
		cfg: c, log: a.log.With("asset", c.Asset, "url", c.URL), feed: feed,
		cancel: cancel, done: make(chan struct{}), tags: make([]*fault, len(c.Signals)),
	}
	if recorded {
		s.recorder = newRecorder(c)
	}
	deliver := func(sample *collect.Sample, skipped int, err error) {
		var at time.Time
		if err == nil {
			at = a.pipeline.add(s, sample.Values)
		}
		if s.note(at, sample, skipped, err) {
			a.statusChanged()
		}
	}
	device, err := a.open(c)
	go func() {
		defer close(s.done)
		defer a.pipeline.release(s)
		if err != nil {
			deliver(nil, 0, err)
			return
		}
		poller := collect.Poller{Source: device, Interval: c.Interval, Scales: c.Scales, Clock: a.clock, Deliver: deliver}
		poller.Run(ctx)
	}()
	return s
}

func newRecorder(c config.Source) *recorder.Writer {
	names := make([]string, len(c.Signals))
	for i, spec := range c.Signals {
		names[i] = spec.Name
	}
	return recorder.NewWriter(c.Asset, names, c.Scales)
}

// newOpener is the one place where a protocol is chosen. The sources that come
// from one opener share their connections.
func newOpener() func(config.Source) (collect.Source, error) {
	buses, sessions := modbus.NewPool(), opcua.NewPool()
	return func(c config.Source) (collect.Source, error) {
		if c.Modbus != nil {
			return buses.Open(*c.Modbus)
		}
		return sessions.Open(*c.OPCUA)
	}
}

func stopSources(sources []*source) {
	for _, s := range sources {
		s.cancel()
	}
	for _, s := range sources {
		<-s.done
	}
}

// note keeps count of a poll. It logs a fault when it begins and when it ends,
// and reports whether the published status is out of date.
func (s *source) note(at time.Time, sample *collect.Sample, skipped int, err error) (changed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.polls++
	s.missed += uint64(skipped)
	settle := settlePolls(s.cfg.Interval)
	news := s.fault.note(err, settle)
	switch changed = news != noNews; news {
	case failing:
		s.log.Warn("source failing", "error", err)
	case restored:
		s.log.Info("source restored")
	}
	if err != nil {
		s.failed++
		return changed
	}
	s.lastSample = at
	for i, why := range sample.Faults {
		if v := sample.Values[i]; why == nil && (math.IsNaN(v) || math.IsInf(v, 0)) {
			why = errNotFinite
		}
		if s.tags[i] == nil {
			if why == nil {
				continue
			}
			s.tags[i] = new(fault)
		}
		news := s.tags[i].note(why, settle)
		switch changed = changed || news != noNews; news {
		case failing:
			s.log.Warn("tag failing", "signal", s.cfg.Signals[i].Name, "error", why)
		case restored:
			s.log.Info("tag restored", "signal", s.cfg.Signals[i].Name)
		}
	}
	return changed
}
