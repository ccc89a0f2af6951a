package farm

import (
	"cmp"
	"math"
	"slices"

	"windedge/compute/record"
	"windedge/compute/wake"
)

// This is η for each pair as Mittelmeier et al. (2017) publish it, Eq. 1 to 11.
// It is shown in reports. The verdict does not rest on it.
const (
	maxPairs  = 128     // for one turbine, with its nearest
	pairHours = 30 * 24 // the figures are over the last one to two of these

	leastWind = 5    // m/s
	fullLoad  = 0.98 // share of rated power

	// The paper's uncertainties of the virtual mast, for where ours has too few turbines to tell.
	directionU, speedU = 3.6, 0.46
)

type pair struct {
	Reference string
	Bias      float32 // μ/π of the learning data; 0 if it is not known
	Old, New  ratioSums
}

// ratioSums are of the measured ratio μ and the predicted ratio π.
type ratioSums struct {
	N            int32
	Mu, Pi       float32
	UMu, UPi     float32
	SquaredError float32
}

func (s *ratioSums) merge(o ratioSums) {
	*s = ratioSums{s.N + o.N, s.Mu + o.Mu, s.Pi + o.Pi, s.UMu + o.UMu, s.UPi + o.UPi, s.SquaredError + o.SquaredError}
}

// powerUncertainty is that of a measured power: Eq. 8 with Table 2.
func powerUncertainty(kW, rated float64) float64 {
	return math.Sqrt((0.0043*0.0043+0.003*0.003)*kW*kW + (0.003*0.003+0.001*0.001)*rated*rated)
}

// ratioUncertainty is that of a measured ratio: Eq. 9, with its ratio the right way up.
func ratioUncertainty(kW, rated, referenceKW, referenceRated float64) float64 {
	return kW / referenceKW * math.Hypot(powerUncertainty(kW, rated)/kW, powerUncertainty(referenceKW, referenceRated)/referenceKW)
}

func (p *pair) add(t, ref *member, kW, referenceKW, pi, uPi float64) {
	mu := kW / referenceKW
	p.New.merge(ratioSums{1, float32(mu), float32(pi), float32(ratioUncertainty(kW, t.Rated, referenceKW, ref.Rated)), float32(uPi), float32((mu - pi) * (mu - pi))})
}

// figures returns η and its uncertainty: Eq. 3 and 11.
func (s ratioSums) figures(bias float64) (eta, u float64) {
	n := float64(s.N)
	mu, pi := float64(s.Mu)/n, float64(s.Pi)/n
	standardError := math.Sqrt(max(float64(s.SquaredError)/n-(mu-pi)*(mu-pi), 0) / max(n-1, 1))
	uPi := math.Hypot(bias*float64(s.UPi)/n, standardError)
	pi *= bias
	return 100 * (1 - pi/mu), 100 / mu * math.Hypot(uPi, pi/mu*float64(s.UMu)/n)
}

// choosePairs pairs a turbine with all others where there is a table, and else
// with its references.
func (m *Monitor) choosePairs(t *member) {
	t.paired = slices.Clone(t.references)
	if m.table != nil && t.Origin != Absent {
		t.paired = nil
		for _, j := range m.site.nearest(t.index, maxPairs) {
			t.paired = append(t.paired, m.turbine(m.turbines[j].id(), t))
		}
	}
	stored := t.Pairs
	if t.Method != m.method() {
		stored = nil
	}
	t.Pairs, t.Method = make([]pair, len(t.paired)), m.method()
	for k, ref := range t.paired {
		if ref == nil {
			continue
		}
		if i := slices.IndexFunc(stored, func(p pair) bool { return slices.Contains(ref.Names, p.Reference) }); i >= 0 {
			t.Pairs[k] = stored[i]
		}
		t.Pairs[k].Reference = ref.id()
	}
}

// comparePairs adds a window to every pair, by the table.
func (m *Monitor) comparePairs(v *view) {
	if m.PairHours += m.hours; m.PairHours >= pairHours {
		m.PairHours = 0
		for _, t := range m.turbines {
			for k := range t.Pairs {
				if p := &t.Pairs[k]; t.Lessons == nil {
					p.Old, p.New = p.New, ratioSums{}
				}
			}
		}
	}
	if m.table == nil || !(v.speed >= leastWind) || !known(v.frame) {
		return
	}
	s := sample{wake.Sample{Wind: wake.Wind{Speed: v.speed, Direction: v.frame}, Power: make([]float32, len(m.turbines))}, v.speedU, v.directionU, true}
	for i, t := range m.turbines {
		s.Power[i] = float32(v.share[i] * t.Rated)
		s.allRunning = s.allRunning && (known(v.share[i]) && !v.seen[i].Capped || !known(v.seen[i].Power))
	}
	if m.addToPairs(s) && m.sampler != nil {
		m.sampler.add(s)
	}
}

