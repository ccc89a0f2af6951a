package store

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"syscall"
	"testing"
)

// A model is a store without limits, faults or files.
type model struct {
	records            [][]byte // record i has seq i+1; nil for a notice
	sent, durable      int
	raw, captures      []Block
	checkpoint, memory []byte
}

func randomBatch(rng *rand.Rand, next *int) (b Batch) {
	size := func(limit int) int { return 1 + rng.IntN(1+rng.IntN(limit)) }
	for range []int{0, 1, 3, 10, 60}[rng.IntN(5)] {
		*next++
		b.Records = append(b.Records, fmt.Appendf(nil, "%d %x", *next, noise(*next, size(1500))))
	}
	for range rng.IntN(3) {
		*next++
		b.Raw = append(b.Raw, block(*next, size(20_000)))
	}
	if *next++; rng.IntN(4) == 0 {
		b.Captures = []Block{block(*next, size(3000))}
	}
	if rng.IntN(4) > 0 {
		b.Checkpoint = stateOf(*next, size(10_000))
	}
	if rng.IntN(6) == 0 {
		b.Memory = stateOf(*next, size(40_000))
	}
	return b
}

func (m *model) commit(b Batch) {
	m.records = append(m.records, b.Records...)
	m.raw, m.captures = append(m.raw, b.Raw...), append(m.captures, b.Captures...)
	if b.Checkpoint != nil {
		m.checkpoint = b.Checkpoint
	}
	if b.Memory != nil {
		m.memory = b.Memory
	}
	m.durable = m.sent
}

// check compares a store with the model: each ring must be the model's end.
func (m *model) check(t *testing.T, s *Store) {
	t.Helper()
	all, h := held(t, s), s.Health()
	for len(m.records) < int(h.LastSeq) {
		m.records = append(m.records, nil)
	}
	first := len(m.records) - len(all)
	for i, r := range all {
		_, isNotice := noticeIn(r)
		if want := m.records[first+i]; r.Position != (Position{h.Stream, uint64(first + i + 1)}) || isNotice != (want == nil) || !isNotice && !bytes.Equal(r.Data, want) {
			t.Fatalf("%v is %.40s, want seq %d, %.40s", r.Position, r.Data, first+i+1, want)
		}
	}
	if first > 0 && h.Records.Used < h.Records.Quota*3/4 || h.Records.Used > h.Records.Quota {
		t.Fatalf("%d records are gone, and the rest take %+v", first, h.Records)
	}
	waiting := unsent(t, s)
	if want := all[max(0, m.sent-first):]; len(waiting) != len(want) || h.Unsent != len(want) || len(want) > 0 && waiting[0].Position != want[0].Position {
		t.Fatalf("%d records are undelivered, want %d", len(waiting), len(want))
	}
	_, told := accounted(waiting)
	for seq := m.sent + 1; seq <= len(m.records); seq++ {
		if told[Position{h.Stream, uint64(seq)}] != (seq <= first) {
			t.Fatalf("seq %d: those up to %d are gone, but the notices are %+v", seq, first, notices(waiting, DataLoss))
		}
	}
	for i, got := range [][]Block{allBlocks(t, s.RawBlocks), allBlocks(t, s.CaptureBlocks)} {
		want := [][]Block{m.raw, m.captures}[i]
		if len(got) > 0 && !reflect.DeepEqual(got, want[len(want)-len(got):]) {
			t.Fatalf("ring %d of blocks is not the latest", i)
		}
	}
	if !bytes.Equal(s.Checkpoint(), m.checkpoint) || !bytes.Equal(s.Memory(), m.memory) {
		t.Fatal("the state differs")
	}
}

func TestRingsFollowTheModel(t *testing.T) {
	t.Parallel()
	runs, steps := 2**seeds, 120
	if testing.Short() {
		runs, steps = 1, 50
	}
	for seed := range uint64(runs) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng, m, next := rand.New(rand.NewPCG(seed, 1)), new(model), 0
			o := Options{Dir: scratch(t), MaxSize: 500_000 + rng.Int64N(300_000)}
			s := mustOpen(t, o)
			for range steps {
				switch op := rng.IntN(20); {
				case op < 15:
					b := randomBatch(rng, &next)
					s.Commit(b)
					m.commit(b)
					if n := len(b.Raw); n > 0 && s.Health().RawTo != b.Raw[n-1].End && len(b.Records) < 60 {
						t.Fatal("the latest raw block is not held")
					}
				case op < 17:
					if waiting := unsent(t, s); len(waiting) > 0 {
						p := waiting[rng.IntN(len(waiting))].Position
						s.MarkSent(p)
						m.sent = int(p.Seq)
					}
				case op == 17:
					s.Flush()
					m.durable = m.sent
				case op == 18:
					crash(s)
					s, m.sent = mustOpen(t, o), m.durable
				default:
					must(t, s.Close())
					wantSound(t, o)
					s, m.durable = mustOpen(t, o), m.sent
				}
				m.check(t, s)
				wantMode(t, s, "disk")
				wantWithinSize(t, o)
			}
		})
	}
}

