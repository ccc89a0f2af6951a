package farm

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"windedge/compute/record"
)

// A window is published once all its summaries have come, or after the wait. It
// is judged once they have all come, or can no longer be expected. So the
// verdicts take in a neighbour's backlog as if it had come on time.
const (
	backlog  = 144 // windows for which a silent neighbour is waited for
	overtook = 6   // windows by which one that is heard may send out of order

	// rewind is a step back after which the clock's earlier time was the wrong one.
	rewind = 24 * time.Hour
)

// A window is the summaries of one start time.
type window struct {
	Start int64
	Seen  []observation // by member
}

// Why a summary is not taken.
var (
	ErrLate      = errors.New("its window has been judged")
	ErrDuplicate = errors.New("its window's summary has come before")
)

// Add takes a summary that this agent has made. Advance must follow once all
// those of the window are in.
func (m *Monitor) Add(r record.Record) {
	who, start := m.byName[r.Asset], r.Start.UnixNano()
	if who == nil || slices.Contains(r.Flags, record.ClockUnsynced) {
		return
	}
	m.rewindTo(start)
	_ = m.take(who, r) // a window that the clock repeats, or of another length, is left out
}

// Receive takes a summary that another agent has made. now is this agent's time.
func (m *Monitor) Receive(r record.Record, now time.Time) error {
	who := m.byName[r.Asset]
	switch {
	case who == nil || who.Origin != Remote:
		return fmt.Errorf("%q is not one of the site's other assets", r.Asset)
	case r.Start.After(now.Add(m.site.Window + time.Duration(m.wait))):
		return errors.New("its window is in the future (are both clocks right?)")
	case r.Start.Before(now.Add(-2 * backlog * m.site.Window)):
		return ErrLate
	}
	m.rewindTo(now.UnixNano())
	return m.take(who, r)
}

func (m *Monitor) take(who *member, r record.Record) error {
	start := r.Start.UnixNano()
	if r.Summary == nil || r.Seconds == nil {
		return errors.New("it is not a summary")
	}
	if slices.Contains(m.masts, who) && *r.Seconds > m.site.Window.Seconds() && *r.Seconds <= 6*3600 {
		who.Slow = slow{start, int64(*r.Seconds) * 1e9, who.observe(r.Summary)}
		return nil
	}
	if *r.Seconds != m.site.Window.Seconds() || start%m.window != 0 {
		return fmt.Errorf("its window is %g s, and ours is %g s (give all agents the same compute.window)", *r.Seconds, m.site.Window.Seconds())
	}
	who.Latest = max(who.Latest, start)
	if start <= m.Judged {
		return ErrLate
	}
	at, found := slices.BinarySearchFunc(m.Waiting, start, func(w *window, t int64) int { return cmp.Compare(w.Start, t) })
	if !found {
		m.Waiting = slices.Insert(m.Waiting, at, &window{start, m.noneSeen()})
	}
	o := &m.Waiting[at].Seen[who.index]
	if o.Came {
		return ErrDuplicate
	}
	*o = who.observe(r.Summary)
	return nil
}

// A slow is the latest summary of a mast, or a model series, whose windows are
// longer than the farm's. It stands in until the next is due.
type slow struct {
	Start, Length int64
	Seen          observation
}

// Advance publishes and judges the windows that are due at now.
func (m *Monitor) Advance(now time.Time) { m.flush(now.UnixNano(), false) }

// Due returns when Advance next has something to publish, unless a summary comes first.
func (m *Monitor) Due() (time.Time, bool) {
	for _, w := range m.Waiting {
		if w.Start > m.Published {
			return time.Unix(0, w.Start+m.window+m.wait), true
		}
	}
	return time.Time{}, false
}

func (m *Monitor) flush(now int64, all bool) {
	held := m.Waiting[:0]
	for i, w := range m.Waiting {
		if m.First == 0 {
			m.First = w.Start
		}
		end := w.Start + m.window
		missing, expected := m.missing(w)
		// A neighbour's clock may be a little ahead, but our own summary is still to come.
		if now < end || !all && missing && now < end+m.wait {
			held = append(held, m.Waiting[i:]...)
			break
		}
		if len(held) == 0 && (all || !expected || now >= end+backlog*m.window) {
			m.judge(w)
		} else {
			held = append(held, w)
		}
		if w.Start > m.Published {
			m.publish(w)
		}
	}
	clear(m.Waiting[len(held):])
	m.Waiting = held
}

// missing reports whether another agent's summary of a window has not come, and
// whether one still may.
func (m *Monitor) missing(w *window) (missing, expected bool) {
	for _, who := range m.members {
		if who.Origin == Remote && !w.Seen[who.index].Came {
			heard := max(who.Latest, m.First)
			missing = true
			expected = expected || who.Latest < w.Start+overtook*m.window && w.Start-heard <= backlog*m.window && who.Slow.Length == 0
		}
	}
	return missing, expected
}

// rewindTo forgets what is tied to earlier windows, if now shows that they were in
// the future.
func (m *Monitor) rewindTo(now int64) {
	if m.Published == math.MinInt64 || time.Duration(m.Published-now) <= rewind {
		return
	}
	for _, who := range m.members {
		m.endEvents(who, m.Judged+m.window, true)
		who.Latest, who.Slow, who.Standing, who.Compass.Recent = 0, slow{}, standing{}, nil
	}
	m.Waiting, m.First, m.Published, m.Judged = nil, 0, math.MinInt64, math.MinInt64
}
