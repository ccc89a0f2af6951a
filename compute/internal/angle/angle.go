// Package angle does arithmetic on directions, in degrees.
package angle

import "math"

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
