package store

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"testing"
)

func TestMemoryOutlivesManyCheckpoints(t *testing.T) {
	o := small(t)
	s := mustOpen(t, o)
	s.Commit(Batch{Checkpoint: stateOf(0, 3000), Memory: stateOf(1, 100_000)})
	for i := range 50 {
		s.Commit(Batch{Checkpoint: stateOf(i, 3000), Raw: []Block{block(i, 30_000)}})
	}
	crash(s)
	s = mustOpen(t, o)
	if !bytes.Equal(s.Memory(), stateOf(1, 100_000)) || !bytes.Equal(s.Checkpoint(), stateOf(49, 3000)) {
		t.Error("the state differs")
	}
}

func TestMemoryThatOutgrowsTheStoreLeavesTheCheckpoint(t *testing.T) {
	o, h, log := small(t), testHooks(), new(strings.Builder)
	h.StateSize, h.Log = 500_000, slog.New(slog.NewTextHandler(log, nil))
	s := openOn(t, o, h, realDisk)
	if !strings.Contains(log.String(), "3MB") {
		t.Errorf("no advice in the log: %s", log)
	}
	if s.Commit(Batch{Memory: stateOf(1, 100_000)}) {
		t.Error("news of a sound store")
	}
	if !s.Commit(Batch{Checkpoint: stateOf(2, 3000), Memory: stateOf(3, 500_000)}) || s.Commit(Batch{Checkpoint: stateOf(4, 3000)}) {
		t.Error("want news once")
	}
	if w := s.Health().Warning; !strings.Contains(w, "learned state") || s.Memory() != nil || !bytes.Equal(s.Checkpoint(), stateOf(4, 3000)) {
		t.Errorf("warning %q, %d bytes of memory", w, len(s.Memory()))
	}
	if s.Commit(Batch{Memory: stateOf(5, 1000)}); s.Health().Warning != "" {
		t.Error("the warning stays")
	}
}

func TestLoweringMaxSizeStillHandsOverTheMemory(t *testing.T) {
	o := Options{Dir: t.TempDir(), MaxSize: 4_000_000}
	s := mustOpen(t, o)
	s.Commit(Batch{Memory: stateOf(1, 700_000)})
	must(t, s.Close())
	o.MaxSize = 500_000
	s = mustOpen(t, o)
	wantWithinSize(t, o)
	if h := s.Health(); h.Mode != "disk" || h.Warning == "" || !bytes.Equal(s.Memory(), stateOf(1, 700_000)) {
		t.Errorf("%d bytes of memory, health %+v", len(s.Memory()), h)
	}
}

func TestNewerStateIsRefusedUntouched(t *testing.T) {
	for _, b := range []Batch{{Checkpoint: []byte{2, 0}}, {Memory: []byte{2, 0}}} {
		o := small(t)
		s := mustOpen(t, o)
		s.Commit(b)
		must(t, s.Close())
		before := readFile(t, dbPath(o))
		if _, err := Open(o, testHooks()); !errors.Is(err, ErrNewerFormat) {
			t.Errorf("%+v: %v", b, err)
		}
		if !bytes.Equal(before, readFile(t, dbPath(o))) {
			t.Errorf("%+v: the file has changed", b)
		}
	}
}
