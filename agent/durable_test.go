package agent

import (
	"bytes"
	"errors"
	"os"
	"testing"
	"time"

	"windedge/compute"
	"windedge/compute/record"
	"windedge/store"
)

func TestMemoryIsStoredOnlyWhenItIsDue(t *testing.T) {
	for window, want := range map[string]int{"10m": 1, "1s": 3} {
		head := "compute.window = \"" + window + "\"\nstore.checkpoint = \"1m\"\nstore.max_size = \"2MB\""
		c := newCrankedFarm(t, loadCranked(t, t.TempDir(), crankedConfig(head, 1, 2, "250ms", neverPolled)))
		c.start()
		c.agent.commit(true)
		changes, last := 0, c.agent.store.Memory()
		for range 14 {
			c.run(time.Minute)
			if now := c.agent.store.Memory(); !bytes.Equal(now, last) {
				changes, last = changes+1, now
			}
		}
		if changes < 1 || changes > want {
			t.Errorf("windows of %s: the memory changed %d times in 14 minutes, want 1 to %d", window, changes, want)
		}
	}
}

// This fails too if compute raises a version and the store does not.
func TestStateOfTheNextVersionIsRefused(t *testing.T) {
	for _, memory := range []bool{false, true} {
		c := newCrankedFarm(t, loadCranked(t, t.TempDir(), crankedConfig("", 1, 2, "1s", neverPolled)))
		c.start()
		c.stop()
		c.start()
		b := store.Batch{Checkpoint: c.agent.store.Checkpoint(), Memory: c.agent.store.Memory()}
		if memory {
			b.Memory[0]++
		} else {
			b.Checkpoint[0]++
		}
		c.agent.store.Commit(b)
		crankMust(t, c.agent.store.Close())
		if _, err := New(c.cfg, Options{}); !errors.Is(err, store.ErrNewerFormat) {
			t.Errorf("memory is %v: %v", memory, err)
		}
	}
}

func TestSmallStoreHoldsTheDaysThatItPromisesAndThenTellsOfLoss(t *testing.T) {
	head := "store.checkpoint = \"3h\"\nstore.max_size = \"1MB\""
	c := newCrankedFarm(t, loadCranked(t, t.TempDir(), crankedConfig(head, 2, 10, "20s", neverPolled)))
	c.start()
	promised := time.Duration(OfflineDays(c.cfg) * 24 * float64(time.Hour))
	c.run(promised.Truncate(3 * time.Hour))
	if all := c.records(); all[0].Seq != 1 {
		t.Fatalf("records are gone within the %v that were promised", promised)
	}
	c.run(promised.Truncate(3 * time.Hour))
	all, told := c.records(), uint64(0)
	for _, r := range all {
		if r.Event != nil && r.Name == record.DataLoss {
			if r.Lost.Stream != r.Stream || r.Lost.From > told+1 || r.Asset != "box" {
				t.Errorf("after %d: %+v", told, r.Lost)
			}
			told = max(told, r.Lost.To)
		}
	}
	if h := c.agent.store.Health(); told == 0 || told != all[0].Seq-1 || h.FileSize > 1_000_000 || h.Warning != "" {
		t.Errorf("the first seq is %d, and up to %d is told of; %+v", all[0].Seq, told, h)
	}
}

func TestStoreThatIsMountedLateKeepsItsBaselines(t *testing.T) {
	c := openSpecimenStore(t)
	want, dir := c.contents(), c.cfg.Store.Dir
	crankMust(t, errors.Join(c.agent.store.Close(), os.Rename(dir, dir+".card")))
	c.start()
	c.run(10 * time.Minute)
	early := c.agent.store.Health()
	crankMust(t, errors.Join(os.Rename(dir, dir+".hidden"), os.Rename(dir+".card", dir)))
	c.agent.commit(true)
	c.stop()

	c.start()
	all := c.records()
	if last := all[len(all)-1]; last.Event == nil || last.Lost == nil || *last.Lost != (record.Range{Stream: early.Stream, From: 1, To: early.LastSeq}) {
		t.Errorf("the last record is %+v, with %+v", last, last.Event)
	}
	if got := c.contents(); got.LearnedWindows != want.LearnedWindows || got.Unsent != want.Unsent+1 {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

// FuzzStoredState starts an agent's engine from any checkpoint and memory, and
// works it through a change of day.
func FuzzStoredState(f *testing.F) {
	c := openSpecimenStore(f)
	f.Add(c.agent.store.Checkpoint(), c.agent.store.Memory())
	f.Add(c.agent.store.Checkpoint(), []byte{})
	f.Fuzz(func(t *testing.T, checkpoint, memory []byte) {
		clock := &crankedFarm{elapsed: c.elapsed}
		p := newPipeline(clock, discard)
		engine, err := p.newEngine(c.cfg)
		crankMust(t, err)
		checkpoint, captures, _ := decodeCheckpoint(checkpoint)
		p.start(engine, checkpoint, memory)
		for i := range 40 {
			for feed := range c.cfg.Sources {
				p.add(&source{feed: feed}, []float64{7 + float64(i%5)/3, 900 + float64(i), 12 + float64(i%3)})
			}
			clock.elapsed += 37 * time.Second
		}
		clock.elapsed += 24 * time.Hour
		p.tick()
		h := p.take(nil, true)
		encode(h.records, discard)
		captures.Take(h.now, nil, c.agent.store.RawBlocks)

		// Whatever it began from, what it stores can be taken up.
		next, err := compute.New(livePlan(c.cfg), func(record.Record) {})
		crankMust(t, err)
		checkpoint, _, err = decodeCheckpoint(encodeCheckpoint(h.checkpoint.Bytes(), captures))
		crankMust(t, errors.Join(err, next.Recall(h.memory), next.Restore(checkpoint)))
	})
}
