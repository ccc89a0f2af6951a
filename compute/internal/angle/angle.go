// Package angle does arithmetic on directions, in degrees.
package angle

import (
	"math"
	"slices"
)

// Radians in a degree.
const Radians = math.Pi / 180

// Compass returns a in [0, 360).
func Compass(a float64) float64 {
	if a >= 0 && a < 360 {
		return a
	}
	if a = a - 360*math.Floor(a/360); a >= 360 { // a tiny negative rounds up
		return 0
	}
	return a
}

// Signed returns a in (−180, 180].
func Signed(a float64) float64 {
	if a > -180 && a <= 180 {
		return a
	}
	if a = Compass(a); a > 180 {
		return a - 360
	}
	return a
}

// Mean returns the circular mean of directions, or NaN if they cancel out.
func Mean(directions []float64) float64 {
	var s, c float64
	for _, a := range directions {
		sin, cos := math.Sincos(a * Radians)
		s, c = s+sin, c+cos
	}
	if math.Hypot(s, c) < 1e-9 {
		return math.NaN()
	}
	return Compass(math.Atan2(s, c) / Radians)
}

// Median returns the circular median of directions, or NaN if there are none.
func Median(directions []float64) float64 {
	if len(directions) == 0 {
		return math.NaN()
	}
	// Cut the circle open opposite the direction that is nearest to all others.
	centre, least := 0.0, math.Inf(1)
	for _, a := range directions {
		sum := 0.0
		for _, b := range directions {
			sum += math.Abs(Signed(a - b))
		}
		if sum < least {
			centre, least = a, sum
		}
	}
	line := make([]float64, len(directions))
	for i, a := range directions {
		line[i] = Signed(a - centre)
	}
	slices.Sort(line)
	return Compass(centre + (line[len(line)/2]+line[(len(line)-1)/2])/2)
}
