package store

import (
	"errors"
	"os"
	"syscall"
	"time"

	berrors "go.etcd.io/bbolt/errors"
)

// Commit stores a batch in one transaction. Its records get consecutive seqs,
// and are shown only once they are durable. If the disk fails they are kept in
// memory instead, in a new stream, and each later Commit tries the disk again.
// On a store that is closed or read-only it does nothing.
//
// It reports whether Health's stream, mode or warning differs from when the
// last Commit ended.
func (s *Store) Commit(b Batch) (news bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || s.readOnly {
		return false
	}
	var oversize []span
	for _, data := range b.Records {
		e := s.newRecord(data)
		if len(data) > maxRecord || e.size() > s.quotas.ring[records]/2 {
			s.last[records]++
			oversize = append(oversize, span{e.stream, e.seq, e.seq})
			continue
		}
		s.enqueue(records, e)
	}
	s.tellOfLoss(oversize, "a record is too large for the store; raise store.max_size")
	s.queueState(b.Checkpoint, b.Memory)
	s.queueBlocks(raw, b.Raw)
	s.queueBlocks(captures, b.Captures)
	if s.dirty() {
		s.persist()
	}
	was := s.reported
	s.reported = s.condition()
	return s.reported != was
}

// Flush makes the cursor durable. It writes nothing if that is so already, or
// while the disk fails.
func (s *Store) Flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed && !s.readOnly && s.failure == nil && s.dirty() {
		s.persist()
	}
}

func (s *Store) dirty() bool {
	h := &s.image.header
	return s.failure != nil || s.last != h.Last || s.cursor != h.Cursor || s.owner != h.Owner
}

func (s *Store) enqueue(k kind, e entry) {
	s.last[k]++
	e.n = s.last[k]
	s.queue[k] = append(s.queue[k], e)
}

func (s *Store) newRecord(data []byte) entry {
	if s.packer == nil {
		s.packer = &packer{dictionary: s.dictionaries[s.dictionary]}
	}
	s.seq++
	now := time.Now().UTC()
	return entry{stream: s.stream, seq: s.seq, dictionary: s.dictionary, start: now, end: now, data: s.packer.pack(data)}
}

func (s *Store) queueBlocks(k kind, blocks []Block) {
	for _, b := range blocks {
		e := entry{start: b.Start.UTC(), end: b.End.UTC(), label: b.Label[:min(len(b.Label), maxLabel)], data: b.Data}
		if e.size() <= s.quotas.ring[k] {
			s.enqueue(k, e)
		} else if !s.tooLarge[k] {
			s.tooLarge[k] = true
			s.hooks.Log.Warn("blocks larger than their quota are not kept; raise store.max_size",
				"ring", k.String(), "bytes", e.size(), "quota", s.quotas.ring[k])
		}
	}
}

// persist moves the queue to the file, or else bounds it.
func (s *Store) persist() {
	before := s.image.header.Last[records]
	s.packer = nil // before the transaction takes its own memory
	err := s.save()
	if err == nil && !s.resumable {
		// A commit that seems to fail may yet reach the file. So the file may
		// claim the stream only now that it has all that was shown of it.
		s.resumable = true
		err = s.save()
	}
	if err != nil {
		s.leaveStream()
		for _, k := range []kind{records, raw, captures} {
			s.evict(k, s.quotas.ring[k], true)
			s.evict(k, queueLimit[k], false)
		}
	}
	if err != nil && s.failure == nil {
		s.hooks.Log.Error("the store cannot write to disk, and goes on in memory", "error", err)
	} else if err == nil && s.failure != nil {
		s.hooks.Log.Info("the store writes to disk again")
	}
	s.failure, s.packer = err, nil
	if s.cramped && s.disk.free(s.options.Dir) > roomToGrow {
		s.cramped = false
		s.hooks.Log.Info("the disk has room again")
	}
	if s.last[records] != before {
		s.signal()
	}
}

// save writes the queue, and mends what can be mended on the way.
func (s *Store) save() (err error) {
	rebuild := false
	for range 4 {
		if err = s.attach(); err != nil {
			return err
		}
		for _, k := range []kind{records, raw, captures} {
			s.evict(k, s.quotas.ring[k], true)
		}
		m := s.image
		if rebuild || m.tree == nil || !isAt(m.file, s.path(fileName)) || fileSize(m.file) > s.options.MaxSize {
			err = s.rebuild()
		} else {
			err = s.update()
		}
		if err == nil {
			return nil
		}
		s.closeWriter()
		_, isDamage := errors.AsType[damageError](err)
		switch {
		case (isDamage || err == errMoved) && s.image.file != nil:
			if err := s.reload(err); err != nil {
				return err
			}
		case errors.Is(err, berrors.ErrMaxSizeReached) && !rebuild:
			rebuild = true // the free pages are too scattered for bbolt's list of them
		case errors.Is(err, syscall.ENOSPC) && os.Remove(s.path(asideName)) == nil:
			s.hooks.Log.Warn("the disk is full: removed the damaged store that was set aside")
		case errors.Is(err, syscall.ENOSPC) && s.giveWay():
		default:
			return err
		}
	}
	return err
}
