// Package ledger keeps a turbine's long-term accounts in fixed memory. A Book
// turns summaries and fast samples into each day's sums; sums of any days merge;
// and a Machine turns sums into figures: losses, availability, η, curves and fits.
package ledger

import (
	"fmt"
	"math"

	"windedge/compute/power"
	"windedge/compute/record"
)

// Settings are the keys of [compute] that the accounts use.
type Settings struct {
	TILow       float64 `toml:"ti_low"`
	TIHigh      float64 `toml:"ti_high"`
	ShearLow    float64 `toml:"shear_low"`
	ShearHigh   float64 `toml:"shear_high"`
	VeerLow     float64 `toml:"veer_low"`     // °/m, either way
	SectorLimit float64 `toml:"sector_limit"` // the share that a free sector may lose
	TaylorBand  float64 `toml:"taylor_band"`  // deviations about the fit
}

// DefaultSettings returns the settings of a configuration that sets none.
func DefaultSettings() Settings {
	return Settings{TILow: 0.05, TIHigh: 0.07, ShearLow: 0.1, ShearHigh: 0.2, VeerLow: 0.1, SectorLimit: 0.05, TaylorBand: 2}
}

// Check reports each setting that is wrong, by its key.
func (s Settings) Check(report func(key, problem string)) {
	for _, n := range []struct {
		key              string
		value, low, high float64
	}{
		{"ti_low", s.TILow, 0, 1}, {"ti_high", s.TIHigh, s.TILow, 1},
		{"shear_low", s.ShearLow, 0, 1}, {"shear_high", s.ShearHigh, s.ShearLow, 1},
		{"veer_low", s.VeerLow, 0, 10}, {"sector_limit", s.SectorLimit, 0, 1}, {"taylor_band", s.TaylorBand, 0.5, 10},
	} {
		if !(n.value >= n.low && n.value <= n.high) {
			report(n.key, fmt.Sprintf("%g must be from %g to %g", n.value, n.low, n.high))
		}
	}
}

// A Machine is what the accounts need to know of a turbine. A figure that is not
// known is zero.
type Machine struct {
	Settings
	RatedPower    float64 // kW
	RotorDiameter float64 // m
	CutIn         float64 // m/s
	StormWind     float64 // m/s
	Curve         *power.Curve
	CurveDensity  float64 // kg/m³
	DesignClass   string
}

// typicalPower stands for an unknown rated power where only a scale is needed.
const typicalPower = 2500

var nan = math.NaN()

// Warranted returns the warranted power in kW at a normalised wind speed: zero
// beyond the curve's ends, and NaN without a curve.
func (m *Machine) Warranted(wind float64) float64 {
	if m.Curve == nil || math.IsNaN(wind) {
		return nan
	}
	if p := m.Curve.At(wind); p > 0 {
		return p
	}
	return 0
}

func (m *Machine) cutOut() float64 {
	if m.Curve == nil {
		return 25
	}
	return m.Curve.CutOut()
}

// scale is the power in kW that grids are laid out for.
func (m *Machine) scale() float64 {
	if m.RatedPower > 0 {
		return m.RatedPower
	}
	return typicalPower
}

// value returns what a record's number stands for: NaN if it is left out, or is
// beyond any turbine. Without a rated power nothing has checked its range, and one
// such number would swamp a year's sums.
func value(p *float64) float64 {
	if p == nil || math.Abs(*p) > 1e10 {
		return nan
	}
	return *p
}

// number returns v as a record holds it: rounded, or nil if it is not known.
func number(v float64) *float64 {
	if !known(v) {
		return nil
	}
	return new(rounded(v))
}

func known(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// ratio is nil unless b is above zero.
func ratio(a, b float64) *float64 {
	if !(b > 0) {
		return nil
	}
	return number(a / b)
}

// rounded is record.Round, but gives 0 for what JSON cannot hold and for what
// is left when sums cancel.
func rounded(v float64) float64 {
	if !known(v) || math.Abs(v) < 1e-12 {
		return 0
	}
	return record.Round(v)
}
