package farm

import (
	"math"

	"windedge/compute/internal/angle"
	"windedge/compute/wake"
)

// A pair's ratio of power is learned on a grid, by direction and by the level of
// the neighbours' power, and read by linear interpolation. Each cell is a ratio
// of sums: a mean of ratios is biased. The row after the last direction is for
// all of them together.
const (
	bins     = 72
	binWidth = 360.0 / bins
	levels   = 7
	cells    = (bins + 1) * levels
)

// knots are the levels, as shares of rated power.
var knots = [levels]float64{0.03, 0.1, 0.22, 0.42, 0.7, 0.92, 1}

// priorHours is how much data it takes to move a cell half-way from its prior.
const priorHours = 4

// binOf returns the bin that is nearest to a direction.
func binOf(direction float64) int { return int(math.Round(angle.Compass(direction)/binWidth)) % bins }

// A spot is a place on the grid, as its four corners.
type spot [4]struct {
	cell   int
	weight float64
}

func locate(direction, level float64) (s spot) {
	l := 0
	for l < levels-2 && level > knots[l+1] {
		l++
	}
	up := min(max((level-knots[l])/(knots[l+1]-knots[l]), 0), 1)
	b, next, on := bins, bins, 0.0
	if known(direction) {
		at := angle.Compass(direction) / binWidth
		b, on = int(at)%bins, at-math.Floor(at)
		next = (b + 1) % bins
	}
	for i, c := range [4]int{b*levels + l, b*levels + l + 1, next*levels + l, next*levels + l + 1} {
		s[i].cell = c
	}
	s[0].weight, s[1].weight, s[2].weight, s[3].weight = (1-on)*(1-up), (1-on)*up, on*(1-up), on*up
	return s
}

type grid [bins][levels]float64

// blur returns Gaussian-weighted sums around each cell. The widths are in cells.
func (g *grid) blur(directions, overLevels float64) *grid {
	var across, out grid
	for l := range levels {
		for k := range levels {
			w := math.Exp(-float64((l-k)*(l-k)) / (2 * overLevels * overLevels))
			for b := range bins {
				across[b][l] += w * g[b][k]
			}
		}
	}
	for k := -int(3*directions + 1); k <= int(3*directions+1); k++ {
		w := math.Exp(-float64(k*k) / (2 * directions * directions))
		for b := range bins {
			for l, v := range across[(b+k+bins)%bins] {
				out[b][l] += w * v
			}
		}
	}
	return &out
}

// pairSums are the hours of own and of a reference's share of rated power in each cell.
type pairSums struct {
	own, theirs []float32
}

// byDirection returns the logarithm of a pair's ratio in each direction, less
// that over all, and the hours behind it.
func (s pairSums) byDirection() (logs, hours [bins]float64) {
	var allOwn, allTheirs float64
	for b := range bins {
		var own, theirs float64
		for k, knot := range knots {
			own, theirs = own+float64(s.own[b*levels+k])/knot, theirs+float64(s.theirs[b*levels+k])/knot
		}
		if own > 0 && theirs > 0 {
			logs[b], hours[b] = math.Log(own/theirs), (own+theirs)/2
			allOwn, allTheirs = allOwn+own, allTheirs+theirs
		}
	}
	for b := range logs {
		if hours[b] > 0 {
			logs[b] -= math.Log(allOwn / allTheirs)
		}
	}
	return logs, hours
}

