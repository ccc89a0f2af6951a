package probe

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"windedge/collect"
	"windedge/collect/modbus"
	"windedge/compute/signal"
)

// A float whose bytes are out of order gets a random exponent, which seldom
// falls between these bounds on a raw value. The upper one leaves room for a
// farm's lifetime yield in Wh.
const (
	tiniest = 1e-9
	hugest  = 1e14
)

// A guess must look like a measurement, which is more than not being absurd.
const tiniestGuess = 1e-4

const mostGuesses = 3

// doubt says why a value is implausible, or returns "".
func doubt(spec signal.Spec, raw, value float64) string {
	switch size := math.Abs(raw); {
	case size > 0 && size < tiniest:
		return "too near zero to be a measurement"
	case size > hugest:
		return "too large to be a measurement"
	case value < spec.Min:
		return fmt.Sprintf("below the lowest that is kept, %s", quantity(spec.Min, spec.Unit))
	case value > spec.Max:
		return fmt.Sprintf("above the highest that is kept, %s", quantity(spec.Max, spec.Unit))
	}
	return ""
}

// guesses returns the plausible alternatives that change the fewest keys. Zero
// is plausible for almost any signal, and is what unused registers hold, so it
// counts only when nothing else does.
func guesses(spec signal.Spec, scale collect.Scale, alternatives []modbus.Alternative) []modbus.Alternative {
	var best []modbus.Alternative
	least := math.MaxInt
	for _, a := range alternatives {
		raw, cost := a.Value, a.Changes
		a.Value = scale.Apply(raw)
		if raw == 0 {
			cost += 2
		} else if math.Abs(raw) < tiniestGuess {
			continue
		}
		if doubt(spec, raw, a.Value) != "" || cost > least {
			continue
		}
		if cost < least {
			best, least = nil, cost
		}
		best = append(best, a)
	}
	return best
}

// rank puts first the guesses that would also mend other tags, since a device
// has one byte order and a manual one numbering.
func rank(tags []Tag) {
	mistake := func(a modbus.Alternative) string {
		if a.Shift != 0 {
			return fmt.Sprint(a.Shift)
		}
		return a.Keys
	}
	votes := make(map[string]int)
	for _, t := range tags {
		for _, g := range t.Guesses {
			votes[mistake(g)]++
		}
	}
	for i := range tags {
		all := tags[i].Guesses
		slices.SortStableFunc(all, func(a, b modbus.Alternative) int { return cmp.Compare(votes[mistake(b)], votes[mistake(a)]) })
		tags[i].Guesses = all[:min(len(all), mostGuesses)]
	}
}
