package store

import (
	"bytes"
	"fmt"
	"math"
)

// The slots are the rings that hold one entry, which the next replaces.
var slots = [...]kind{checkpoint, memory}

func (k kind) isSlot() bool { return k == checkpoint || k == memory }

// stateVersions are the newest versions of checkpoint and memory that this
// release reads. They are part of the format, so that a store with a later one
// is refused before anything is written to it. Raise them with compute's.
var stateVersions = [rings]byte{checkpoint: 1, memory: 1}

// Checkpoint returns the last checkpoint, or nil if there is none.
func (s *Store) Checkpoint() []byte { return s.slot(checkpoint) }

// Memory returns the last memory, or nil if there is none.
func (s *Store) Memory() []byte { return s.slot(memory) }

// LateMemory returns, once, the memory of a file that has turned up since Open,
// as when its disk was mounted late. Until then Commit does not replace it.
func (s *Store) LateMemory() []byte {
	s.mu.Lock()
	late := s.lateMemory
	s.lateMemory = false
	s.mu.Unlock()
	if !late {
		return nil
	}
	return s.Memory()
}

// weighMemory chooses between the present memory and that of another file. The
// larger has learned more.
func (s *Store) weighMemory(next *image) {
	if runs := next.runs[memory]; len(runs) > 0 && runs[0].size > s.used(memory) {
		s.queue[memory], s.lateMemory = nil, true
	}
}

func (s *Store) slot(k kind) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	if data := s.homeless[k]; data != nil {
		return bytes.Clone(data)
	}
	entries, _ := s.fetch(func() query {
		q := query{kind: k, through: math.MaxUint64, count: 1}
		if s.replaces(k) {
			q.after = s.last[k] - 1
		}
		return q
	})
	if len(entries) == 0 || len(entries[0].data) == 0 {
		return nil
	}
	return bytes.Clone(entries[0].data)
}

func (m *image) checkVersions() error {
	for _, k := range slots {
		for _, r := range m.runs[k] {
			entries, err := m.entries(k, &r)
			if err != nil {
				return err
			}
			if data := entries[0].data; len(data) > 0 && data[0] > stateVersions[k] {
				return fmt.Errorf("its %v is of version %d: %w", k, data[0], ErrNewerFormat)
			}
		}
	}
	return nil
}

func (s *Store) stateSize() int64 { return s.used(checkpoint) + s.used(memory) }

func (s *Store) setSlot(k kind, data []byte) {
	s.queue[k] = nil
	s.enqueue(k, entry{data: data})
}

func (s *Store) queueState(newCheckpoint, newMemory []byte) {
	was := s.warning()
	if s.lateMemory {
		newMemory = nil
	}
	for i, data := range [...][]byte{newCheckpoint, newMemory} {
		if data != nil {
			s.setSlot(slots[i], data)
			s.tooLarge[slots[i]], s.homeless[slots[i]] = false, nil
		}
	}
	s.fitState()
	if now := s.warning(); now != was && now != "" {
		s.hooks.Log.Error(now)
	} else if now != was {
		s.hooks.Log.Info("the state fits the store again")
	}
}

// fitState empties the slots that are over the quota, which serves the
// checkpoint first. What they held before goes too: a restart from that would
// make records a second time, with other contents.
func (s *Store) fitState() {
	room := s.quotas.state
	for _, k := range slots {
		if s.used(k) > max(room, entryHead) {
			s.setSlot(k, nil)
			s.tooLarge[k] = true
		}
		room -= s.used(k)
	}
	s.quotas = s.options.quotas(max(s.hooks.StateSize, s.stateSize()))
}

// takeUpState fits the file's state to a max_size that may have been lowered.
func (s *Store) takeUpState() {
	s.lateMemory = false
	if s.stateSize() > s.quotas.state {
		s.homeless[checkpoint], s.homeless[memory] = s.Checkpoint(), s.Memory()
	}
	s.queueState(nil, nil)
}

// warnOfGrowth tells on the first day of what would otherwise show after months.
func (s *Store) warnOfGrowth() {
	need := s.options
	for need.quotas(0).state < s.hooks.StateSize {
		need.MaxSize += 1_000_000 - need.MaxSize%1_000_000
	}
	if need != s.options {
		s.hooks.Log.Warn(fmt.Sprintf(`the learned state may outgrow the store, and a restart would then lose it; set store.max_size to "%dMB" or more`, need.MaxSize/1_000_000))
	}
}
