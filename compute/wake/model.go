// Package wake says how turbines shade each other: the sectors in which they
// do, and a table of each one's power by wind speed and direction.
package wake

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"windedge/compute/internal/angle"
	"windedge/compute/power"
)

// The wake models.
const (
	Gaussian = "gaussian" // Bastankhah and Porté-Agel (2014)
	Jensen   = "jensen"   // Jensen (1983)
)

// A Turbine is what a wake model needs to know of one. Lengths are in metres.
type Turbine struct {
	X, Y     float64 // east and north
	Diameter float64
	Curve    *power.Curve // with thrust coefficients
}

// A Model is a wake model with the three tunings of Mittelmeier et al. (2017).
type Model struct {
	Name      string  `json:"model" toml:"model"`
	Recovery  float64 `json:"recovery" toml:"recovery"`   // k: how fast a wake widens
	Smoothing float64 `json:"smoothing" toml:"smoothing"` // σa at 8 m/s, in °

	// A wake drifts to the right, looking downwind: by Drift degrees, and by
	// FurtherDrift more for each wake that its turbine stands in.
	Drift        float64 `json:"drift" toml:"drift"`
	FurtherDrift float64 `json:"further_drift" toml:"further_drift"`
}

// DefaultModel returns the model of a farm that has not been fitted.
func DefaultModel() Model { return Model{Name: Gaussian, Recovery: 0.04, Smoothing: 5} }

// Check reports each key that is wrong.
func (m Model) Check(report func(key, problem string)) {
	if m.Name != Gaussian && m.Name != Jensen {
		report("model", fmt.Sprintf("must be %q or %q", Gaussian, Jensen))
	}
	for _, t := range m.tunings() {
		if !(*t.value >= t.low && *t.value <= t.high) {
			report(t.key, fmt.Sprintf("%g must be from %g to %g", *t.value, t.low, t.high))
		}
	}
}

// A tuning is one of a model's numbers, with its range and the step that a fit starts with.
type tuning struct {
	key             string
	value           *float64
	low, high, step float64
}

func (m *Model) tunings() []tuning {
	return []tuning{
		{"recovery", &m.Recovery, 0.005, 0.3, 0.016},
		{"smoothing", &m.Smoothing, 0, 20, 2},
		{"drift", &m.Drift, -10, 10, 2},
		{"further_drift", &m.FurtherDrift, -3, 3, 1},
	}
}

// sigma is the width of the smoothing over direction: the wind wanders less as it rises.
func (m Model) sigma(speed float64) float64 {
	return m.Smoothing * math.Sqrt(8/min(max(speed, 4), 16))
}

// deficit is the share of the free wind that is missing x behind a rotor of
// diameter d, and r from its wake's axis.
func (m Model) deficit(ct, d, x, r float64) float64 {
	if m.Name == Jensen {
		if r > d/2+m.Recovery*x {
			return 0
		}
		spread := 1 + 2*m.Recovery*x/d
		return (1 - math.Sqrt(1-min(ct, 1))) / (spread * spread)
	}
	root := math.Sqrt(1 - min(ct, 0.899))
	sigma := m.Recovery*x + 0.2*math.Sqrt((1+root)/(2*root))*d
	return (1 - math.Sqrt(max(0, 1-ct*d*d/(8*sigma*sigma)))) * math.Exp(-r*r/(2*sigma*sigma))
}

// A Flow solves a farm for one wind after another, without allocating.
type Flow struct {
	model    Model
	turbines []Turbine
	order    []int
	states   []flowState
	speeds   []float64
}

type flowState struct {
	down, right float64 // of the origin, looking downwind
	ct          float64
	slope       float64 // of its wake's axis, to the right
}

// NewFlow returns a solver. It does not smooth over direction.
func NewFlow(turbines []Turbine, m Model) *Flow {
	n := len(turbines)
	f := &Flow{m, turbines, make([]int, n), make([]flowState, n), make([]float64, n)}
	for i := range f.order {
		f.order[i] = i
	}
	return f
}

// Speeds returns the wind speed at each turbine, for a free wind from a
// direction. A turbine for which idle is true casts no wake; idle may be nil.
// The next call overwrites the result.
func (f *Flow) Speeds(speed, direction float64, idle []bool) []float64 {
	sin, cos := math.Sincos(direction * angle.Radians)
	for i, t := range f.turbines {
		east, north := t.X-f.turbines[0].X, t.Y-f.turbines[0].Y
		f.states[i] = flowState{down: -(east*sin + north*cos), right: north*sin - east*cos}
	}
	slices.SortFunc(f.order, func(i, j int) int { return cmp.Or(cmp.Compare(f.states[i].down, f.states[j].down), i-j) })
	for k, i := range f.order {
		me := &f.states[i]
		squares, wakes := 0.0, 0.0
		for _, j := range f.order[:k] {
			up, d := &f.states[j], f.turbines[j].Diameter
			x := me.down - up.down
			r := math.Abs(me.right - up.right - x*up.slope)
			// Five widths from its axis, a wake is under a millionth of the wind.
			if up.ct == 0 || x < d/100 || r > 5*(f.model.Recovery*x+0.3*d) {
				continue
			}
			deficit := f.model.deficit(up.ct, d, x, r)
			squares += deficit * deficit
			if r < d/2+f.model.Recovery*x && x <= reach*d {
				wakes++
			}
		}
		f.speeds[i] = speed * max(1-math.Sqrt(squares), 0)
		if ct := f.turbines[i].Curve.Thrust(f.speeds[i]); ct > 0 && (idle == nil || !idle[i]) {
			me.ct, me.slope = ct, math.Tan((f.model.Drift+f.model.FurtherDrift*wakes)*angle.Radians)
		}
	}
	return f.speeds
}
