package store

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"
)

func TestRestartKeepsEverything(t *testing.T) {
	o := small(t)
	o.Dir = filepath.Join(o.Dir, "not", "there")
	s := mustOpen(t, o)
	if s.Checkpoint() != nil {
		t.Error("a new store has a checkpoint")
	}
	b := batchOf(1, 3)
	b.Checkpoint, b.Raw, b.Captures = stateOf(1, 3000), []Block{block(1, 20_000)}, []Block{block(2, 1000)}
	s.Commit(b)
	s.Commit(batchOf(4, 1))
	select {
	case <-s.Changed():
	default:
		t.Error("no signal after a commit")
	}
	stream := s.Health().Stream
	crash(s)

	s = mustOpen(t, o)
	s.Commit(batchOf(5, 1))
	got := unsent(t, s)
	wantNumbered(t, got, 1, 5)
	for i, r := range got {
		if r.Position != (Position{stream, uint64(i + 1)}) {
			t.Errorf("record %d is at %v", i+1, r.Position)
		}
	}
	if !bytes.Equal(s.Checkpoint(), b.Checkpoint) {
		t.Error("the checkpoint differs")
	}
	if !reflect.DeepEqual(allBlocks(t, s.RawBlocks), b.Raw) || !reflect.DeepEqual(allBlocks(t, s.CaptureBlocks), b.Captures) {
		t.Error("the blocks differ")
	}
	h := s.Health()
	if h.Unsent != 5 || h.LastSeq != 5 || h.Mode != "disk" || h.OldestUnsent.IsZero() || h.RawFrom != b.Raw[0].Start || h.RawTo != b.Raw[0].End {
		t.Errorf("health: %+v", h)
	}
	if want := StoredSize(batchOf(1, 5).Records, testHooks().Dictionary); h.Records.Used != want {
		t.Errorf("records take %d bytes, but StoredSize says %d", h.Records.Used, want)
	}
}

func TestRestartAfterDrainSendsNothingAgain(t *testing.T) {
	for name, end := range map[string]func(*Store){
		"close":  func(s *Store) { s.Close() },
		"flush":  func(s *Store) { s.Flush(); crash(s) },
		"commit": func(s *Store) { s.Commit(Batch{}); crash(s) },
	} {
		t.Run(name, func(t *testing.T) {
			o := small(t)
			s := mustOpen(t, o)
			s.Commit(batchOf(1, 50))
			last := unsent(t, s)[49].Position
			s.MarkSent(last)
			end(s)
			s = mustOpen(t, o)
			wantNumbered(t, unsent(t, s), 0, 0)
			got, err := s.Range(last.Stream, 10, 19, 100)
			must(t, err)
			wantNumbered(t, got, 10, 10)

			before := readFile(t, dbPath(o))
			s.MarkSent(last)
			s.Flush()
			if !bytes.Equal(before, readFile(t, dbPath(o))) {
				t.Error("Flush wrote though nothing had changed")
			}
		})
	}
}

func TestTenTimesTheCapacityStaysInBudget(t *testing.T) {
	for _, size := range []int64{500_000, 1_000_000, 3_000_000}[:min(*seeds, 3)] {
		o := Options{Dir: scratch(t), MaxSize: size}
		step, err := "none", errors.New("had to be rebuilt")
		s := openOn(t, o, testHooks(), faulty(&step, &err))
		step = "rebuild"
		for i := range int(size) / 2000 {
			b := batchOf(i*20, 20)
			b.Raw, b.Captures, b.Checkpoint = []Block{block(i, 10_000)}, []Block{block(i, 2000)}, stateOf(i, 3000)
			s.Commit(b)
			wantWithinSize(t, o)
			wantMode(t, s, "disk")
		}
		all, h := unsent(t, s), s.Health()
		present, lost := accounted(all)
		for seq := uint64(1); seq <= h.LastSeq; seq++ {
			if p := (Position{h.Stream, seq}); present[p] == lost[p] {
				t.Fatalf("seq %d: held is %v, and so is told of as lost", seq, lost[p])
			}
		}
		if n := len(notices(all, DataLoss)); n > 33 || h.Records.Used < h.Records.Quota*3/4 {
			t.Errorf("%d notices among %d records, which take %+v", n, len(all), h.Records)
		}
	}
}

func TestBlocksNeverPushOutRecords(t *testing.T) {
	o := small(t)
	s := mustOpen(t, o)
	s.Commit(batchOf(1, 600))
	for i := range 30 {
		s.Commit(Batch{Raw: []Block{block(i, 100_000), block(i, 100_000), block(i, 100_000), block(i, 2_000_000)}, Captures: []Block{block(i, 50_000)}})
		wantWithinSize(t, o)
	}
	wantMode(t, s, "disk")
	wantNumbered(t, unsent(t, s), 1, 600)
}

