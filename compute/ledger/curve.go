package ledger

import (
	"math"
	"slices"

	"windedge/compute/record"
	"windedge/compute/signal"
)

const (
	curveBins = 60 // of windStep

	// A second pass over the windows is not possible, so each bin keeps them in
	// levels of power, and a whole level is kept or dropped. The levels are even
	// in the root of power, with this many up to rated power.
	curveLevels = 100

	trimDeviations = 1.5

	// A bin with fewer windows is shown, but left out of the area and the AEP.
	leastInBin = 3

	// levelled is the share of rated power from which a curve rises no further.
	levelled = 0.95

	hoursAYear = 8760
)

// partLoad reports whether a power in kW is one at which a rotor tracks its best
// tip-speed ratio.
func (m *Machine) partLoad(kW float64) bool { return kW >= 0.15*m.scale() && kW <= 0.5*m.scale() }

func (s *sums) addCurve(m *Machine, w *window) {
	x := bin(w.wind, windStep, 0, curveBins+1)
	if x > curveBins || !known(w.wind) || !(w.power > 0) {
		return
	}
	y := bin(math.Sqrt(w.power/m.scale()), 1.0/curveLevels, 0, 3*curveLevels)
	s.add(tabCurve, x, 1, w.power*w.power)
	addCell(s.histogram(histCurve, 1, 1), record.Cell{X: int16(x), Y: int16(y), Points: 1, Sums: [2]int64{whole(100 * w.power), whole(100 * w.wind)}})
	if rpm := w.mean(signal.RotorSpeed); rpm > 0 && m.partLoad(w.power) {
		s.add(tabTotals, totRotor, 1, 1000*w.power/(w.wind*w.wind*w.wind), rpm/w.wind)
	}
}

// A group is the sums of some levels of one bin.
type group struct{ n, wind, power, squares float64 }

func (g *group) add(c record.Cell) {
	n, power := float64(c.Points), float64(c.Sums[0])/100
	g.n, g.power, g.wind, g.squares = g.n+n, g.power+power, g.wind+float64(c.Sums[1])/100, g.squares+power*power/n
}

// curve is the operational curve after Khatab: binned, trimmed, and binned again.
func (s *sums) curve(m *Machine) *record.Curve {
	h := s.Histograms[histCurve]
	if h == nil || len(h.Cells) == 0 {
		return nil
	}
	out := new(record.Curve)
	for rest := h.Cells; len(rest) > 0; {
		var all, kept group
		n := 0
		for ; n < len(rest) && rest[n].X == rest[0].X; n++ {
			all.add(rest[n])
		}
		within := max(s.row(tabCurve, int(rest[0].X)).at(1)-all.squares, 0) / all.n // the variance inside levels
		if all.n == float64(n) {
			within = 0 // only rounding
		}
		std := func(g group) float64 { return math.Sqrt(max(g.squares/g.n-g.power*g.power/(g.n*g.n), 0) + within) }
		for _, c := range rest[:n] {
			if math.Abs(float64(c.Sums[0])/100/float64(c.Points)-all.power/all.n) <= trimDeviations*std(all)+1e-6 {
				kept.add(c)
			}
		}
		rest = rest[n:]
		wind, power := kept.wind/kept.n, kept.power/kept.n
		b := record.CurveBin{WindSpeed: rounded(wind), Power: rounded(power), Std: rounded(std(kept)), Count: int64(kept.n)}
		b.Deviation = ratio(power-m.Warranted(wind), m.Warranted(wind))
		out.Bins = append(out.Bins, b)
	}
	firm := firmBins(out)
	var area, warranted float64
	for i := 1; i < len(firm); i++ {
		a, b := firm[i-1], firm[i]
		area += (a.Power + b.Power) * (b.WindSpeed - a.WindSpeed)
		warranted += (m.Warranted(a.WindSpeed) + m.Warranted(b.WindSpeed)) * (b.WindSpeed - a.WindSpeed)
	}
	out.AreaRatio, out.AEP = ratio(area, warranted), m.aep(firm)
	return out
}

func firmBins(c *record.Curve) []record.CurveBin {
	if c == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(c.Bins), func(b record.CurveBin) bool { return b.Count < leastInBin })
}

// interpolate returns the power at a wind speed, or NaN beyond the bins.
func interpolate(bins []record.CurveBin, wind float64) float64 {
	for i := 1; i < len(bins); i++ {
		if a, b := bins[i-1], bins[i]; wind >= a.WindSpeed && wind <= b.WindSpeed {
			return a.Power + (b.Power-a.Power)*(wind-a.WindSpeed)/(b.WindSpeed-a.WindSpeed)
		}
	}
	return nan
}

// aep integrates the curve over Rayleigh distributions. Beyond its bins it holds
// the last if that has levelled off, and else takes the warranted curve. A figure
// that would rest mostly on those is left out.
func (m *Machine) aep(bins []record.CurveBin) (out []record.AEP) {
	if len(bins) < 2 {
		return nil
	}
	const step, means = 0.1, 8
	last := bins[len(bins)-1]
	var all, measured, warranted [means]float64
	for v := step / 2; v < m.cutOut(); v += step {
		inside, promised := interpolate(bins, v), m.Warranted(v)
		kW := inside
		switch {
		case known(inside):
		case v > last.WindSpeed && m.RatedPower > 0 && last.Power >= levelled*m.RatedPower:
			if kW = last.Power; m.Curve != nil {
				kW *= promised / m.Warranted(last.WindSpeed) // which may fall in storms
			}
		case m.Curve != nil:
			kW = promised
		case v > last.WindSpeed || bins[0].Power > 0.1*last.Power:
			return nil
		default:
			kW = 0
		}
		for i := range means {
			mean := float64(4 + i)
			weight := hoursAYear / 1000.0 * step * math.Pi / 2 * v / (mean * mean) * math.Exp(-math.Pi/4*v*v/(mean*mean))
			all[i], warranted[i] = all[i]+weight*kW, warranted[i]+weight*promised
			if known(inside) {
				measured[i] += weight * kW
			}
		}
	}
	for i := range means {
		if share := measured[i] / all[i]; share >= 0.5 {
			out = append(out, record.AEP{MeanWind: float64(4 + i), MWh: rounded(all[i]), WarrantedMWh: number(warranted[i]), Measured: rounded(share)})
		}
	}
	return out
}
