package compute

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"windedge/compute/farm"
	"windedge/compute/record"
	"windedge/compute/signal"
	"windedge/compute/wake"
)

// A FarmPlan says how the turbines are to be compared with each other.
type FarmPlan struct {
	Settings  farm.Settings // the zero value is the default
	Obstacles []farm.Obstacle
	Table     *wake.Table // imported, by the order of the plan's turbines
	Baseline  *farm.Baseline

	Listen bool // assets without a feed are other agents': see Receive
	Fit    bool // Baselines is to tune the wake model
}

// FarmSite describes the plan's assets as a farm.
func (p *Plan) FarmSite() farm.Site {
	s := farm.Site{
		Obstacles: p.Farm.Obstacles, Window: p.Settings.Window, Learn: cmp.Or(p.Learn, DefaultLearn),
		Settings: cmp.Or(p.Farm.Settings, farm.DefaultSettings()), Table: p.Farm.Table, Baseline: p.Farm.Baseline, Fit: p.Farm.Fit,
	}
	fed := map[string]bool{}
	for _, f := range p.Feeds {
		fed[f.Asset] = true
	}
	for _, a := range p.Assets {
		m := farm.Member{
			Names: append([]string{a.ID}, a.Names...), Height: cmp.Or(a.HubHeight, a.Heights[signal.WindSpeed]),
			Rated: a.RatedPower, Diameter: a.RotorDiameter, Curve: a.Curve,
		}
		if a.Position != nil {
			m.Placed, m.X, m.Y = true, a.Position.X, a.Position.Y
		}
		if fed[a.ID] {
			m.Origin = farm.Local
		} else if p.Farm.Listen {
			m.Origin = farm.Remote
		}
		switch a.Kind {
		case Turbine:
			s.Turbines = append(s.Turbines, m)
		case Mast:
			s.Masts = append(s.Masts, m)
		case Meter:
			s.Meters = append(s.Meters, m)
		}
	}
	return s
}

// neighbourhood is the engine's side of the farm.
type neighbourhood struct {
	monitor  *farm.Monitor   // nil for a turbine that stands alone
	farmDue  int64           // wall time at which it has a window to publish
	unbooked []record.Record // turbines' summaries whose window it has not published
}

func (e *Engine) startFarm(p *Plan) {
	e.farmDue = math.MaxInt64
	s := p.FarmSite()
	if n := len(s.Turbines); n+len(s.Obstacles) < 2 || n == 0 || n > farm.MaxTurbines {
		return
	}
	// Hourly rows make hourly windows. The farm goes by what most turbines have.
	count := map[time.Duration]int{}
	for _, t := range e.tracks {
		if t.asset.Kind == Turbine {
			if count[t.length]++; count[t.length] > count[s.Window] {
				s.Window = t.length
			}
		}
	}
	s.Published = e.bookByNeighbours
	e.monitor = farm.New(s, func(r record.Record) {
		r.Schema, r.Site, r.Agent, e.taught = record.Schema, e.site, e.agent, true
		e.emit(r)
	})
}

// Receive takes a summary from another agent of the site. The error says why it
// is left out.
func (e *Engine) Receive(r record.Record, now time.Time) error {
	if e.monitor == nil {
		return errors.New("there is no farm to compare")
	}
	e.Advance(now)
	err := e.monitor.Receive(r, now)
	e.advanceFarm(now.UnixNano())
	return err
}

func (e *Engine) advanceFarm(wall int64) {
	if e.monitor == nil {
		return
	}
	e.monitor.Advance(time.Unix(0, wall))
	e.farmDue = math.MaxInt64
	if due, ok := e.monitor.Due(); ok {
		e.farmDue = max(due.UnixNano(), wall+1)
	}
}

// consult asks what the other assets whose windows close now say of each turbine.
func (e *Engine) consult(closings []*closing) {
	if e.monitor == nil || len(closings) == 0 {
		return
	}
	summaries := make(map[string]*record.Summary, len(closings))
	start := int64(math.MinInt64)
	for _, w := range closings {
		start = max(start, w.track.Start)
	}
	for _, w := range closings {
		if w.track.Start == start {
			summaries[w.track.id] = w.foretell()
		}
	}
	estimates := e.monitor.Estimate(time.Unix(0, start), summaries)
	for _, w := range closings {
		if estimate, ok := estimates[w.track.id]; ok {
			w.take(estimate)
		}
	}
}

// foretell returns the summary so far, with the flags that it is about to get as
// far as they can be told without knowing what the turbine should have made.
func (w *closing) foretell() *record.Summary {
	t, early := w.track, closing{summary: w.summary}
	early.summary.Flags = slices.Clone(w.summary.Flags)
	early.flag(record.Alarm, t.Alarmed || w.code().Category != "")
	early.flag(record.Curtailed, t.heldBack())
	early.flag(record.Derated, t.Derating.Total > 0 || t.Derated.Active)
	early.flag(record.IcingBlade, t.Iced)
	w.held = early.flagged(record.Alarm, record.Curtailed) || t.Derating.Total > 0 || t.power.mean() <= 0
	return &early.summary
}

// take measures the loss of a turbine that is held back against its neighbours,
// if they have been learned. Otherwise its own curve comes first.
func (w *closing) take(e farm.Estimate) {
	w.waked = e.Waked
	if w.flag(record.AnemometerDrift, e.Drifting); e.Drifting {
		// Its statistics stand, so that its return can be seen. Nothing is built on them.
		s := &w.summary
		w.wind, w.reference, s.NormalisedWind, s.ExpectedPower, s.BaselinePower = nan, reference{power: nan}, nil, nil, nil
	}
	if w.held && !math.IsNaN(e.Potential) && (e.From == farm.FromNeighbours || math.IsNaN(w.reference.power)) {
		w.reference = w.track.foreign(e.Potential, e.From)
	}
}

// offer passes a summary of our own to the farm.
func (e *Engine) offer(t *track, r record.Record) {
	if e.monitor == nil {
		return
	}
	e.monitor.Add(r)
	if t.asset.Kind == Turbine {
		const most = 1000 // for each turbine, in case the farm takes none of them
		e.unbooked = append(e.unbooked[max(len(e.unbooked)-most*len(e.tracks), 0):], r)
	}
}

// bookByNeighbours tells the accounts what the whole farm says of a window. Other
// agents' summaries come after ours has been made, so a loss that it measured
// without them is measured again.
func (e *Engine) bookByNeighbours(start time.Time, estimates map[string]farm.Estimate) {
	e.unbooked = slices.DeleteFunc(e.unbooked, func(r record.Record) bool {
		t, estimate := e.byID[r.Asset], estimates[r.Asset]
		if t != nil && r.Start.Equal(start) && estimate.From == farm.FromNeighbours {
			held := slices.Contains([]string{record.CategoryAlarm, record.CategoryCurtailment, record.CategoryDowntime}, r.Category)
			t.accountByNeighbours(r, estimate.Potential, held && r.PotentialFrom != farm.FromNeighbours)
		}
		return !r.Start.After(start)
	})
}

// neighbours returns how a turbine stands against the others, or nil.
func (e *Engine) neighbours(id string) *record.Neighbours {
	if e.monitor == nil {
		return nil
	}
	return e.monitor.Neighbours(id)
}
