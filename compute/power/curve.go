// Package power says what a turbine should produce: power curves, and the air
// density that they are corrected for.
package power

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// A Point is one row of a power curve.
type Point struct {
	WindSpeed float64 // m/s
	Power     float64 // kW
	Ct        float64 // thrust coefficient; NaN when not given
}

// A Curve is a warranted power curve.
type Curve struct {
	points []Point // by rising wind speed
}

// NewCurve makes a curve from points in any order.
func NewCurve(points []Point) (*Curve, error) {
	points = slices.Clone(points)
	for _, p := range points {
		if !(p.WindSpeed >= 0 && p.WindSpeed <= 100) || math.IsNaN(p.Power) || math.IsInf(p.Power, 0) {
			return nil, fmt.Errorf("%g kW at %g m/s is not a point of a power curve", p.Power, p.WindSpeed)
		}
	}
	slices.SortFunc(points, func(a, b Point) int { return compareSpeed(a, b.WindSpeed) })
	for i := 1; i < len(points); i++ {
		if points[i].WindSpeed == points[i-1].WindSpeed {
			return nil, fmt.Errorf("wind speed %g m/s is given twice", points[i].WindSpeed)
		}
	}
	if len(points) < 2 {
		return nil, errors.New("a power curve needs at least two points")
	}
	if !slices.ContainsFunc(points, producing) {
		return nil, errors.New("the power curve has no power above zero")
	}
	// Rows of zero after cut-out mark the end of the curve. Interpolating down
	// to them would invent a ramp that the turbine does not follow.
	last := len(points) - 1
	for last > 1 && !producing(points[last]) {
		last--
	}
	return &Curve{points[:last+1]}, nil
}

func producing(p Point) bool { return p.Power > 0 }

func compareSpeed(p Point, v float64) int {
	switch {
	case p.WindSpeed < v:
		return -1
	case p.WindSpeed > v:
		return 1
	}
	return 0
}

// At returns the power in kW at wind speed v, interpolated linearly, or NaN
// beyond either end of the curve.
func (c *Curve) At(v float64) float64 { return c.point(v).Power }

// Thrust returns the thrust coefficient at wind speed v, or NaN where it is not given.
func (c *Curve) Thrust(v float64) float64 { return c.point(v).Ct }

// HasThrust reports whether the thrust coefficient is given wherever there is power.
func (c *Curve) HasThrust() bool {
	return !slices.ContainsFunc(c.points, func(p Point) bool { return producing(p) && math.IsNaN(p.Ct) })
}

func (c *Curve) point(v float64) Point {
	if !(v >= c.points[0].WindSpeed && v <= c.CutOut()) {
		return Point{v, math.NaN(), math.NaN()}
	}
	i, exact := slices.BinarySearchFunc(c.points, v, compareSpeed)
	if exact {
		return c.points[i]
	}
	a, b := c.points[i-1], c.points[i]
	x := (v - a.WindSpeed) / (b.WindSpeed - a.WindSpeed)
	return Point{v, a.Power + x*(b.Power-a.Power), a.Ct + x*(b.Ct-a.Ct)}
}

// CutIn returns the lowest tabulated wind speed with power above zero.
func (c *Curve) CutIn() float64 {
	return c.points[slices.IndexFunc(c.points, producing)].WindSpeed
}

// CutOut returns the wind speed at which the curve ends.
func (c *Curve) CutOut() float64 { return c.points[len(c.points)-1].WindSpeed }

// Peak returns the curve's highest power in kW.
func (c *Curve) Peak() float64 {
	peak := 0.0
	for _, p := range c.points {
		peak = max(peak, p.Power)
	}
	return peak
}
