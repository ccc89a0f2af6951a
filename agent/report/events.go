package report

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"windedge/compute/record"
)

// maxEvents bounds an asset's list of events. The totals count them all.
const maxEvents = 500

// Events are those of an asset that overlap the period.
type Events struct {
	Totals []EventTotal `json:"totals"`
	Latest []Event      `json:"latest"` // oldest first
}

// An Event is a condition from its beginning to its end.
type Event struct {
	Name    string    `json:"name"`
	Start   time.Time `json:"start"`
	Seconds *float64  `json:"seconds,omitempty"` // left out until it has ended
	LostKWh *float64  `json:"lost_kwh,omitempty"`
	Open    bool      `json:"open,omitempty"` // it still held when the data ended
	Code    *float64  `json:"code,omitempty"`
	Step    *float64  `json:"step,omitempty"`
	Cause   string    `json:"cause,omitempty"`
	Detail  string    `json:"detail,omitempty"`
}

// An EventTotal sums the events of one name. One that reaches beyond the period
// counts with the share of its time that lies within.
type EventTotal struct {
	Name    string   `json:"name"`
	Count   int      `json:"count"`
	Seconds float64  `json:"seconds"`
	Longest float64  `json:"longest_seconds"`
	LostKWh *float64 `json:"lost_kwh,omitempty"`
	Last    Event    `json:"last"`
}

type eventLog struct {
	period Selection
	open   map[string]Event
	totals map[string]EventTotal
	latest []Event
}

func newEventLog(s Selection) *eventLog {
	return &eventLog{period: s, open: map[string]Event{}, totals: map[string]EventTotal{}}
}

func (l *eventLog) add(r record.Record) {
	e := Event{Name: r.Name, Start: r.Start, Seconds: r.Seconds, LostKWh: r.LostKWh, Open: r.Truncated, Code: r.Code, Step: r.Step, Cause: r.Cause, Detail: r.Detail}
	begun, was := l.open[r.Name]
	delete(l.open, r.Name)
	if was && begun.Start.Equal(e.Start) {
		e.Code, e.Step = cmp.Or(e.Code, begun.Code), cmp.Or(e.Step, begun.Step)
		e.Cause, e.Detail = cmp.Or(e.Cause, begun.Cause), cmp.Or(e.Detail, begun.Detail)
	} else if was {
		l.count(begun, begun.Start) // it happened in a moment, or its end was lost
	}
	if r.State == record.Begin {
		l.open[r.Name] = e
		return
	}
	l.count(e, e.Start.Add(time.Duration(orZero(e.Seconds)*float64(time.Second))))
}

func (l *eventLog) count(e Event, end time.Time) {
	from, to := e.Start, end
	if from.Before(l.period.From) {
		from = l.period.From
	}
	if !l.period.To.IsZero() && to.After(l.period.To) {
		to = l.period.To
	}
	if !to.After(from) && !l.period.holds(e.Start) {
		return
	}
	t := l.totals[e.Name]
	within := max(to.Sub(from).Seconds(), 0)
	t.Name, t.Count, t.Seconds, t.Last = e.Name, t.Count+1, t.Seconds+within, e
	t.Longest = max(t.Longest, within)
	if e.LostKWh != nil && within > 0 {
		t.LostKWh = new(orZero(t.LostKWh) + *e.LostKWh*within/end.Sub(e.Start).Seconds())
	}
	l.totals[e.Name] = t
	l.latest = append(l.latest[max(len(l.latest)+1-maxEvents, 0):], e)
}

// describe takes the events that have not ended to last until the given time.
func (l *eventLog) describe(until time.Time) Events {
	out := Events{Totals: []EventTotal{}, Latest: []Event{}}
	if l == nil {
		return out
	}
	all := eventLog{period: l.period, totals: maps.Clone(l.totals), latest: slices.Clone(l.latest)}
	for _, name := range slices.Sorted(maps.Keys(l.open)) {
		e, end := l.open[name], until
		if e.Open = name != record.NorthShift; !e.Open {
			end = e.Start
		}
		all.count(e, end)
	}
	for _, name := range slices.Sorted(maps.Keys(all.totals)) {
		t := all.totals[name]
		if t.LostKWh != nil {
			t.LostKWh = record.Number(*t.LostKWh)
		}
		out.Totals = append(out.Totals, t)
	}
	out.Latest = append(out.Latest, all.latest...)
	slices.SortStableFunc(out.Latest, func(a, b Event) int { return a.Start.Compare(b.Start) })
	return out
}

// total returns the events of one name; its count is 0 if there were none.
func (e Events) total(name string) EventTotal {
	if i := slices.IndexFunc(e.Totals, func(t EventTotal) bool { return t.Name == name }); i >= 0 {
		return e.Totals[i]
	}
	return EventTotal{}
}