// ratios returns a pair's grid, and its ratios by level alone. It starts from the
// prior, and lets the data move it from coarse to fine, so a cell with little in
// it goes by those around it. prior holds logarithms, and is overwritten.
func (s pairSums) ratios(prior *grid) (r *grid, overall [levels]float64) {
	var own, theirs grid
	r = prior
	for b := range bins {
		for l, knot := range knots {
			own[b][l], theirs[b][l] = float64(s.own[b*levels+l])/knot, float64(s.theirs[b*levels+l])/knot
			r[b][l] = math.Exp(r[b][l])
		}
	}
	all := pairSums{s.own[bins*levels:], s.theirs[bins*levels:]}
	var allOwn, allTheirs, seen, predicted float64
	for l, knot := range knots {
		allOwn, allTheirs = allOwn+float64(all.own[l])/knot, allTheirs+float64(all.theirs[l])/knot
		for b := range bins {
			seen, predicted = seen+own[b][l], predicted+theirs[b][l]*r[b][l]
		}
	}
	const little = 0.1 // hours
	for l, knot := range knots {
		// At rated power all turbines are alike, whatever sets them apart below it.
		fades := min((1-knot)/0.3, 1)
		start := math.Pow((allOwn+little)/(allTheirs+little), fades)
		overall[l] = (float64(all.own[l])/knot + start) / (float64(all.theirs[l])/knot + 1)
		start = math.Pow((seen+little)/(predicted+little), fades)
		o, e := start, 1.0
		for b := range bins {
			o, e = o+own[b][l], e+theirs[b][l]*r[b][l]
		}
		for b := range bins {
			r[b][l] *= o / e
		}
	}
	for _, widths := range [][2]float64{{3, 2}, {1, 1.5}, {0.5, 1.5}, {0.8, 0.6}} {
		var expected grid
		for b := range bins {
			for l := range levels {
				expected[b][l] = theirs[b][l] * r[b][l]
			}
		}
		o, e := own.blur(widths[0], widths[1]), expected.blur(widths[0], widths[1])
		for b := range bins {
			for l := range levels {
				r[b][l] *= (o[b][l] + priorHours) / (e[b][l] + priorHours)
			}
		}
	}
	return r, overall
}

// hours returns how much data there is in and around each cell. What was learned
// of all directions together counts for less.
func (s pairSums) hours() []float64 {
	var g grid
	all := make([]float64, levels)
	for i := range cells {
		h := float64(s.own[i]+s.theirs[i]) / (2 * knots[i%levels])
		if i < bins*levels {
			g[i/levels][i%levels] = h
		} else {
			all[i%levels] = h / 4
		}
	}
	out := make([]float64, 0, cells)
	for _, row := range g.blur(1, 1.5) {
		out = append(out, row[:]...)
	}
	return append(out, all...)
}

// A profile is a power table thinned to the grid's directions and a few speeds.
type profile [bins][len(profileSpeeds)][]float64

var profileSpeeds = [...]float64{5, 7, 9, 11, 13, 16}

func newProfile(table *wake.Table, turbines int) *profile {
	p := new(profile)
	for s, speed := range profileSpeeds {
		for b := range p {
			if kW := make([]float64, turbines); table.Power(wake.Wind{Speed: speed, Direction: float64(b) * binWidth}, kW) {
				p[b][s] = kW
			}
		}
		table.Forget()
	}
	return p
}

// prior returns the logarithms of the ratios that the table gives a pair, and how
// far the data bears the table out, from 0 to 1. They are scaled by that.
// logs and hours are the data, from byDirection.
func (m *Monitor) prior(t *member, reference int, logs, hours *[bins]float64) (g *grid, borneOut float64) {
	g, ref := new(grid), t.references[reference]
	if m.profile == nil || ref == nil {
		return g, 0
	}
	turn := binOf(m.Anchor)
	for b := range bins {
		var lastLevel, lastLog float64
		for s, kW := range m.profile[(b-turn+2*bins)%bins] {
			if kW == nil || !(kW[t.index] > 0 && kW[ref.index] > 0) {
				continue
			}
			level, log := t.meanOfReferences(kW), math.Log(kW[t.index]/t.Rated*ref.Rated/kW[ref.index])
			for l, knot := range knots {
				if knot > lastLevel {
					g[b][l] = log
					if s > 0 && knot < level {
						g[b][l] += (lastLog - log) * (level - knot) / (level - lastLevel)
					}
				}
			}
			lastLevel, lastLog = level, log
		}
	}

	// The slope of the measured pattern on the table's, taken to be 1 until data says otherwise.
	var n, x, y, xx, xy float64
	for b, h := range hours {
		h = min(h, 24)
		n, x, y, xx, xy = n+h, x+h*g[b][2], y+h*logs[b], xx+h*g[b][2]*g[b][2], xy+h*g[b][2]*logs[b]
	}
	n = max(n, 1e-9)
	borneOut = min(max((xy-x*y/n+0.3)/(xx-x*x/n+0.3), 0), 1)
	for b := range g {
		for l := range levels {
			g[b][l] *= borneOut
		}
	}
	return g, borneOut
}

// meanOfReferences is the level that goes with a row of the table.
func (m *member) meanOfReferences(kW []float64) float64 {
	sum, n := 0.0, 0.0
	for _, ref := range m.references {
		if ref != nil && known(kW[ref.index]) {
			sum, n = sum+kW[ref.index]/ref.Rated, n+1
		}
	}
	return sum / n
}
