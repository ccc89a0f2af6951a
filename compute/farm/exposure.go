package farm

import (
	"math"
	"slices"

	"windedge/compute/internal/angle"
)

// A wake's depth changes with the weather, and the wind can stay along a row for a
// day or two. That looks like a large loss, and is far outside the learned scatter.
// So windows near a wake count for less, and an alarm must stand without the two
// days that a wake could best explain.
const (
	reach       = 3   // bins to either side, for the error of the direction
	halfWeight  = 0.4 // the swing at which a window counts half
	deeper      = 3   // times what the layout or the ratios show, that a wake may cost
	leastShaded = 0.1 // shading, and swing, that the learned scatter covers
	leastSwing  = 0.15

	spell    = 8   // blocks
	standsAt = 0.7 // of the deviations for an alarm
)

// shadingOf is the rough shape of a member's wake loss over direction.
func shadingOf(shades []shade) (shading [bins]float64) {
	for b := range shading {
		squares := 0.0
		for _, s := range shades {
			if off := angle.Signed(float64(b)*binWidth-s.Bearing) / (s.Width / 7); math.Abs(off) < 4 {
				squares += math.Exp(-off*off) / (s.Distance * s.Distance)
			}
		}
		shading[b] = math.Sqrt(squares)
	}
	return shading
}

// swing returns how far the logarithm of the weighted ratios moves around a
// direction, at part load. It shows wakes that the layout does not.
func (r *relation) swing(direction float64, weights *[maxReferences]float64) float64 {
	const partLoad = 3 // the level
	low, high, centre := math.Inf(1), math.Inf(-1), binOf(direction)+bins
	for b := centre - reach; b <= centre+reach; b++ {
		log := 0.0
		for k := range r.References {
			log += weights[k] * logUnit * float64(r.Ratios[k*cells+b%bins*levels+partLoad])
		}
		low, high = min(low, log), max(high, log)
	}
	return high - low
}

// exposure returns the share of its power that a wake could cost a turbine in this
// window, beyond what it costs its references.
func (t *member) exposure(v *view, p *prediction) float64 {
	if !known(v.direction) {
		return 0
	}
	most, centre := 0.0, binOf(v.direction)+bins
	for b := centre - reach; b <= centre+reach; b++ {
		shaded := t.shading[b%bins]
		for k, ref := range t.references {
			if ref != nil {
				shaded -= p.weights[k] * ref.shading[b%bins]
			}
		}
		most = max(most, shaded)
	}
	return deeper * max(most-leastShaded, p.swing-leastSwing, 0)
}

// withoutSpell returns a span's sums, with the loss taken out of the blocks in
// which a wake could explain most. excuses holds each block's excuse, and is reordered.
func withoutSpell(all sums, excuses []float32) sums {
	slices.Sort(excuses)
	for _, excuse := range excuses[max(len(excuses)-spell, 0):] {
		all.Error += excuse
	}
	return all
}

// excuse is the part of the block's loss that a wake could explain.
func (b *block) excuse() float32 { return max(min(-b.Sums.Error, b.Exposed), 0) }