// A receiver is what the far end knows.
type receiver struct {
	t   *testing.T
	got map[Position]Record
}

func (r receiver) take(s *Store, limit int) int {
	batch, err := s.Unsent(Position{}, limit)
	must(r.t, err)
	for _, rec := range batch {
		if old, ok := r.got[rec.Position]; ok && !bytes.Equal(old.Data, rec.Data) {
			r.t.Fatalf("%v was %.60s, and is now %.60s", rec.Position, old.Data, rec.Data)
		}
		r.got[rec.Position] = rec
		s.MarkSent(rec.Position)
	}
	return len(batch)
}

// Whatever the disk does, no position has two contents, and no record goes
// missing untold unless it was only in memory at a crash.
func TestFailingDiskAndCrashes(t *testing.T) {
	t.Parallel()
	for seed := range uint64(6 * *seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng, next, odds := rand.New(rand.NewPCG(seed, 2)), 0, 0
			d := disk{free: freeSpace, fault: func(string) error {
				if rng.IntN(10) < odds {
					return syscall.EIO
				}
				return nil
			}}
			o := Options{Dir: scratch(t), MaxSize: []int64{500_000, 8_000_000}[seed%2]}
			s, far := openOn(t, o, testHooks(), d), receiver{t, map[Position]Record{}}
			var owed, inMemory [][]byte
			for range 100 {
				switch op := rng.IntN(20); {
				case op < 11:
					b := randomBatch(rng, &next)
					s.Commit(b)
					inMemory = append(inMemory, b.Records...)
				case op < 15:
					far.take(s, 1+rng.IntN(60))
				case op == 15:
					s.Flush()
				case op < 18:
					odds = []int{0, 0, 3, 10}[rng.IntN(4)]
				default:
					crash(s)
					s, inMemory = openOn(t, o, testHooks(), d), nil
				}
				if s.Health().Mode == "disk" {
					owed, inMemory = append(owed, inMemory...), nil
				}
			}
			odds = 0
			s.Commit(Batch{})
			wantMode(t, s, "disk")
			wantFiles(t, o, "windedge.db")
			for far.take(s, 1000) > 0 {
			}

			var all []Record
			arrived := map[string]int{}
			for _, r := range far.got {
				all = append(all, r)
				arrived[string(r.Data)]++
			}
			present, told := accounted(all)
			for p := range present {
				delete(told, p)
			}
			missing := slices.DeleteFunc(append(owed, inMemory...), func(data []byte) bool { return arrived[string(data)] > 0 })
			if len(missing) > len(told) || seed%2 == 1 && len(told) > 0 {
				t.Errorf("%d records are missing, and %d are told of", len(missing), len(told))
			}
		})
	}
}

func TestMemoryModeIsBounded(t *testing.T) {
	t.Parallel()
	o := Options{Dir: scratch(t), MaxSize: 128_000_000}
	step, err := "none", error(syscall.EROFS)
	s := openOn(t, o, testHooks(), faulty(&step, &err))
	s.Commit(batchOf(0, 10))
	step = ""
	data, rawSize := noise(0, 100_000), 100_000
	if testing.Short() {
		rawSize = 25_000 // which still overfills the raw ring
	}
	for i := range 60 {
		s.Commit(Batch{Records: [][]byte{data}, Raw: []Block{block(i, rawSize)}})
	}
	h, all := s.Health(), unsent(t, s)
	if h.Mode != "memory" || h.Records.Used > 4_200_000 || h.Raw.Used > 1_100_000 {
		t.Errorf("%+v", h)
	}
	wantNumbered(t, all[:10], 0, 10)
	present, told := accounted(all)
	for seq := range h.LastSeq {
		if p := (Position{h.Stream, seq + 1}); present[p] == told[p] {
			t.Errorf("seq %d: held is %v, and so is told of as lost", p.Seq, told[p])
		}
	}
}
