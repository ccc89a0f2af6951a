package farm

import (
	"math"
	"time"

	"windedge/compute/record"
	"windedge/compute/wake"
)

// What a potential power is found from, best first.
const (
	FromNeighbours = "neighbours"
	fromFilledWind = "filled_wind_speed" // and the warranted curve
	fromAverage    = "farm_average"
)

// An Estimate is what the rest of the farm says of one turbine in one window.
type Estimate struct {
	Waked     bool
	Drifting  bool    // its anemometer has
	Potential float64 // kW; NaN if it is not known
	From      string
}

// Estimate judges a window by summaries that need only have their signals and
// their flags so far. It changes nothing. The result is by the turbine's id.
func (m *Monitor) Estimate(start time.Time, summaries map[string]*record.Summary) map[string]Estimate {
	seen := m.noneSeen()
	for id, s := range summaries {
		if who := m.byName[id]; who != nil {
			seen[who.index] = who.observe(s)
		}
	}
	return m.estimates(m.look(start.UnixNano(), seen))
}

func (m *Monitor) estimates(v *view) map[string]Estimate {
	out := map[string]Estimate{}
	for _, t := range m.turbines {
		if t.Origin == Local && v.seen[t.index].Came {
			out[t.id()] = m.estimate(v, t)
		}
	}
	return out
}

func (m *Monitor) estimate(v *view, t *member) Estimate {
	e := Estimate{Waked: v.waked[t.index], Drifting: t.Drifting}
	if p := m.predict(v, t); known(p.share) {
		e.Potential, e.From = min(p.share, 1)*t.Rated, FromNeighbours
		return e
	}
	if speed, _ := m.fill(v, t); t.Curve != nil && known(t.Curve.At(speed)) {
		e.Potential, e.From = t.Curve.At(speed), fromFilledWind
		return e
	}
	sum, n := 0.0, 0.0
	for i, other := range m.turbines {
		if other != t && other.free(&v.seen[i]) && !v.seen[i].Capped && !other.Standing.Weak {
			sum, n = sum+min(v.seen[i].Power/other.Rated, 1), n+1
		}
	}
	if e.Potential = nan; n > 0 && t.Rated > 0 {
		e.Potential, e.From = sum/n*t.Rated, fromAverage
	}
	return e
}

// Neighbours returns how a turbine stands against the others, or nil if there is
// none to compare it with.
func (m *Monitor) Neighbours(id string) *record.Neighbours {
	t := m.byName[id]
	if t == nil || t.index >= len(m.turbines) || len(t.references) == 0 {
		return nil
	}
	n := &record.Neighbours{Verdict: m.verdict(t), Method: m.method(), Pairs: t.pairFigures(), Anemometers: t.crossChecks()}
	if c := &t.Compass; m.Rebased && c.trusted() {
		n.NorthOffset = record.Number(c.Offset)
	}
	if m.Anchor != 0 {
		n.NorthAnchor = record.Number(m.Anchor)
	}
	var all []wake.Sector
	for _, s := range t.shades {
		all = append(all, s.Sector)
	}
	for _, arc := range wake.Merge(all) {
		n.WakedSectors = append(n.WakedSectors, [2]float64{math.Round(10*arc[0]) / 10, math.Round(10*arc[1]) / 10})
	}
	return n
}