func TestWhatCanNeverFitBlocksNothing(t *testing.T) {
	s := mustOpen(t, small(t))
	s.Commit(Batch{Checkpoint: []byte("old")})
	s.Commit(Batch{Records: [][]byte{numbered(1), noise(1, 1_000_000), numbered(2)}, Checkpoint: noise(2, 2_000_000)})
	all := unsent(t, s)
	wantNumbered(t, all, 1, 2)
	if n := notices(all, DataLoss); len(n) != 1 || n[0].From != 2 || n[0].To != 2 {
		t.Errorf("notices: %+v", n)
	}
	if h := s.Health(); s.Checkpoint() != nil || h.Warning == "" || h.Mode != "disk" {
		t.Errorf("checkpoint %q, health %+v", s.Checkpoint(), h)
	}
}

func TestLoweringMaxSizeShrinksTheFile(t *testing.T) {
	o := Options{Dir: scratch(t), MaxSize: 8_000_000}
	s := mustOpen(t, o)
	b := batchOf(1, 3000)
	b.Raw, b.Checkpoint = []Block{block(1, 900_000), block(2, 90_000)}, []byte("\x01state")
	s.Commit(b)
	stream := s.Health().Stream
	must(t, s.Close())

	o.MaxSize = 1_000_000
	s = mustOpen(t, o)
	wantWithinSize(t, o)
	all := unsent(t, s)
	n := notices(all, DataLoss)
	if len(n) != 1 || n[0].From != 1 || s.Health().Stream != stream || string(s.Checkpoint()) != "\x01state" {
		t.Fatalf("notices %+v, health %+v", n, s.Health())
	}
	wantNumbered(t, all, int(n[0].To)+1, 3000-int(n[0].To))
}

func TestDictionaryMayChangeAtEveryStart(t *testing.T) {
	o := small(t)
	for i := range 8 {
		h := testHooks()
		h.Dictionary = append(noise(i, 20_000), numbered(i)...)
		s := openOn(t, o, h, realDisk)
		s.Commit(batchOf(i, 1))
		if size := s.Health().MeanRecordSize; i < 3 && size > 120 {
			t.Errorf("a record that is in the dictionary takes %d bytes", size)
		}
		must(t, s.Close())
	}
	s, err := OpenReadOnly(o.Dir)
	must(t, err)
	defer s.Close()
	wantNumbered(t, held(t, s), 0, 8)
}

func TestBlocksAreFoundAcrossAClockStep(t *testing.T) {
	s := mustOpen(t, small(t))
	for _, i := range []int{5, 6, 7, 1, 2, 6, 9} {
		s.Commit(Batch{Raw: []Block{block(i, 500)}})
	}
	var got []string
	must(t, s.RawBlocks(epoch.Add(70*time.Second), epoch.Add(180*time.Second), func(b Block) error {
		s.Commit(Batch{Raw: []Block{block(3, 500)}}) // no lock is held
		got = append(got, b.Label)
		return nil
	}))
	if want := []string{"T5", "T6", "T2", "T6"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestLocks(t *testing.T) {
	o := small(t)
	if _, err := OpenReadOnly(o.Dir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("reading no store: %v", err)
	}
	s := mustOpen(t, o)
	if _, err := Open(o, Hooks{}); !errors.Is(err, ErrLocked) {
		t.Errorf("second agent: %v", err)
	}
	if _, err := OpenReadOnly(o.Dir); !errors.Is(err, ErrLocked) {
		t.Errorf("reader: %v", err)
	}
	s.Commit(batchOf(1, 1))
	must(t, s.Close())

	before := readFile(t, dbPath(o))
	reader, err := OpenReadOnly(o.Dir)
	must(t, err)
	reader.MarkSent(unsent(t, reader)[0].Position)
	reader.Commit(batchOf(2, 1))
	reader.Flush()
	if !bytes.Equal(before, readFile(t, dbPath(o))) {
		t.Error("a reader changed the file")
	}
	time.AfterFunc(100*time.Millisecond, func() { reader.Close() })
	wantNumbered(t, unsent(t, mustOpen(t, o)), 1, 1)
}

func TestWrongSettingsAreRefused(t *testing.T) {
	o := small(t)
	must(t, os.Mkdir(dbPath(o), 0o700))
	file := filepath.Join(o.Dir, "file")
	must(t, os.WriteFile(file, nil, 0o600))
	for _, dir := range []string{"", o.Dir, file, filepath.Join(file, "below")} {
		if _, err := Open(Options{Dir: dir, MaxSize: o.MaxSize}, Hooks{}); err == nil {
			t.Errorf("opened a store in %q", dir)
		}
	}
	var wrong []string
	for _, o := range []Options{DefaultOptions(), {"", 1_000_000}, {"d", 499_999}, {"d", 1 << 40}} {
		o.Check(func(key, _ string) { wrong = append(wrong, key) })
	}
	if want := []string{"dir", "max_size", "max_size"}; !slices.Equal(wrong, want) {
		t.Errorf("wrong keys are %v, want %v", wrong, want)
	}
}

func TestConcurrentUse(t *testing.T) {
	s := mustOpen(t, small(t))
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		for i := range 40 {
			s.Commit(batchOf(i*5, 5))
			s.Health()
		}
	})
	var all []Record
	for len(all) < 200 {
		got := unsent(t, s)
		if len(got) == 0 {
			<-s.Changed()
			continue
		}
		all = append(all, got...)
		s.MarkSent(got[len(got)-1].Position)
		s.Flush()
	}
	wantNumbered(t, all, 0, 200)
}
