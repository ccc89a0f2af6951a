package agent

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"windedge/agent/config"
	"windedge/compute"
	"windedge/compute/record"
	"windedge/store"
)

const (
	historyBatch = 2000            // records in a commit
	historyBlock = 2 * time.Minute // of raw samples, which is how closely a capture is cut
)

// A History is samples from before an agent's first start.
type History struct {
	Start     time.Time
	Stretches []Stretch // one after the other

	// Sample returns the values of the configuration's source with the given index,
	// in the order of its signals. Time never goes back between calls.
	Sample func(t time.Time, source int) []float64

	// Made is shown each record, one at a time and before it has a seq.
	Made func(record.Record)
}

// A Stretch is a part of a history in which every source has the same interval.
type Stretch struct {
	Until    time.Time
	Interval time.Duration
	Raw      bool // the samples are stored too, and captured around events
}

// Backfill takes a history through the pipeline into a new store, and leaves that
// as an agent would that had run until the history's end and delivered all its
// records. It returns the seq of the last.
func Backfill(ctx context.Context, cfg *config.Config, h History) (seq uint64, err error) {
	clock := &pastClock{start: h.Start}
	a, err := New(cfg, Options{Clock: clock})
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, a.store.Close()) }()
	if a.store.Checkpoint() != nil {
		return 0, storeError(cfg.Store.Dir, errors.New("an agent has used this store, and a history needs a new one"))
	}
	for _, s := range h.Stretches {
		if err := a.relive(ctx, clock, h, s); err != nil {
			return 0, err
		}
	}
	a.commit(true)
	health := a.store.Health()
	a.store.MarkSent(store.Position{Stream: health.Stream, Seq: health.LastSeq})
	return health.LastSeq, nil
}

// relive goes through a stretch, as after a reload that changed the intervals.
func (a *Agent) relive(ctx context.Context, clock *pastClock, h History, stretch Stretch) error {
	p, plan, made := a.pipeline, livePlan(a.cfg), atomic.Int64{}
	a.sources = nil
	for i, c := range a.cfg.Sources {
		plan.Feeds[i].Interval = stretch.Interval
		s := &source{feed: i}
		if stretch.Raw && a.cfg.Store.Recorder {
			s.recorder = newRecorder(c)
		}
		a.sources = append(a.sources, s)
	}
	engine, err := compute.New(plan, func(r record.Record) {
		p.emit(r)
		h.Made(r)
		made.Add(1)
	})
	if err != nil {
		return err
	}
	p.replace(engine, nil)

	// One batch is stored while the next is made.
	var storing sync.WaitGroup
	for t := clock.Now(); t.Before(stretch.Until) && ctx.Err() == nil; t = clock.add(stretch.Interval) {
		for i, s := range a.sources {
			if t.Sub(t.Truncate(historyBlock)) < stretch.Interval {
				p.release(s)
			}
			p.add(s, h.Sample(t, i))
		}
		if made.Load() >= historyBatch || p.crowded() {
			made.Store(0)
			storing.Wait()
			storing.Go(func() { a.commit(false) })
		}
	}
	storing.Wait()
	for _, s := range a.sources {
		p.release(s)
	}
	p.tick()
	return ctx.Err()
}

// crowded reports whether the raw samples that wait call for a commit.
func (p *pipeline) crowded() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.blockBytes >= commitBlockBytes
}

// A pastClock moves only when it is told to.
type pastClock struct {
	start   time.Time
	elapsed atomic.Int64
}

func (c *pastClock) add(d time.Duration) time.Time {
	return c.start.Add(time.Duration(c.elapsed.Add(int64(d))))
}

func (c *pastClock) Now() time.Time                   { return c.start.Add(c.Elapsed()) }
func (c *pastClock) Elapsed() time.Duration           { return time.Duration(c.elapsed.Load()) }
func (c *pastClock) Real(time.Duration) time.Duration { return 0 }