// A sample is a window as the pairs take it. Its direction is in the turbines' frame.
type sample struct {
	wake.Sample
	speedU, directionU float64
	allRunning         bool
}

// addToPairs reports whether the window is in the table and under rated wind.
func (m *Monitor) addToPairs(s sample) bool {
	const dv, dd = 0.5, 0.5 // m/s and °, either way, for the slopes
	for i, step := range [5][2]float64{{0, 0}, {-dv, 0}, {dv, 0}, {0, -dd}, {0, dd}} {
		if !m.table.Power(wake.Wind{Speed: s.Speed + step[0], Direction: s.Direction - m.Anchor + step[1]}, m.scratch[i]) {
			return false
		}
	}
	uSpeed, uDirection := s.speedU, s.directionU
	if !known(uSpeed) {
		uSpeed = speedU
	}
	if !known(uDirection) {
		uDirection = directionU
	}
	kW, partLoad := &m.scratch, false
	for i, t := range m.turbines {
		if !(s.Power[i] > 0 && kW[1][i] > 0 && kW[0][i] < fullLoad*t.Rated) {
			continue
		}
		partLoad = true
		for k, ref := range t.paired {
			if ref == nil || !(s.Power[ref.index] > 0 && kW[1][ref.index] > 0 && kW[0][ref.index] < fullLoad*ref.Rated) {
				continue
			}
			pi := func(at int) float64 { return kW[at][i] / kW[at][ref.index] }
			if u := math.Hypot((pi(2)-pi(1))/(2*dv)*uSpeed, (pi(4)-pi(3))/(2*dd)*uDirection); u < 100 {
				t.Pairs[k].add(t, ref, float64(s.Power[i]), float64(s.Power[ref.index]), pi(0), u)
			}
		}
	}
	return partLoad
}

// compareReferences adds a window to a turbine's pairs where there is no table.
// The learned ratios stand in for it.
func (m *Monitor) compareReferences(v *view, t *member, p *prediction) {
	if m.table != nil || t.Relation.Ratios == nil || !known(v.share[t.index]) {
		return
	}
	uDirection := v.directionU
	if !known(uDirection) {
		uDirection = directionU
	}
	for k, ref := range t.paired {
		if ref == nil || !known(v.share[ref.index]) {
			continue
		}
		level := p.level
		if !known(level) {
			level = v.share[ref.index]
		}
		ratio, hours := t.Relation.read(k, locate(v.frame, level))
		if level < knots[1] || level >= fullLoad || hours/(hours+halfTrust) < leastTrust {
			continue
		}
		before, _ := t.Relation.read(k, locate(v.frame-binWidth/2, level))
		after, _ := t.Relation.read(k, locate(v.frame+binWidth/2, level))
		scale := t.Rated / ref.Rated
		t.Pairs[k].add(t, ref, v.seen[t.index].Power, v.seen[ref.index].Power, scale*ratio, scale*math.Abs(after-before)/binWidth*uDirection)
	}
}

// fixBiases ends the learning: from here on, data like it gives an η of zero.
func (m *member) fixBiases() {
	for k := range m.Pairs {
		if p := &m.Pairs[k]; p.New.N > 0 {
			p.Bias = p.New.Mu / p.New.Pi
		}
	}
	m.forgetPairs()
}

func (m *member) forgetPairs() {
	for k := range m.Pairs {
		m.Pairs[k].Old, m.Pairs[k].New = ratioSums{}, ratioSums{}
	}
}

// pairFigures returns the pairs that have data. While a turbine is learning they
// still hold the table's bias.
func (m *member) pairFigures() (out []record.Pair) {
	for _, p := range m.Pairs {
		if p.New.merge(p.Old); p.New.N > 0 && p.Reference != "" {
			if eta, u := p.New.figures(float64(cmp.Or(p.Bias, 1))); record.Number(eta+u) != nil {
				out = append(out, record.Pair{Reference: p.Reference, Eta: record.Round(eta), U: record.Round(u), N: int(p.New.N)})
			}
		}
	}
	return out
}
