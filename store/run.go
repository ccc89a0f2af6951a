package store

import "time"

// A run describes entries that follow each other in a log without a gap. Runs
// are the index, which lives in memory only, and the unit of eviction.
type run struct {
	n, count    uint64
	stream, seq uint64 // of the first entry
	at, size    int64  // in the log
	dictionary  uint32
	start, end  time.Time // the earliest and the latest
	told        *span     // set for a notice, which is a run by itself
}

func (r *run) last() uint64 { return r.n + r.count - 1 }

// after returns how many of the run's entries have a number above n.
func (r *run) after(n uint64) uint64 {
	return min(r.count, r.last()-min(n, r.last()))
}

func runOf(k kind, e *entry, at int64) run {
	r := run{n: e.n, count: 1, stream: e.stream, seq: e.seq, at: at, size: e.size(),
		dictionary: e.dictionary, start: e.start, end: e.end}
	if r.end.Before(r.start) { // the clock stepped back inside a block
		r.start, r.end = r.end, r.start
	}
	if k == records {
		r.told = decodeSpan(e.label)
	}
	return r
}

// extend adds an entry at an offset to the index of a ring.
func extend(runs []run, k kind, e *entry, at, limit int64) []run {
	next := runOf(k, e, at)
	if len(runs) == 0 || k.isSlot() {
		return append(runs, next)
	}
	r := &runs[len(runs)-1]
	follows := r.at+r.size == at && r.last()+1 == e.n && r.dictionary == e.dictionary
	if k == records {
		follows = follows && r.stream == e.stream && r.seq+r.count == e.seq && r.told == nil && next.told == nil
	}
	if !follows || r.size+next.size > limit {
		return append(runs, next)
	}
	r.count++
	r.size += next.size
	r.widen(next)
	return runs
}

// widen makes the run's times cover those of another.
func (r *run) widen(o run) {
	if o.start.Before(r.start) {
		r.start = o.start
	}
	if o.end.After(r.end) {
		r.end = o.end
	}
}

// find returns the number of a record, if the run holds it.
func (r *run) find(stream, seq uint64) (uint64, bool) {
	return r.n + seq - r.seq, r.stream == stream && seq >= r.seq && seq-r.seq < r.count
}
