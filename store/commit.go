package store

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"syscall"
	"time"

	berrors "go.etcd.io/bbolt/errors"
)

// errMoved says that the file holds another commit than the image.
var errMoved = errors.New("the file has changed")

// Commit stores a batch in one transaction. Its records get consecutive seqs,
// and are shown only once they are durable. If the disk fails they are kept in
// memory instead, in a new stream, and each later Commit tries the disk again.
// On a store that is closed or read-only it does nothing.
func (s *Store) Commit(b Batch) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || s.readOnly {
		return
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
	s.queueBlocks(raw, b.Raw)
	s.queueBlocks(captures, b.Captures)
	if b.Checkpoint != nil {
		s.queueCheckpoint(b.Checkpoint)
	}
	if s.dirty() {
		s.persist()
	}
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
	return s.failure != nil || s.last != s.image.header.Last || s.cursor != s.image.header.Cursor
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
			e.data = bytes.Clone(e.data)
			s.enqueue(k, e)
		} else if !s.blockAlarm[k] {
			s.blockAlarm[k] = true
			s.hooks.Log.Warn("blocks larger than their quota are not kept; raise store.max_size",
				"ring", k.String(), "bytes", e.size(), "quota", s.quotas.ring[k])
		}
	}
}

func (s *Store) queueCheckpoint(data []byte) {
	alarm := ""
	if limit := s.quotas.ring[state] - entryHead; int64(len(data)) > limit {
		alarm = fmt.Sprintf("a checkpoint of %d bytes is over the limit of %d, so a restart loses open windows and learned state; raise store.max_size", len(data), limit)
		data = nil // the old one goes too: a restart from it would repeat records
	}
	if alarm != "" && s.stateAlarm == "" {
		s.hooks.Log.Error(alarm)
	} else if alarm == "" && s.stateAlarm != "" {
		s.hooks.Log.Info("checkpoints fit the store again")
	}
	s.stateAlarm = alarm
	s.quotas = s.options.quotas(max(s.hooks.StateSize, int64(len(data))))
	s.queue[state] = nil
	s.enqueue(state, entry{data: bytes.Clone(data)})
}

// persist moves the queue to the file, or else bounds it.
func (s *Store) persist() {
	before := s.image.header.Last[records]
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
			s.evict(k, memoryLimit[k], false)
		}
	}
	if err != nil && s.failure == nil {
		s.hooks.Log.Error("the store cannot write to disk, and goes on in memory", "error", err)
	} else if err == nil && s.failure != nil {
		s.hooks.Log.Info("the store writes to disk again")
	}
	s.failure, s.packer = err, nil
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
		default:
			return err
		}
	}
	return err
}

// nextHeader returns the header that describes the store with its queue
// written, but for the extents of the logs.
func (s *Store) nextHeader(head, tail [rings]int64) header {
	return header{MaxSize: s.options.MaxSize, Stream: s.stream, Seq: s.seq, Resumable: s.resumable,
		Cursor: s.cursor, Floor: s.floor, Last: s.last, Head: head, Tail: tail}
}

// update appends the queue to the file, and deletes what has been evicted.
func (s *Store) update() error {
	m := s.image
	s.queueDictionaries(false)
	if s.makeRoom() {
		c := change{header: m.header}
		c.header.Head[raw], c.header.Head[captures] = m.head(raw), m.head(captures)
		if err := s.transact(&c); err != nil {
			return err
		}
	}
	c := change{header: s.nextHeader(m.header.Head, m.header.Tail)}
	for k := range rings {
		c.header.Head[k] = m.head(k)
		if s.replaces(k) {
			c.header.Head[k] = m.header.Tail[k]
		}
		s.addQueue(&c, k)
	}
	old := m.header
	if err := s.transact(&c); err != nil {
		return err
	}
	for k := range rings {
		if s.replaces(k) {
			m.runs[k] = nil
			if k == dictionaries {
				clear(m.stored)
			}
		}
		at := old.Tail[k]
		for i := range s.queue[k] {
			e := &s.queue[k][i]
			s.loader(m.file).admit(m, k, e, at)
			at += e.size()
		}
		s.queue[k] = nil
	}
	return nil
}

// replaces reports whether a ring's queue takes the place of what is in the file.
func (s *Store) replaces(k kind) bool {
	return (k == state || k == dictionaries) && len(s.queue[k]) > 0
}

func (s *Store) addQueue(c *change, k kind) {
	for i := range s.queue[k] {
		if k == state {
			s.queue[k][i].seq = s.last[records]
		}
		c.add(k, &s.queue[k][i])
	}
}

// transact makes one change to the image's file.
func (s *Store) transact(c *change) (err error) {
	m := s.image
	if err := m.checkPaths(c); err != nil {
		return err
	}
	if err := s.disk.fault("commit"); err != nil {
		return err
	}
	if s.writer == nil {
		if s.writer, err = openWriter(s.path(fileName), s.options.MaxSize); err != nil {
			return err
		}
	}
	for ; len(m.orphans) > 0; m.orphans = m.orphans[1:] {
		if _, err := s.writer.file.WriteAt(make([]byte, pageSize), m.orphans[0]*pageSize); err != nil {
			return err
		}
	}
	s.commits++
	c.header.Commit = s.commits
	if err := s.writer.apply(m.header, c); err != nil {
		return err
	}
	if err := s.disk.fault("committed"); err != nil {
		return err
	}
	t, err := readTree(m.file, nil)
	if err != nil {
		return err
	}
	m.tree, m.header = t, c.header
	return nil
}

// checkPaths checks every page that bbolt may read while it makes a change.
func (m *image) checkPaths(c *change) error {
	// Deleting merges a page with its neighbour, at each level of the tree.
	const neighbours = 2 * framesPerPage * pageSize / (elementSize + keySize)

	t, err := readTree(m.file, nil)
	if err != nil {
		return err
	}
	if t.txid != m.tree.txid {
		return errMoved
	}
	if !bytes.Equal(t.free, m.tree.free) {
		return damaged("the list of free pages has changed")
	}
	for k := range headers + 1 {
		if !bytes.Equal(t.buckets[k], m.tree.buckets[k]) {
			return damaged("%v: the bucket has changed", k)
		}
	}
	for k := range rings {
		var touched []keys
		if len(c.added[k]) > 0 {
			touched = append(touched, keys{uint64(m.header.Tail[k] / frameData), math.MaxUint64})
		}
		if head := c.header.Head[k]; head != m.header.Head[k] {
			touched = append(touched, keys{0, uint64(head/frameData + neighbours)})
		}
		for _, want := range touched {
			if err := t.frames(k, want, func(frame) {}); err != nil {
				return err
			}
		}
	}
	return nil
}
