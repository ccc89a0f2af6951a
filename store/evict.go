package store

import "iter"

// runs yields the runs of the image, then each queued entry as a run.
func (s *Store) runs(k kind) iter.Seq[*run] {
	return func(yield func(*run) bool) {
		for i := range s.image.runs[k] {
			if !yield(&s.image.runs[k][i]) {
				return
			}
		}
		var r run
		for i := range s.queue[k] {
			if r = runOf(k, &s.queue[k][i], -1); !yield(&r) {
				return
			}
		}
	}
}

func (s *Store) queued(k kind) (size int64) {
	for i := range s.queue[k] {
		size += s.queue[k][i].size()
	}
	return size
}

func (s *Store) used(k kind) (size int64) {
	if s.replaces(k) {
		return s.queued(k)
	}
	for r := range s.runs(k) {
		size += r.size
	}
	return size
}

// evict drops the oldest entries of a ring, or of its queue only, if they come
// to more than limit. The file follows at the next commit, which thus holds
// both the eviction and its notice.
func (s *Store) evict(k kind, limit int64, withImage bool) {
	used := s.queued(k)
	if withImage {
		used = s.used(k)
	}
	if used <= limit {
		return
	}
	// Going well below the limit makes notices, and writes at the head, rare.
	slack := min(limit/32, 256<<10)
	if k == records {
		slack = max(limit/32, 16<<10)
	}
	var lost []span
	for used > limit-slack {
		var r run
		if runs := s.image.runs[k]; withImage && len(runs) > 0 {
			r, s.image.runs[k] = runs[0], runs[1:]
		} else if len(s.queue[k]) > 0 {
			r = runOf(k, &s.queue[k][0], -1)
			s.queue[k][0] = entry{}
			s.queue[k] = s.queue[k][1:]
		} else {
			break
		}
		used -= r.size
		if k != records {
			continue
		}
		if withImage {
			s.floor = r.last()
		}
		if unsent := r.after(s.cursor); unsent > 0 {
			lost = append(lost, span{r.stream, r.seq + r.count - unsent, r.seq + r.count - 1})
			if r.told != nil && r.told.from != 0 {
				lost = append(lost, *r.told)
			}
		}
	}
	if withImage {
		s.tellOfLoss(lost, "the store is full, so the oldest undelivered records were dropped")
	} else {
		s.tellOfLoss(lost, "the disk fails and memory is full, so the oldest undelivered records in memory were dropped")
	}
}

// makeRoom reports whether evicted blocks must be deleted in a transaction of
// their own before the queue fits the file. It evicts more if that is too few.
func (s *Store) makeRoom() bool {
	h := s.image.header
	need := h.held()
	for k := range rings {
		need += s.queued(k)
	}
	if need <= s.quotas.total {
		return false
	}
	for _, k := range []kind{raw, captures} {
		need -= s.image.head(k) - h.Head[k]
	}
	for _, k := range []kind{raw, captures} {
		if used := s.used(k); need > s.quotas.total {
			s.evict(k, max(0, used-(need-s.quotas.total)), true)
			need -= used - s.used(k)
		}
	}
	return true
}

const (
	crampedWarning = "the disk is full, so raw samples and delivered records are dropped early; free some space"
	roomToGrow     = 256 << 10 // free bytes at which a disk no longer counts as full
)

// giveWay frees pages inside a file that cannot grow, and reports whether it
// did. Raw samples go first, then captures, then delivered records.
func (s *Store) giveWay() bool {
	m := s.image
	if m.tree == nil {
		return false
	}
	need := int64(8 * pageSize)
	for k := range rings {
		need += s.queued(k)
	}
	// Where even deleting needs space, what is evicted stays in the file. No
	// more goes until that has gone.
	c := m.withoutEvictedBlocks()
	if c.header == m.header && m.head(records) == m.header.Head[records] {
		for _, k := range []kind{raw, captures, records} {
			for ; need > 0 && len(m.runs[k]) > 0; m.runs[k] = m.runs[k][1:] {
				r := &m.runs[k][0]
				if k == records {
					if r.after(s.cursor) > 0 {
						break
					}
					s.floor = r.last()
				}
				need -= r.size
			}
		}
		c = m.withoutEvictedBlocks()
		c.header.Head[records], c.header.Floor = m.head(records), s.floor
	}
	if c.header == m.header || s.transact(c) != nil {
		s.closeWriter()
		return false
	}
	if !s.cramped {
		s.hooks.Log.Warn(crampedWarning)
	}
	s.cramped = true
	return true
}
