package recorder

import (
	"fmt"
	"slices"
	"time"

	"windedge/compute/record"
	"windedge/store"
)

// A capture holds the samples from Before an event's start to After it.
const (
	Before = 5 * time.Minute
	After  = 2 * time.Minute
)

// maxWanted bounds the captures that wait for their last samples.
const maxWanted = 4096

// maxTaken bounds the bytes copied at once, as when a whole farm trips. The ring
// still has the rest.
const maxTaken = 16 << 20

// Captures follows which samples are to be copied out of the ring. Its fields
// are stored in checkpoints by name.
type Captures struct {
	Wanted []Span
	Copied []Span // the latest of each asset, so that a cluster of events is copied once
}

// A Span is some of one asset's time.
type Span struct {
	Asset    string
	From, To time.Time
}

func (s Span) holds(b store.Block) bool {
	return b.Label == s.Asset && !b.End.Before(s.From) && !b.Start.After(s.To)
}

// Note asks for a capture if r begins an event of an asset.
func (c *Captures) Note(r record.Record) {
	if r.Event != nil && r.State == record.Begin && len(c.Wanted) < maxWanted {
		c.Wanted = append(c.Wanted, Span{r.Asset, r.Start.Add(-Before), r.Start.Add(After)})
	}
}

// Take returns the blocks of the captures that are complete at now, out of the
// ring and the fresh blocks that are not in it yet.
func (c *Captures) Take(now time.Time, fresh []store.Block, ring func(from, to time.Time, each func(store.Block) error) error) ([]store.Block, error) {
	var due []Span
	c.Wanted = slices.DeleteFunc(c.Wanted, func(s Span) bool {
		// One that is further off than it can be was wanted before the clock stepped back.
		if wait := s.To.Sub(now); wait < 0 || wait > 2*After {
			due = append(due, s)
			return true
		}
		return false
	})
	if len(due) == 0 {
		return nil, nil
	}
	from, to := due[0].From, due[0].To
	for _, s := range due {
		if s.From.Before(from) {
			from = s.From
		}
		if s.To.After(to) {
			to = s.To
		}
	}
	var out []store.Block
	var size int64
	keep := func(b store.Block) error {
		holds := func(s Span) bool { return s.holds(b) }
		if slices.ContainsFunc(due, holds) && !slices.ContainsFunc(c.Copied, holds) {
			if size += int64(len(b.Data)); size <= maxTaken {
				out = append(out, b)
			}
		}
		return nil
	}
	err := ring(from, to, keep)
	for _, b := range fresh {
		keep(b)
	}
	for _, s := range due {
		c.Copied = slices.DeleteFunc(c.Copied, func(old Span) bool { return old.Asset == s.Asset || now.Sub(old.To).Abs() > 24*time.Hour })
		c.Copied = append(c.Copied, s)
	}
	if err == nil && size > maxTaken {
		err = fmt.Errorf("the events call for %d MiB of samples at once, and %d are kept; the ring has the rest for now", size>>20, maxTaken>>20)
	}
	return out, err
}
