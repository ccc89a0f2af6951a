package web

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"time"

	"windedge/compute/record"
	"windedge/store"
)

const (
	maxIndexed = 200_000 // the latest records, of six bytes each
	chunkSize  = 2048

	batchSize = 16 // records read at once, under the store's lock
	batchGap  = 6  // unwanted ones that cost less to read than to go round
)

// A head is what can be told of a record without parsing it.
type head struct {
	kind, asset string
	start       time.Time
}

// peek relies on these keys coming before any that a user can name. Within a JSON
// string a quote is escaped, so nothing else looks like one of them.
func peek(data []byte) (h head) {
	text := func(key string) string {
		_, rest, _ := bytes.Cut(data, []byte(`"`+key+`":`))
		for i, escaped := 1, false; i < len(rest); i++ {
			switch {
			case rest[i] == '\\':
				i, escaped = i+1, true
			case rest[i] == '"' && !escaped:
				return string(rest[1:i])
			case rest[i] == '"':
				var s string
				json.Unmarshal(rest[:i+1], &s) // if that fails there is no such text
				return s
			}
		}
		return ""
	}
	h.kind, h.asset = text("kind"), text("asset")
	h.start, _ = time.Parse(time.RFC3339, text("start"))
	return h
}

// A mark is a head as the index keeps it.
type mark struct {
	kind, asset uint16 // see index.number
	day         uint16
}

func dayOf(t time.Time) uint16 { return uint16(min(max(t.Unix()/86400, 0), math.MaxUint16)) }

// A chunk has the marks of records that follow each other in a stream.
type chunk struct {
	stream string
	from   uint64
	marks  []mark
}

// An index says which records are worth reading for an answer.
type index struct {
	store   *store.Store
	chunks  []chunk
	read    map[string]uint64 // the last seq of each stream
	numbers map[string]uint16
}

// number stands for a kind or an asset. Should they run out, the last is shared,
// which costs only reading.
func (x *index) number(name string) uint16 {
	n, ok := x.numbers[name]
	if !ok {
		if n = uint16(len(x.numbers)); n < math.MaxUint16 {
			x.numbers[name] = n
		}
	}
	return n
}

// update adds the records that have been stored since the last call.
func (x *index) update(pause pause) error {
	if x.read == nil {
		x.read, x.numbers = map[string]uint64{}, map[string]uint16{}
	}
	held, left := x.store.Held(), uint64(0)
	for i := len(held) - 1; i >= 0; i-- {
		s := &held[i]
		s.From = max(s.From, x.read[s.Stream]+1, s.To+1-min(s.To+1, maxIndexed-left))
		left += s.To + 1 - min(s.From, s.To+1)
	}
	done := 0
	for _, s := range held {
		// Another job may read on while this one pauses.
		for from := max(s.From, x.read[s.Stream]+1); from <= s.To; from = max(from, x.read[s.Stream]) + 1 {
			records, err := x.store.Range(s.Stream, from, s.To, batchSize)
			if err != nil {
				return err
			}
			if len(records) == 0 {
				break
			}
			for _, r := range records {
				x.add(r)
			}
			done += len(records)
			if err := pause(float64(done) / float64(left)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (x *index) add(r store.Record) {
	n := len(x.chunks)
	if n == 0 || !x.chunks[n-1].takes(r.Position) {
		if n*chunkSize > maxIndexed+chunkSize {
			x.chunks = slices.Delete(x.chunks, 0, 1)
		}
		x.chunks = append(x.chunks, chunk{r.Stream, r.Seq, make([]mark, 0, chunkSize)})
	}
	c, h := &x.chunks[len(x.chunks)-1], peek(r.Data)
	c.marks = append(c.marks, mark{x.number(h.kind), x.number(h.asset), dayOf(h.start)})
	x.read[r.Stream] = r.Seq
}

func (c *chunk) takes(p store.Position) bool {
	return c.stream == p.Stream && c.from+uint64(len(c.marks)) == p.Seq && len(c.marks) < chunkSize
}

// of returns a test for an asset's records of one kind, from a time's day on.
func (x *index) of(kind, asset string, since time.Time) func(mark) bool {
	k, a, first := x.number(kind), x.number(asset), dayOf(since)
	return func(m mark) bool { return m.kind == k && m.asset == a && m.day >= first }
}

func (x *index) count(wanted func(mark) bool) (n int) {
	for _, c := range x.chunks {
		for _, m := range c.marks {
			if wanted(m) {
				n++
			}
		}
	}
	return n
}

// each passes on the wanted records that are still held, in order.
func (x *index) each(wanted func(mark) bool, pause pause, each func(record.Record) error) error {
	return x.sample(wanted, math.MaxInt32, pause, each)
}

// sample is each, for at most so many records, evenly spread up to the last.
func (x *index) sample(wanted func(mark) bool, most int, pause pause, each func(record.Record) error) error {
	total, done := x.count(wanted), 0
	stride := max(total-1, 0)/most + 1
	picked := make([]bool, chunkSize)
	for _, c := range slices.Clone(x.chunks) {
		before := done
		for i, m := range c.marks {
			if picked[i] = wanted(m); picked[i] {
				done++
				picked[i] = (total-done)%stride == 0
			}
		}
		for i := 0; i < len(c.marks); i++ {
			if !picked[i] {
				continue
			}
			first := i
			for j := i + 1; j < min(len(c.marks), first+batchSize, i+2+batchGap); j++ {
				if picked[j] {
					i = j
				}
			}
			records, err := x.store.Range(c.stream, c.from+uint64(first), c.from+uint64(i), batchSize)
			if err != nil {
				return err
			}
			for _, stored := range records {
				if !picked[stored.Seq-c.from] {
					continue
				}
				r, err := record.Parse(stored.Data)
				if err != nil {
					return err
				}
				if err := each(r); err != nil {
					return err
				}
			}
			if err := pause(float64(before+(done-before)*i/len(c.marks)) / float64(total)); err != nil {
				return err
			}
		}
	}
	return nil
}
