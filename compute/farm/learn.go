package farm

import (
	"math"
	"slices"

	"windedge/compute/internal/angle"
	"windedge/compute/record"
)

const (
	// Whatever farm.learn says, learning goes on until a turbine has been compared for
	// so many hours, and its floor is low enough to show a loss or will not get so.
	leastUsable = 100
	mostFloor   = 0.03
	patience    = 90 * 24

	// Before data says otherwise, one reference predicts a turbine to within 8 % of
	// rated power, half of that variance is the turbine's own, and errors last 4 h.
	startVariance    = 0.08 * 0.08
	startPersistence = 4

	// leastFloor is how far healthy turbines drift apart over a year at best.
	leastFloor = 0.006
)

// chooseReferences finds the references that a turbine's state names. One that has
// none left, or is learning and has not begun, takes its nearest.
func (m *Monitor) chooseReferences(t *member) {
	t.references = t.references[:0]
	for _, name := range t.Relation.References {
		t.references = append(t.references, m.turbine(name, t))
	}
	if slices.ContainsFunc(t.references, func(r *member) bool { return r != nil }) && (t.Lessons == nil || t.Lessons.Usable > 0) {
		return
	}
	nearest := slices.DeleteFunc(m.site.nearest(t.index, len(m.turbines)), func(j int) bool { return m.turbines[j].Rated == 0 })
	t.references, t.Relation, t.Standing = nil, relation{}, standing{}
	for _, j := range nearest[:min(len(nearest), maxReferences)] {
		if t.Rated > 0 && t.Origin != Absent {
			t.references, t.Relation.References = append(t.references, m.turbines[j]), append(t.Relation.References, m.turbines[j].id())
		}
	}
	t.Lessons = new(lessons)
}

// turbine returns the turbine of that name, if there is one that t can be compared with.
func (m *Monitor) turbine(name string, t *member) *member {
	if who := m.byName[name]; who != nil && who != t && who.index < len(m.turbines) && who.Rated > 0 && t.Rated > 0 {
		return who
	}
	return nil
}

func (m *Monitor) teach(v *view, t *member, p *prediction) {
	l, share := t.Lessons, v.share[t.index]
	if !known(v.seen[t.index].Power) || len(t.references) == 0 {
		return
	}
	l.Hours += m.hours
	if known(share) && known(p.level) && !v.seen[t.index].Capped {
		if p.share >= leastShare {
			l.addErrors(v.frame, share, p, len(t.references), m.hours)
			l.Today.add(share, p, m.hours)
		}
		// What is far under a prediction that has proved itself is not normal running.
		if raw, _ := p.residual(share); !(p.trust > 0.5 && raw < -4*math.Sqrt(p.variance) && share < p.share/2) {
			l.addPowers(v, t, p.level, m.hours)
		}
	}

	// Turbines take turns, so that no window has much to do.
	day := int(l.Hours/24 + float64(t.index)/float64(len(m.turbines)))
	over := l.Hours - m.site.Learn.Hours() + m.hours/2
	if day == l.Made && (over < 0 || over >= m.hours) {
		return
	}
	if l.Made = day; t == m.firstLearning() {
		m.findAnchor()
	}
	if m.makeRelation(t); over >= 0 && l.Usable >= leastUsable && (t.Relation.Floor <= mostFloor || l.Hours >= patience) {
		m.complete(t)
	}
}

func (m *Monitor) firstLearning() *member {
	return m.turbines[max(slices.IndexFunc(m.turbines, func(t *member) bool { return t.Lessons != nil && t.Lessons.Usable > 0 }), 0)]
}

func (m *Monitor) complete(t *member) {
	t.Lessons, m.changed = nil, true
	t.fixBiases()
	t.fixSlopes()
}

func (l *lessons) addPowers(v *view, t *member, level, hours float64) {
	spots := []spot{locate(nan, level)}
	if known(v.frame) {
		spots = append(spots, locate(v.frame, level))
	}
	l.Usable += hours
	size, _ := rowSizes(len(t.references))
	for k, ref := range t.references {
		if !v.sound(ref) {
			continue
		}
		for _, at := range spots {
			for _, c := range at {
				addTo(&l.Powers[c.cell/levels], size, k*levels+c.cell%levels, hours*c.weight*v.share[t.index], hours*c.weight*v.share[ref.index])
			}
		}
	}
}

