package wake

import "math"

// A Sample is a window in which no turbine was known to stand.
type Sample struct {
	Wind
	Power []float32 // kW by turbine; NaN where it is not known
}

// A Fit is a tuned model, and how far its table is from the samples. The errors
// are root mean squares of each turbine's share of the farm's power, in percent
// of an equal share.
type Fit struct {
	Model
	Samples  int     `json:"samples"`
	Before   float64 `json:"error_before"`
	After    float64 `json:"error_after"`
	Unbiased float64 `json:"error_unbiased"` // once each turbine's bias is removed too
}

// Tune fits a model's recovery, smoothing and drift to samples, by a search along
// one at a time.
func Tune(turbines []Turbine, start Model, samples []Sample) Fit {
	best := Build(turbines, start)
	fit := Fit{Model: start, Samples: len(samples)}
	fit.Before, fit.Unbiased = best.misfit(samples)
	fit.After = fit.Before

	// Terrain gives a turbine a bias that no wake explains, so the search leaves it out.
	better := func(i int, step float64) bool {
		m := fit.Model
		t := m.tunings()[i]
		if *t.value = math.Round((*t.value+step*t.step)*1e4) / 1e4; *t.value < t.low || *t.value > t.high {
			return false
		}
		table := Build(turbines, m)
		if t.value == &m.Smoothing {
			table.cells = best.cells // which are not smoothed
		}
		biased, unbiased := table.misfit(samples)
		if !(unbiased < 0.999*fit.Unbiased) {
			return false
		}
		best, fit.Model, fit.After, fit.Unbiased = table, m, biased, unbiased
		return true
	}
	for _, step := range []float64{1, 0.5, 0.25, 0.25, 0.125} {
		for i := range start.tunings() {
			way := step
			if !better(i, way) {
				way = -step
			}
			for better(i, way) {
			}
		}
	}
	return fit
}

// misfit compares shares, not powers, so an error of the wind speed counts for little.
func (t *Table) misfit(samples []Sample) (biased, unbiased float64) {
	n := len(t.flow.turbines)
	kW, sums, counts := make([]float64, n), make([]float64, n), make([]float64, n)
	var squares, all float64
	for _, s := range samples {
		if !t.Power(s.Wind, kW) {
			continue
		}
		var measured, predicted, known float64
		for i, p := range s.Power {
			if p > 0 {
				measured, predicted, known = measured+float64(p), predicted+kW[i], known+1
			}
		}
		for i, p := range s.Power {
			if p > 0 && predicted > 0 {
				e := 100 * known * (float64(p)/measured - kW[i]/predicted)
				squares, all, sums[i], counts[i] = squares+e*e, all+1, sums[i]+e, counts[i]+1
			}
		}
	}
	rest := squares
	for i, sum := range sums {
		rest -= sum * sum / max(counts[i], 1)
	}
	return math.Sqrt(squares / max(all, 1)), math.Sqrt(max(rest, 0) / max(all, 1))
}
