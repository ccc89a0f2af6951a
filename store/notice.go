package store

import (
	"cmp"
	"fmt"
	"slices"
)

// maxNotices bounds the notices for one eviction or salvage.
const maxNotices = 16

// A span is the records from one seq to another of a stream, both included.
// With seqs of 0 it stands for records unknown.
type span struct{ stream, from, to uint64 }

func (p span) encode() string {
	return string(be.AppendUint64(be.AppendUint64(be.AppendUint64(nil, p.stream), p.from), p.to))
}

func decodeSpan(label string) *span {
	if len(label) != 24 {
		return nil
	}
	b := []byte(label)
	return &span{be.Uint64(b), be.Uint64(b[8:]), be.Uint64(b[16:])}
}

// merge sorts spans and joins those of one stream that touch, or whose gap
// bridge accepts.
func merge(spans []span, bridge func(gap span) bool) []span {
	slices.SortFunc(spans, func(a, b span) int {
		return cmp.Or(cmp.Compare(a.stream, b.stream), cmp.Compare(a.from, b.from))
	})
	var merged []span
	for _, p := range spans {
		if n := len(merged); n > 0 {
			q := &merged[n-1]
			if q.stream == p.stream && (p.from <= q.to+1 || bridge(span{p.stream, q.to + 1, p.from - 1})) {
				q.to = max(q.to, p.to)
				continue
			}
		}
		merged = append(merged, p)
	}
	return merged
}

// toldOf returns a test of whether notices that are held cover a span.
func (s *Store) toldOf() func(span) bool {
	var told []span
	for r := range s.runs(records) {
		if r.told != nil && r.told.from != 0 {
			told = append(told, *r.told)
		}
	}
	told = merge(told, func(span) bool { return false })
	return func(p span) bool {
		return slices.ContainsFunc(told, func(q span) bool {
			return q.stream == p.stream && q.from <= p.from && p.to <= q.to
		})
	}
}

// tellOfLoss queues as few notices as cover the spans. A notice reaches across
// records that others have told of, or else the notices that stand in for
// evicted ones would multiply in a long outage.
func (s *Store) tellOfLoss(lost []span, why string) {
	if len(lost) == 0 {
		return
	}
	if lost = merge(lost, s.toldOf()); len(lost) > maxNotices {
		lost = merge(lost, func(span) bool { return true })
		why += "; some within the range may have been kept"
	}
	if more := len(lost) - maxNotices; more > 0 {
		lost = lost[:maxNotices]
		s.tell(DataLoss, span{}, fmt.Sprintf("%s; records of %d more streams are gone", why, more))
	}
	for _, p := range lost {
		s.tell(DataLoss, p, why)
	}
}

func (s *Store) tell(k NoticeKind, p span, detail string) {
	n := Notice{Kind: k, Stream: streamName(p.stream), From: p.from, To: p.to, Detail: detail}
	s.hooks.Log.Warn(detail, "stream", n.Stream, "from", n.From, "to", n.To)
	e := s.newRecord(s.hooks.Describe(n))
	e.label = p.encode()
	s.enqueue(records, e)
}

// tellOfDamage queues the notices for a scanned image: the reset, if the damage
// is news, and the undelivered records that the scan did not find.
func (s *Store) tellOfDamage(news bool) {
	lost := slices.DeleteFunc(s.image.gaps(max(s.cursor, s.floor)), s.toldOf())
	if news {
		first, kept := span{stream: s.image.header.Stream}, uint64(0)
		if len(lost) > 0 {
			first, lost = lost[0], lost[1:]
		}
		for _, r := range s.image.runs[records] {
			kept += r.count
		}
		s.tell(Reset, first, fmt.Sprintf("the store was damaged (%s); %d records were salvaged, and a new stream begins", s.image.damage, kept))
	}
	s.tellOfLoss(lost, "undelivered records were lost to damage in the store")
}

// gaps returns the records with numbers above done that are missing.
func (m *image) gaps(done uint64) (lost []span) {
	h := m.header
	end := run{n: h.Last[records] + 1, count: 1, stream: h.Stream, seq: h.Seq + 1}
	var prev run
	for _, r := range append(slices.Clip(m.runs[records]), end) {
		if r.n-1 > done {
			missing := r.n - 1 - done
			own := min(missing, r.seq-1)
			if own > 0 {
				lost = append(lost, span{r.stream, r.seq - own, r.seq - 1})
			}
			if missing > own { // the rest ended the stream before
				var p span
				if prev.count > 0 {
					from := prev.seq + (done + 1 - prev.n)
					p = span{prev.stream, from, from + missing - own - 1}
				}
				lost = append(lost, p)
			}
		}
		prev, done = r, max(done, r.last())
	}
	return lost
}
