// Package farm judges turbines by their neighbours. From each window's summaries
// it makes a virtual met mast, learns how the turbines' powers relate, and says
// which one has fallen behind. It is pure, like the rest of compute.
//
// Exported fields of its unexported types are stored by name: see state.go.
package farm

import (
	"math"
	"time"

	"windedge/compute/record"
	"windedge/compute/wake"
)

// What turbines are compared by.
const (
	byTable  = "wake_table"     // learned ratios, with the power table where they are thin
	byRatios = "learned_ratios" // alone
)

var nan = math.NaN()

// A Monitor follows one site. It is not safe for concurrent use.
type Monitor struct {
	site   Site
	window int64 // ns
	hours  float64
	wait   int64
	emit   func(record.Record)

	members  []*member // turbines, then masts, then the meter
	turbines []*member
	masts    []*member
	meter    *member
	byName   map[string]*member

	table   *wake.Table // nil without one
	profile *profile
	scratch [5][]float64 // for the table's answers
	sampler *sampler

	siteState
	changed bool
}

// A member is a Member at work.
type member struct {
	Member
	index   int
	judged  bool // its events are ours to raise
	shades  []shade
	shading [bins]float64

	// The members that its state names, by position there. nil where one has gone.
	references, paired, checked []*member

	memberState
}

// New returns a monitor that passes each record to emit, without its site and agent.
func New(s Site, emit func(record.Record)) *Monitor {
	m := &Monitor{
		site: s, window: int64(s.Window), hours: s.Window.Hours(), wait: int64(s.Settings.Wait),
		emit: emit, byName: map[string]*member{},
	}
	if m.wait == 0 {
		m.wait = int64(max(s.Window/5, 5*time.Second))
	}
	add := func(d Member) *member {
		added := &member{Member: d, index: len(m.members), shades: s.shades(&d)}
		added.shading = shadingOf(added.shades)
		m.members = append(m.members, added)
		for _, name := range d.Names {
			m.byName[name] = added
		}
		return added
	}
	own := 0
	for _, t := range s.Turbines {
		m.turbines = append(m.turbines, add(t))
		if t.Origin == Local {
			own++
		}
	}
	for _, mast := range s.Masts {
		m.masts = append(m.masts, add(mast))
	}
	for _, meter := range s.Meters {
		if meter.id() == s.Settings.Meter || s.Settings.Meter == "" && len(s.Meters) == 1 {
			m.meter = add(meter)
		}
	}
	all := s.Settings.Judge == judgeAll || s.Settings.Judge == "" && own != 1
	for _, t := range m.turbines {
		t.judged = t.Origin == Local || all && t.Origin == Remote
	}
	for i := range m.scratch {
		m.scratch[i] = make([]float64, len(m.turbines))
	}
	if m.table, _ = s.PowerTable(); m.table != nil {
		m.profile = newProfile(m.table, len(m.turbines))
	}
	if s.Fit {
		m.sampler = newSampler()
	}
	m.Published, m.Judged = math.MinInt64, math.MinInt64
	m.settle()
	return m
}

// settle makes the members' state fit the site, whether it is new or was stored.
func (m *Monitor) settle() {
	m.adopt(m.site.Baseline)
	for _, t := range m.turbines {
		m.chooseReferences(t)
		m.choosePairs(t)
		m.chooseChecks(t)
	}
}

func (m *Monitor) method() string {
	if m.table != nil {
		return byTable
	}
	return byRatios
}

// judge takes a window into all that is learned and decided. Windows come in order.
func (m *Monitor) judge(w *window) {
	m.watchNorth(w)
	v := m.look(w.Start, w.Seen)
	m.crossCheck(v)
	m.comparePairs(v)
	for _, t := range m.turbines {
		p := m.predict(v, t)
		m.compareReferences(v, t, &p)
		if t.Lessons != nil {
			m.teach(v, t, &p)
		} else {
			m.score(v, t, &p)
		}
	}
	m.decide(w.Start)
	m.Judged = w.Start
}

// Finish judges the windows that still wait, and ends the open events as
// truncated: there will be no more data.
func (m *Monitor) Finish() {
	m.flush(math.MaxInt64, true)
	for _, t := range m.turbines {
		m.endEvents(t, m.Judged+m.window, true)
	}
}

func (m *Monitor) endEvents(t *member, at int64, truncated bool) {
	if t.Standing.Weak {
		m.clearWeak(t, at, truncated)
	}
	if t.Drifting {
		m.clearDrift(t, at, truncated)
	}
}

// event emits a record about a turbine, if it is ours to judge.
func (m *Monitor) event(t *member, start int64, r record.Record) {
	m.changed = true
	if t.judged {
		r.Kind, r.Asset, r.Start = record.KindEvent, t.id(), time.Unix(0, start).UTC()
		m.emit(r)
	}
}

func known(v float64) bool { return !math.IsNaN(v) }
