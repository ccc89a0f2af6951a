package farm

import (
	"math"
	"slices"

	"windedge/compute/internal/angle"
)

// nearWake is the distance, in diameters, within which a turbine gains enough from
// a neighbour's stop to spoil a comparison.
const nearWake = 12

// A view is one window as the farm sees it. Making one changes no state.
type view struct {
	start int64
	seen  []observation

	// The virtual met mast. frame is its direction from the north that the turbines
	// agree on, by which ratios are learned. direction is from true north, if the
	// wakes have shown that to be elsewhere.
	frame, direction, directionU float64
	speed, speedU                float64

	// By member.
	waked []bool
	share []float64 // of rated power, if it can be compared with what was learned; else NaN
}

func (m *Monitor) look(start int64, seen []observation) *view {
	v := &view{start: start, seen: slices.Clone(seen), waked: make([]bool, len(seen)), share: make([]float64, len(m.turbines))}
	for _, mast := range m.masts {
		if s := &mast.Slow; !seen[mast.index].Came && start >= s.Start && start < s.Start+2*s.Length {
			v.seen[mast.index] = s.Seen
		}
	}
	m.findDirection(v)
	for i, who := range m.members {
		unshaded := false
		for _, s := range who.shades {
			if !s.Holds(v.direction) {
				continue
			}
			if s.by < 0 {
				v.waked[i] = true
				continue
			}
			// A turbine that stands casts no wake, and one that is held back a lesser one.
			up := &v.seen[s.by]
			stands := known(up.Power) && !m.turbines[s.by].producing(up)
			v.waked[i] = v.waked[i] || !stands
			unshaded = unshaded || (stands || up.Held) && s.Distance <= nearWake
		}
		if i < len(v.share) {
			if v.share[i] = nan; who.free(&v.seen[i]) && !unshaded {
				v.share[i] = v.seen[i].Power / who.Rated
			}
		}
	}
	m.findSpeed(v)
	return v
}

// findDirection takes the turbines that are producing, since one that stands may
// not face the wind; else a mast; else the others.
func (m *Monitor) findDirection(v *view) {
	var producing, standing, masts []float64
	for i, who := range m.members {
		d := v.seen[i].Direction - who.Compass.correction()
		switch {
		case !known(d):
		case i >= len(m.turbines):
			masts = append(masts, d)
		case who.producing(&v.seen[i]):
			producing = append(producing, d)
		default:
			standing = append(standing, d)
		}
	}
	v.frame, v.directionU = nan, nan
	for _, directions := range [][]float64{producing, masts, standing} {
		if len(directions) > 0 {
			v.frame, v.directionU = meanDirection(directions)
			break
		}
	}
	v.direction = angle.Compass(v.frame - m.Anchor)
}

// meanDirection is the circular mean of the directions within 1.5 interquartile
// ranges of the quartiles, and their spread.
func meanDirection(directions []float64) (mean, spread float64) {
	centre := angle.Median(directions)
	line := make([]float64, len(directions))
	for i, d := range directions {
		line[i] = angle.Signed(d - centre)
	}
	slices.Sort(line)
	low, high := quantile(line, 0.25), quantile(line, 0.75)
	margin := 1.5*(high-low) + 1e-9
	line = slices.DeleteFunc(line, func(d float64) bool { return d < low-margin || d > high+margin })
	_, spread = meanAndSpread(line)
	return angle.Compass(centre + angle.Mean(line)), spread
}

// findSpeed takes the turbines in free wind, else a mast in free wind.
func (m *Monitor) findSpeed(v *view) {
	v.speed, v.speedU = nan, nan
	for _, group := range [][]*member{m.turbines, m.masts} {
		var speeds []float64
		for _, who := range group {
			if s := v.seen[who.index].Speed; known(s) && !v.waked[who.index] && !who.Drifting {
				speeds = append(speeds, s)
			}
		}
		if len(speeds) > 0 {
			v.speed, v.speedU = meanAndSpread(speeds)
			return
		}
	}
}

// meanAndSpread returns the sample deviation as the spread: NaN for one value.
func meanAndSpread(values []float64) (mean, spread float64) {
	n := float64(len(values))
	for _, v := range values {
		mean += v / n
	}
	for _, v := range values {
		spread += (v - mean) * (v - mean)
	}
	return mean, math.Sqrt(spread / (n - 1))
}

// quantile interpolates between sorted values.
func quantile(sorted []float64, q float64) float64 {
	at := q * float64(len(sorted)-1)
	i := int(at)
	return sorted[i] + (at-float64(i))*(sorted[min(i+1, len(sorted)-1)]-sorted[i])
}
