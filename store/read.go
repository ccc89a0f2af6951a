package store

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"time"
)

// pageLimit is how many bytes an iteration reads at a time.
const pageLimit = 128 << 10

// A query selects entries of a ring, in order.
type query struct {
	kind           kind
	after, through uint64          // entries' numbers
	match          func(*run) bool // nil for all; asked of runs and of single entries
	count          int
	size           int64 // stop once this is passed; 0 for no limit
}

// fetch answers a query. If it meets damage it salvages the file and asks
// again, which is why it takes a function: numbers may have changed.
func (s *Store) fetch(ask func() query) ([]entry, error) {
	if s.closed {
		return nil, errClosed
	}
	entries, err := s.collect(ask())
	if _, ok := errors.AsType[damageError](err); !ok {
		return entries, err
	}
	if err = s.reload(err); !s.readOnly {
		s.persist()
	} else if err != nil {
		return nil, err
	}
	return s.collect(ask())
}

func (s *Store) collect(q query) ([]entry, error) {
	var found []entry
	var size int64
	wanted := func(r *run) bool {
		return r.last() > q.after && r.n <= q.through && (q.match == nil || q.match(r))
	}
	full := func() bool { return len(found) >= q.count || q.size > 0 && size >= q.size }
	take := func(entries []entry) {
		for i := 0; i < len(entries) && !full(); i++ {
			if r := runOf(q.kind, &entries[i], -1); wanted(&r) {
				found, size = append(found, entries[i]), size+r.size
			}
		}
	}
	for i := 0; i < len(s.image.runs[q.kind]) && !full(); i++ {
		if r := &s.image.runs[q.kind][i]; wanted(r) {
			entries, err := s.image.entries(q.kind, r)
			if err != nil {
				return nil, err
			}
			take(entries)
		}
	}
	take(s.queue[q.kind])
	return found, nil
}

func (s *Store) unpack(entries []entry) ([]Record, error) {
	var u unpacker
	var out []Record
	for _, e := range entries {
		data, err := u.unpack(e.data, s.dictionaries[e.dictionary])
		if err != nil {
			return nil, err
		}
		out = append(out, Record{Position{streamName(e.stream), e.seq}, data})
	}
	return out, nil
}

func (s *Store) fetchRecords(ask func() query) ([]Record, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	entries, err := s.fetch(ask)
	if err != nil {
		return nil, err
	}
	return s.unpack(entries)
}

// streamNumber undoes streamName.
func streamNumber(name string) uint64 {
	stream, err := strconv.ParseUint(name, 16, 64)
	if err != nil {
		return 0
	}
	return stream
}

// horizon returns the number of the last record that may be delivered now.
func (s *Store) horizon() uint64 {
	if max(s.cursor, s.floor) < s.barrier {
		return s.barrier
	}
	return math.MaxUint64
}

// advance returns the cursor as it would be with a position delivered.
func (s *Store) advance(p Position) uint64 {
	stream := streamNumber(p.Stream)
	for r := range s.runs(records) {
		if n, ok := r.find(stream, p.Seq); ok && n <= s.horizon() {
			return max(n, s.cursor)
		}
	}
	return s.cursor
}

// Unsent returns up to max undelivered records in order: those that follow
// after, or the first ones if after is zero, evicted or already delivered.
func (s *Store) Unsent(after Position, max int) ([]Record, error) {
	return s.fetchRecords(func() query {
		return query{kind: records, after: s.advance(after), through: s.horizon(), count: max}
	})
}

// MarkSent notes that a record and all before it are delivered. That becomes
// durable at the next Commit, Flush or Close.
func (s *Store) MarkSent(p Position) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.horizon()
	s.cursor = s.advance(p)
	if s.horizon() != before {
		s.signal()
	}
}

// Range returns up to max of the records from and to two seqs of a stream that
// are still held, delivered or not.
func (s *Store) Range(stream string, from, to uint64, max int) ([]Record, error) {
	number := streamNumber(stream)
	return s.fetchRecords(func() query {
		return query{kind: records, through: math.MaxUint64, count: max, match: func(r *run) bool {
			return r.stream == number && r.seq <= to && r.seq+r.count > from
		}}
	})
}

// iterate passes the entries that a ring holds now through convert, a few at a
// time and under the lock, and the results to each, outside it.
func iterate[T any](s *Store, q query, convert func([]entry) ([]T, error), each func(T) error) error {
	q.count, q.size = 256, pageLimit
	next := func() ([]T, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if q.through == 0 {
			q.through = s.last[q.kind]
		}
		entries, err := s.fetch(func() query { return q })
		if len(entries) == 0 {
			return nil, err
		}
		q.after = entries[len(entries)-1].n
		return convert(entries)
	}
	for {
		items, err := next()
		if len(items) == 0 {
			return err
		}
		for _, item := range items {
			if err := each(item); err != nil {
				return err
			}
		}
	}
}

// Records calls each with every record that is held, in order, until it returns
// an error. Records that are committed meanwhile are left out.
func (s *Store) Records(each func(Record) error) error {
	return iterate(s, query{kind: records}, s.unpack, each)
}

// RawBlocks calls each with the raw blocks that overlap a time range, in the
// order written, until it returns an error. A zero time leaves that end open.
func (s *Store) RawBlocks(from, to time.Time, each func(Block) error) error {
	return iterate(s, overlapping(raw, from, to), blocksOf, each)
}

// CaptureBlocks is like RawBlocks, for captures.
func (s *Store) CaptureBlocks(from, to time.Time, each func(Block) error) error {
	return iterate(s, overlapping(captures, from, to), blocksOf, each)
}

func overlapping(k kind, from, to time.Time) query {
	return query{kind: k, match: func(r *run) bool {
		return (from.IsZero() || !r.end.Before(from)) && (to.IsZero() || !r.start.After(to))
	}}
}

func blocksOf(entries []entry) ([]Block, error) {
	blocks := make([]Block, len(entries))
	for i, e := range entries {
		blocks[i] = Block{e.start, e.end, e.label, bytes.Clone(e.data)}
	}
	return blocks, nil
}
