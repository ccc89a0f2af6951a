package compute

import (
	"math"
	"time"

	"windedge/compute/record"
)

// clockFloor is earlier than any release. A clock before it has not been set.
var clockFloor = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()

// ClockSet reports whether a clock that reads t can have been set.
func ClockSet(t time.Time) bool { return t.UnixNano() >= clockFloor }

// A clock relates wall time, by which windows are aligned and records stamped,
// to the engine's own timeline, which never steps and by which all durations
// are measured. Both are in nanoseconds. A time is on the timeline unless it is
// said to be wall time.
type clock struct {
	Now    int64
	Offset int64 // wall time less the timeline: the sum of all steps

	Unset  condition
	LostAt int64 // wall time at which a set clock was lost; 0 if none was
}

func (c *clock) wall(t int64) int64 { return t + c.Offset }

// Start begins live operation at now, after Restore if there is a checkpoint.
// From here on every asset gets a summary each window, with or without samples.
// A clock that reads earlier than the checkpoint has stepped.
func (e *Engine) Start(now time.Time) {
	e.live = true
	wall := now.UnixNano()
	if e.Now != math.MinInt64 {
		last := e.wall(e.Now)
		if wall < last || e.Unset.Active && wall >= clockFloor {
			e.Step(time.Unix(0, last), now)
		}
	}
	e.Advance(now)
	for _, t := range e.tracks {
		if !t.Open {
			t.open(wall)
		}
	}
	e.judgeClock()
	e.advanceFarm(wall)
}

// Step says that the wall clock, which should have read from, reads to. Each
// open window is flagged. It stays open if the clock is still in it, or soon
// will be again; otherwise it is closed and the next is aligned to the new time.
func (e *Engine) Step(from, to time.Time) {
	e.Advance(from)
	old, wall := e.wall(e.Now), to.UnixNano()
	var moved []*track
	for _, t := range e.tracks {
		t.Stepped = t.Open
		if t.Open && (wall >= t.End || wall < t.Start-int64(t.length)) {
			moved = append(moved, t)
		}
	}
	e.close(moved, e.Now)
	e.Offset = wall - e.Now
	for _, t := range moved {
		t.align(floor(wall, t.length))
		t.Opened, t.Stepped = e.Now, true
	}
	e.schedule()

	r := e.record(record.KindEvent, e.agent, millis(wall))
	// In seconds apart, as two wall times can differ by more than a Duration.
	step := math.Round((float64(wall)-float64(old))/1e6) / 1e3
	r.Event = &record.Event{Name: record.ClockStep, State: record.Begin, Step: &step}
	e.emit(r)

	if old >= clockFloor && wall < clockFloor {
		e.LostAt = old
	}
	e.judgeClock()
}

// judgeClock begins or ends the clock_unsynced event. Once the clock is set
// again it is known how long the box was off before it woke without one.
func (e *Engine) judgeClock() {
	at := site{e, e.agent}
	if e.wall(e.Now) < clockFloor {
		at.raise(&e.Unset, record.ClockUnsynced, e.Now, e.Now)
		return
	}
	if !e.Unset.Active {
		return
	}
	woke := e.Unset.Since
	e.Unset.Until = e.Now
	at.clear(&e.Unset, record.ClockUnsynced)
	if lost := e.LostAt - e.Offset; e.LostAt != 0 && lost < woke {
		for _, t := range e.tracks {
			var downtime condition
			t.raise(&downtime, record.NoData, lost, woke)
			t.clear(&downtime, record.NoData)
		}
	}
	e.LostAt = 0
}

// schedule finds when the next window ends.
func (e *Engine) schedule() {
	e.due = math.MaxInt64
	for _, t := range e.tracks {
		if t.Open {
			e.due = min(e.due, t.End)
		}
	}
}

// floor returns the multiple of d at or before t, which may be before 1970.
func floor(t int64, d time.Duration) int64 {
	rest := t % int64(d)
	if rest < 0 {
		rest += int64(d)
	}
	return t - rest
}

func millis(t int64) int64 { return floor(t, time.Millisecond) }
