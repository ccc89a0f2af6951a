package uplink

import (
	"context"
	"slices"
	"time"

	"windedge/compute/record"
	"windedge/store"
)

// maxAside bounds the records that are remembered for another try.
const maxAside = 1000

// setAside moves the cursor past r, which stays in the store.
func (s *session) setAside(r store.Record, reason string) {
	s.markSent(r.Position)
	s.suspect, s.flights, s.patience = suspect{}, nil, s.opts.Timeout
	if due(s.retryAt) {
		s.retryAt = time.Now().Add(s.every.retry)
	}
	s.update(func(h *Health) {
		h.SetAsideCount++
		s.aside = append(s.aside[max(0, len(s.aside)+1-maxAside):], SetAside{r.Stream, r.Seq, reason})
	})
	s.statusSoon()
	h := readHeader(r.Data, s.id)
	s.precedents[h] = len(r.Data)
	s.log.Error("record set aside; check the broker's size limit and ACL",
		"stream", r.Stream, "seq", r.Seq, "asset", h.Asset, "kind", h.Kind, "reason", reason)
	if s.OnSetAside != nil && (h.Kind != record.KindEvent || h.Asset != s.id.Agent) {
		s.OnSetAside(r.Position, reason)
	}
}

// retry sends the record that has been aside longest, if it is time. A failure
// costs the connection, so they take turns, and only a success is followed at
// once by the next.
func (s *session) retry(ctx context.Context) (busy bool, err error) {
	if len(s.aside) == 0 || len(s.flights) > 0 || !due(s.retryAt) {
		return false, nil
	}
	next := s.aside[0]
	s.retryAt = time.Now().Add(s.every.retry)
	s.update(func(*Health) { s.aside = append(s.aside[1:], next) })
	held, err := s.queue.Range(next.Stream, next.Seq, next.Seq, 1)
	if err != nil {
		return false, nil // until its next turn
	}
	if len(held) == 0 {
		s.log.Error("a record that was set aside is no longer in the store", "stream", next.Stream, "seq", next.Seq)
		s.update(func(*Health) { s.aside = s.aside[:len(s.aside)-1] })
		s.retryAt = time.Time{}
		return true, nil
	}
	return true, s.sendRecord(ctx, held[0], forRetry)
}

// release takes a record off the list of those set aside, if it is on it.
func (s *session) release(at store.Position) bool {
	i := slices.IndexFunc(s.aside, func(a SetAside) bool { return a.Stream == at.Stream && a.Seq == at.Seq })
	if i < 0 {
		return false
	}
	s.update(func(h *Health) {
		h.SetAsideCount--
		s.aside = slices.Delete(s.aside, i, i+1)
	})
	s.retryAt = time.Time{}
	s.statusSoon()
	return true
}
