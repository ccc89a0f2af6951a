package store

import (
	"bytes"
	"errors"
	"math"
)

// errMoved says that the file holds another commit than the image.
var errMoved = errors.New("the file has changed")

// nextHeader returns the header that describes the store with its queue
// written, but for the extents of the logs.
func (s *Store) nextHeader(head, tail [rings]int64) header {
	return header{MaxSize: s.options.MaxSize, Stream: s.stream, Seq: s.seq, Owner: s.owner, Resumable: s.resumable,
		Cursor: s.cursor, Floor: s.floor, Last: s.last, Head: head, Tail: tail}
}

// update appends the queue to the file, and deletes what has been evicted.
func (s *Store) update() error {
	m := s.image
	s.queueDictionaries(false)
	if s.makeRoom() {
		if err := s.transact(m.withoutEvictedBlocks()); err != nil {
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

// withoutEvictedBlocks returns a change that only deletes.
func (m *image) withoutEvictedBlocks() *change {
	c := &change{header: m.header}
	c.header.Head[raw], c.header.Head[captures] = m.head(raw), m.head(captures)
	return c
}

// replaces reports whether a ring's queue takes the place of what is in the file.
func (s *Store) replaces(k kind) bool {
	return (k.isSlot() || k == dictionaries) && len(s.queue[k]) > 0
}

func (s *Store) addQueue(c *change, k kind) {
	for i := range s.queue[k] {
		if k == checkpoint {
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
	if t.txid > m.tree.txid {
		return errMoved
	}
	if t.txid < m.tree.txid {
		return damaged("the file has gone back to an earlier commit")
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
