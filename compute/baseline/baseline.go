// Package baseline holds what has been learned of how turbines normally run,
// and the file in which it is carried from history to a new box.
//
// The exported fields of these types are also stored in checkpoints by name:
// renaming one changes the stored format.
package baseline

import (
	"math"
	"slices"
	"time"
)

// A Turbine is one turbine's baseline. Either curve may be empty.
type Turbine struct {
	From       time.Time `json:"from"` // the data that it was learned from
	To         time.Time `json:"to"`
	Seconds    float64   `json:"seconds"` // the length of its windows
	RatedPower float64   `json:"rated_power"`

	// The operational curve, by normalised wind speed.
	Curve []Point `json:"curve"`

	// The reference for icing, from warm weather, by IEA Wind Task 19's speed.
	Percentiles []Band `json:"percentiles"`
}

// A Point is one bin of the operational curve, in m/s and kW.
type Point struct {
	WindSpeed float64 `json:"wind_speed"`
	Power     float64 `json:"power"`
	Std       float64 `json:"std"`
	Count     int     `json:"count"`
}

// A Band is one bin of the icing reference, in m/s and kW.
type Band struct {
	WindSpeed float64 `json:"wind_speed"`
	P10       float64 `json:"p10"`
	P50       float64 `json:"p50"`
	P90       float64 `json:"p90"`
	Count     int     `json:"count"`
}

// A curve that has come this close to rated power has levelled off, so it is
// known beyond its last bin.
const levelled = 0.95

// At returns the operational curve's power and deviation at wind speed v. They
// are NaN where it was not learned.
func (t *Turbine) At(v float64) (power, std float64) {
	a, b, x := between(t.Curve, func(p Point) float64 { return p.WindSpeed }, v)
	switch {
	case math.IsNaN(x) || x < 0 || x > 1 && b.Power < levelled*t.RatedPower:
		return math.NaN(), math.NaN()
	case x > 1:
		return max(b.Power, t.RatedPower), b.Std
	}
	return a.Power + x*(b.Power-a.Power), a.Std + x*(b.Std-a.Std)
}

// BandAt returns the icing reference at wind speed v, and whether it is known.
// Under the first bin it is the first.
func (t *Turbine) BandAt(v float64) (Band, bool) {
	a, b, x := between(t.Percentiles, func(b Band) float64 { return b.WindSpeed }, v)
	if math.IsNaN(x) || x > 1 && b.P50 < levelled*t.RatedPower {
		return Band{}, false
	}
	x = min(max(x, 0), 1)
	return Band{WindSpeed: v, P10: a.P10 + x*(b.P10-a.P10), P50: a.P50 + x*(b.P50-a.P50), P90: a.P90 + x*(b.P90-a.P90)}, true
}

// between returns the two bins nearest to v, and how far v is from the first to
// the second: under 0 or over 1 beyond the ends, NaN if there are no two.
func between[T any](bins []T, speed func(T) float64, v float64) (a, b T, x float64) {
	if len(bins) < 2 {
		return a, b, math.NaN()
	}
	i := slices.IndexFunc(bins[1:], func(bin T) bool { return speed(bin) >= v }) + 1
	if i == 0 {
		i = len(bins) - 1
	}
	a, b = bins[i-1], bins[i]
	return a, b, (v - speed(a)) / (speed(b) - speed(a))
}