func (l *lessons) addErrors(direction, share float64, p *prediction, k int, hours float64) {
	const wild = 0.35 // of rated power
	var errors [maxReferences]float64
	for a := range k {
		errors[a] = min(max((share-p.each[a])/math.Sqrt(scatter(p.share)), -wild), wild)
	}
	_, size := rowSizes(k)
	add := func(sector int, weight float64) {
		weight *= hours * 4 * p.information() * p.information()
		for a := range k {
			for b := range a + 1 {
				if product := errors[a] * errors[b]; known(product) {
					addTo(&l.Errors[sector], size, pairAt(a, b), weight*product, weight)
				}
			}
		}
	}
	add(sectors, 1)
	if known(direction) {
		at := angle.Compass(direction) / sectorWidth
		add(int(at)%sectors, 1-(at-math.Floor(at)))
		add((int(at)+1)%sectors, at-math.Floor(at))
	}
}

// makeRelation turns the lessons so far into a relation.
func (m *Monitor) makeRelation(t *member) {
	l, r, k := t.Lessons, &t.Relation, len(t.references)
	r.Ratios, r.Hours, r.Days = make(packed, 0, k*cells), make(packed, 0, k*cells), record.Round(l.Hours/24)
	var squares, hoursSeen float64
	for a := range k {
		sums := l.sums(a)
		logs, hours := sums.byDirection()
		for b, log := range logs {
			squares, hoursSeen = squares+min(hours[b], 24)*log*log, hoursSeen+min(hours[b], 24)
		}
		prior, borneOut := m.prior(t, a, &logs, &hours)
		ratios, overall := sums.ratios(prior)
		for _, row := range append(ratios[:], overall) {
			for _, ratio := range row {
				r.Ratios = append(r.Ratios, pack(math.Log(ratio)/logUnit))
			}
		}
		for _, hours := range sums.hours() {
			r.Hours = append(r.Hours, pack(hours+priorHours*borneOut))
		}
	}
	r.Spread = record.Round(math.Sqrt(squares / max(hoursSeen, 1e-9)))
	l.endDay()
	r.Covariances = l.covariances(k)

	// A day's errors are not independent, nor quite are those of one day and the next.
	const startDays = 4
	typical := l.Variances / max(l.Days, 1e-9)
	r.Persistence = record.Round((l.Squares + 3*max(l.Lagged, 0) + startDays*startPersistence*typical + 1e-12) / (l.Variances + startDays*typical + 1e-12/startPersistence))
	r.Persistence = max(r.Persistence, 1)
	daily := 0.1
	if l.Weights > 0 {
		// Early on the variances are still mostly the start's, and the days' own errors know better.
		seen := math.Sqrt((l.Squares + 3*max(l.Lagged, 0)) / l.Days)
		daily = min(math.Sqrt(r.Persistence*typical), 1.5*seen) / (l.Weights / l.Days)
	}
	// Ratios learned in one season are off in another, the more so where they are noisy.
	r.Floor = record.Round(math.Hypot(leastFloor, daily*min(max(1.2/math.Sqrt(r.Days), 15/r.Days), 3)))
}

// endDay takes the day's errors into the long-term sums. Early days, when little
// had been learned, fade.
func (l *lessons) endDay() {
	keep := 1 - 2/max(l.Hours/24, 3)
	a := float64(l.Today.Error)
	l.Days, l.Squares, l.Lagged = keep*l.Days+1, keep*l.Squares+a*a, keep*l.Lagged+a*l.Yesterday
	l.Weights, l.Variances = keep*l.Weights+float64(l.Today.Weight), keep*l.Variances+float64(l.Today.Variance)
	l.Today, l.Yesterday = sums{}, a
	for _, row := range l.Errors {
		for i := range row {
			row[i] *= float32(keep)
		}
	}
}

// covariances shrinks each sector's towards that of all, and that towards the start.
func (l *lessons) covariances(k int) packed {
	const weight = 3 // of a prior, in hours at half of rated power
	out := make(packed, (sectors+1)*k*k)
	for i := range k * k {
		all := startVariance / 2
		if i%(k+1) == 0 {
			all = startVariance
		}
		shrunk := func(sector int, prior float64) float64 {
			products, count := sumsAt(l.Errors[sector], pairAt(i/k, i%k))
			covariance := (float64(products) + weight*prior) / (float64(count) + weight)
			out[sector*k*k+i] = pack(covariance / covarianceUnit)
			return covariance
		}
		all = shrunk(sectors, all)
		for sector := range sectors {
			shrunk(sector, all)
		}
	}
	return out
}
