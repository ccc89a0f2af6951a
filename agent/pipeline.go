package agent

import (
	"log/slog"
	"sync"
	"time"

	"windedge/agent/config"
	"windedge/collect"
	"windedge/compute"
	"windedge/compute/record"
	"windedge/store"
)

// What waits for a commit is bounded, in case the disk hangs. Raw samples call
// for a commit of their own well before that.
const (
	maxPending       = 20_000 // records
	maxBlockBytes    = 8 << 20
	commitBlockBytes = 256 << 10
)

// A pipeline is the engine, shared between the pollers that feed it and the
// loop that commits what it makes. Nothing that can block is done under mu.
type pipeline struct {
	log  *slog.Logger
	wake chan struct{} // something calls for a commit

	mu         sync.Mutex
	clock      steadyClock
	engine     *compute.Engine
	pending    []record.Record
	dropped    *record.Record // the first that there was no room for
	drops      int
	blocks     []store.Block
	blockBytes int
}

func newPipeline(clock collect.Clock, log *slog.Logger) *pipeline {
	return &pipeline{log: log, wake: make(chan struct{}, 1), clock: newSteadyClock(clock)}
}

func (p *pipeline) newEngine(cfg *config.Config) (*compute.Engine, error) {
	return compute.New(livePlan(cfg), p.emit)
}

// sitePlan is a plan without feeds.
func sitePlan(cfg *config.Config) compute.Plan {
	return compute.Plan{Site: cfg.Site, Agent: cfg.Agent, Settings: cfg.Compute, Assets: cfg.Assets, Learn: cfg.Farm.Learn, Farm: cfg.Farm.FarmPlan}
}

// livePlan has a feed for each source, in the same order.
func livePlan(cfg *config.Config) compute.Plan {
	plan := sitePlan(cfg)
	for _, s := range cfg.Sources {
		plan.Feeds = append(plan.Feeds, compute.Feed{Asset: s.Asset, Signals: s.Signals, Interval: s.Interval})
	}
	return plan
}

// start puts the first engine to work, from a checkpoint if there is one.
func (p *pipeline) start(engine *compute.Engine, checkpoint, memory []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now, _ := p.clock.read()
	p.resume(engine, checkpoint, memory, now)
}

// replace hands the state to a new engine. kept holds the sources that go on
// polling, by the index of their feed in it.
func (p *pipeline) replace(engine *compute.Engine, kept map[int]*source) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.now()
	p.resume(engine, p.engine.Checkpoint().Bytes(), p.engine.Memory(), now)
	for feed, s := range kept {
		s.feed = feed
	}
}

func (p *pipeline) resume(engine *compute.Engine, checkpoint, memory []byte, now time.Time) {
	if memory != nil {
		if err := engine.Recall(memory); err != nil {
			p.log.Warn("learning anew", "error", err)
		}
	}
	if checkpoint != nil {
		if err := engine.Restore(checkpoint); err != nil {
			p.log.Warn("starting with empty windows", "error", err)
		}
	}
	engine.Start(now)
	p.engine = engine
}

// now reads the clock, and tells the engine if it has stepped. mu is held.
func (p *pipeline) now() time.Time {
	now, step := p.clock.read()
	if step != 0 {
		p.engine.Step(now.Add(-step), now)
	}
	return now
}

// add takes a sample. It is stamped here, on arrival and under the lock, so
// samples reach the engine in order and a controller's own clock plays no part.
func (p *pipeline) add(s *source, values []float64) time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.now()
	if now.Equal(s.stamp) {
		// A late poll and the next: in a file, one stamp would make them duplicates.
		now = p.clock.nudge()
	}
	s.stamp = now
	p.engine.Add(s.feed, now, compute.Row{Values: values})
	if s.recorder != nil && s.recorder.Add(now, values) {
		p.keep(s.recorder.Ended())
	}
	return now
}

// tick closes the windows that are due. It returns the time until the next one
// is, and whether something calls for a commit.
func (p *pipeline) tick() (untilWindow time.Duration, waiting bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.now()
	p.engine.Advance(now)
	return p.engine.Due().Sub(now), len(p.pending) > 0 || p.blockBytes >= commitBlockBytes
}

// emit is called by the engine, so mu is held.
func (p *pipeline) emit(r record.Record) {
	if len(p.pending) < maxPending {
		p.pending = append(p.pending, r)
	} else if p.drops++; p.dropped == nil {
		p.dropped = new(r)
	}
	p.signal()
}

// keep holds blocks of raw samples for the next commit. mu is held.
func (p *pipeline) keep(blocks []store.Block) {
	for _, b := range blocks {
		if p.blockBytes < maxBlockBytes {
			p.blocks, p.blockBytes = append(p.blocks, b), p.blockBytes+len(b.Data)
		}
	}
	if p.blockBytes >= commitBlockBytes {
		p.signal()
	}
}

// release takes the last samples of a source that has stopped.
func (p *pipeline) release(s *source) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if s.recorder != nil {
		p.keep(s.recorder.Flush())
	}
}

func (p *pipeline) relearn(ids []string) ([]string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.engine.Relearn(ids...)
}

func (p *pipeline) signal() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// note adds a record that the engine did not make.
func (p *pipeline) note(r record.Record) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.emit(r)
}

// A harvest is all that has been made since the last, and the state just after it.
type harvest struct {
	now        time.Time
	records    []record.Record
	blocks     []store.Block
	checkpoint compute.Checkpoint
	memory     []byte // nil unless it is due
}

func (p *pipeline) take(sources []*source, withMemory bool) harvest {
	p.mu.Lock()
	defer p.mu.Unlock()
	h := harvest{now: p.now()}
	h.records, h.blocks, h.checkpoint = p.pending, p.blocks, p.engine.Checkpoint()
	if p.dropped != nil {
		h.records = append(h.records, overflowEvent(*p.dropped, p.drops))
	}
	for _, s := range sources {
		if s.recorder != nil {
			h.blocks = append(h.blocks, s.recorder.Flush()...)
		}
	}
	if withMemory || p.engine.MemoryDue() {
		h.memory = p.engine.Memory()
	}
	p.pending, p.dropped, p.drops, p.blocks, p.blockBytes = nil, nil, 0, nil, 0
	return h
}
