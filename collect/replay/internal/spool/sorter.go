package spool

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"io"
	"slices"
)

const (
	headSize = 12  // a record's time, and its payload's length
	maxRuns  = 128 // merged at once
	readSize = 32 << 10

	// Records that are in order are written out while they are still in the cache.
	orderedLimit = 128 << 10
)

// A Sorter puts records in order of time, and those of one time in the order
// in which they were added. Records that come in order cost no sorting.
type Sorter struct {
	chunk []byte
	index []entry
	mixed bool // the chunk is not in order
	store Buffer
	runs  []run
	last  int64 // the time of the last run's last record
}

type entry struct {
	time       int64
	start, end int32
}

// A run is a stretch of the store that is in order.
type run struct{ from, to int64 }

// Add copies a record.
func (s *Sorter) Add(time int64, payload []byte) error {
	if len(s.chunk)+headSize+len(payload) > memoryLimit || !s.mixed && len(s.chunk) > orderedLimit {
		if err := s.flush(); err != nil {
			return err
		}
	}
	start := len(s.chunk)
	s.mixed = s.mixed || start > 0 && time < s.index[len(s.index)-1].time
	s.chunk = binary.LittleEndian.AppendUint64(s.chunk, uint64(time))
	s.chunk = binary.LittleEndian.AppendUint32(s.chunk, uint32(len(payload)))
	s.chunk = append(s.chunk, payload...)
	s.index = append(s.index, entry{time, int32(start), int32(len(s.chunk))})
	return nil
}

func compareEntries(a, b entry) int {
	if a.time != b.time {
		return cmp.Compare(a.time, b.time)
	}
	return cmp.Compare(a.start, b.start)
}

// flush moves the chunk to the store, in order.
func (s *Sorter) flush() (err error) {
	if len(s.index) == 0 {
		return nil
	}
	from := s.store.size
	if !s.mixed {
		_, err = s.store.Write(s.chunk)
	} else {
		slices.SortFunc(s.index, compareEntries)
		w := bufio.NewWriterSize(&s.store, readSize)
		for _, e := range s.index {
			w.Write(s.chunk[e.start:e.end]) // Flush reports a failure
		}
		err = w.Flush()
	}
	if len(s.runs) == 0 || s.index[0].time < s.last {
		s.runs = append(s.runs, run{from: from})
	}
	s.runs[len(s.runs)-1].to = s.store.size
	s.last = s.index[len(s.index)-1].time
	s.chunk, s.index, s.mixed = s.chunk[:0], s.index[:0], false
	return err
}

// Finish ends the adding.
func (s *Sorter) Finish(ctx context.Context) error {
	err := s.flush()
	s.chunk, s.index = nil, nil
	for err == nil && len(s.runs) > maxRuns {
		var merged Sorter
		for runs := range slices.Chunk(s.runs, maxRuns) {
			if err == nil {
				err = cmp.Or(s.merge(ctx, runs, merged.Add), merged.flush())
			}
		}
		s.store.Close()
		s.store, s.runs = merged.store, merged.runs
	}
	return err
}

// Each calls f with every record, in order. The payload is valid until f
// returns. It can be called any number of times after Finish.
func (s *Sorter) Each(ctx context.Context, f func(time int64, payload []byte) error) error {
	return s.merge(ctx, s.runs, f)
}

// Close frees the memory and the disk.
func (s *Sorter) Close() {
	s.store.Close()
	s.runs = nil
}

func (s *Sorter) merge(ctx context.Context, runs []run, f func(int64, []byte) error) error {
	var queue []*cursor // in order
	for i, r := range runs {
		c := &cursor{src: s.store.section(r.from, r.to), order: i, buf: make([]byte, readSize)}
		if err := c.next(); err != nil {
			return err
		}
		queue = append(queue, c)
	}
	slices.SortFunc(queue, compareCursors)
	for n := 0; len(queue) > 0; n++ {
		if n%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		c := queue[0]
		if err := f(c.time, c.payload); err != nil {
			return err
		}
		switch err := c.next(); {
		case err == io.EOF:
			queue = queue[1:]
		case err != nil:
			return err
		case len(queue) > 1 && compareCursors(c, queue[1]) > 0:
			i, _ := slices.BinarySearchFunc(queue[1:], c, compareCursors)
			copy(queue, queue[1:i+1])
			queue[i] = c
		}
	}
	return nil
}

// A cursor reads one run.
type cursor struct {
	time    int64
	payload []byte
	order   int
	src     io.Reader
	buf     []byte
	unread  []byte // the part of buf after the payload
}

func compareCursors(a, b *cursor) int {
	if a.time != b.time {
		return cmp.Compare(a.time, b.time)
	}
	return a.order - b.order
}

func (c *cursor) next() error {
	for {
		need := headSize
		if len(c.unread) >= headSize {
			if need += int(binary.LittleEndian.Uint32(c.unread[8:])); len(c.unread) >= need {
				c.time, c.payload, c.unread = int64(binary.LittleEndian.Uint64(c.unread)), c.unread[headSize:need], c.unread[need:]
				return nil
			}
		}
		if need > len(c.buf) {
			c.buf = make([]byte, need)
		}
		kept := copy(c.buf, c.unread)
		n, err := io.ReadAtLeast(c.src, c.buf[kept:], 1)
		if err != nil {
			return err
		}
		c.unread = c.buf[:kept+n]
	}
}
