package farm

import (
	"math"
	"slices"

	"windedge/compute/internal/angle"
)

// findAnchor looks for true north, where the deepest measured wakes meet the
// layout's bearings. It turns the pattern that the layout predicts until it fits
// the ratios that are being learned, and trusts only a clear fit.
func (m *Monitor) findAnchor() {
	const (
		nearest    = 8   // diameters: further wakes are too shallow to go by
		leastFit   = 0.6 // correlation
		leastGain  = 0.3 // of it, over the north in use
		leastHours = 24  // with the wind along a bearing
	)
	var xy, xx, inWake [bins]float64
	var yy float64
	for _, t := range m.turbines {
		for k, ref := range t.references {
			if t.Lessons == nil || ref == nil {
				continue
			}
			if !slices.ContainsFunc(t.shades, func(s shade) bool { return s.by == ref.index && s.Distance <= nearest }) {
				continue
			}
			var pattern [bins]float64
			for b := range pattern {
				pattern[b] = ref.shading[b] - t.shading[b]
			}
			logs, hours := t.Lessons.sums(k).byDirection()
			for b, y := range logs {
				// A long spell from one direction shows no more than a day of it.
				h := min(hours[b], 24)
				yy += h * y * y
				for turn := range bins {
					x := pattern[(b-turn+bins)%bins]
					xy[turn], xx[turn] = xy[turn]+h*x*y, xx[turn]+h*x*x
					inWake[turn] += h * math.Abs(x) * nearest / 4
				}
			}
		}
	}
	fit := func(turn int) float64 {
		turn = (turn + bins) % bins
		return xy[turn] / math.Sqrt(xx[turn]*yy+1e-12)
	}
	best := 0
	for turn := range bins {
		if fit(turn) > fit(best) {
			best = turn
		}
	}
	if fit(best) < leastFit || inWake[best] < leastHours {
		return
	}
	before, at, after := fit(best-1), fit(best), fit(best+1)
	found := angle.Signed(binWidth * (float64(best) + (after-before)/(2*(2*at-before-after)+1e-12)))
	moved := math.Abs(angle.Signed(found-m.Anchor)) > m.site.Settings.NorthLimit
	switch inUse := binOf(m.Anchor); {
	case moved && at-fit(inUse) >= leastGain:
		m.Anchor = found
		for _, t := range m.turbines {
			if t.Lessons != nil {
				t.forgetPairs() // their table was read for the wrong wind
			}
		}
	case !moved && m.Anchor != 0:
		m.Anchor = found
	}
	if math.Abs(m.Anchor) <= m.site.Settings.NorthLimit {
		m.Anchor = 0
	}
}
