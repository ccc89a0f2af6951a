package wake

import (
	"cmp"
	"math"
	"slices"

	"windedge/compute/internal/angle"
)

// reach is how far a rotor or an obstacle disturbs the wind, in its diameters.
const reach = 20

// A Sector is the wind directions in which something disturbs a turbine.
type Sector struct {
	Bearing  float64 // ° from north, to that thing
	Width    float64 // °
	Distance float64 // in its diameters
}

// Disturbed returns the sector of a rotor of the given diameter that stands east
// and north of a turbine, and whether it is near enough to have one. It is Eq. 5
// of Mittelmeier et al. (2017).
func Disturbed(east, north, diameter float64) (Sector, bool) {
	s := Sector{Bearing: angle.Compass(math.Atan2(east, north) / angle.Radians), Distance: math.Hypot(east, north) / diameter}
	s.Width = 1.3*math.Atan(2.5/s.Distance+0.15)/angle.Radians + 10
	return s, s.Distance > 0 && s.Distance <= reach
}

// ObstacleDiameter returns the diameter of a rotor that disturbs as much as an obstacle.
func ObstacleDiameter(height, width float64) float64 { return 2 * height * width / (height + width) }

// Holds reports whether wind from a direction is in the sector.
func (s Sector) Holds(direction float64) bool {
	return math.Abs(angle.Signed(direction-s.Bearing)) < s.Width/2
}

// Merge returns the arcs that sectors cover, each clockwise from its first
// direction to its second. The whole circle is 0 to 360.
func Merge(sectors []Sector) [][2]float64 {
	var arcs, merged [][2]float64
	for _, s := range sectors {
		from := angle.Compass(s.Bearing - s.Width/2)
		arcs = append(arcs, [2]float64{from, from + s.Width})
	}
	slices.SortFunc(arcs, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	for _, a := range arcs {
		if n := len(merged); n > 0 && a[0] <= merged[n-1][1] {
			merged[n-1][1] = max(merged[n-1][1], a[1])
		} else {
			merged = append(merged, a)
		}
	}
	for len(merged) > 1 && merged[len(merged)-1][1]-360 >= merged[0][0] {
		last := &merged[len(merged)-1]
		last[1], merged = max(last[1], merged[0][1]+360), merged[1:]
	}
	for i, a := range merged {
		if a[1]-a[0] >= 360 {
			return [][2]float64{{0, 360}}
		}
		merged[i][1] = angle.Compass(a[1])
	}
	return merged
}
