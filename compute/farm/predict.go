package farm

import (
	"math"
	"slices"

	"windedge/compute/internal/angle"
)

const (
	maxReferences = 8

	// The errors of the references' predictions are learned by sector. The one
	// after the last is for all of them together.
	sectors     = 24
	sectorWidth = 360.0 / sectors

	leastShare = 0.06 // of rated power: under it, ratios are mostly noise
	halfTrust  = 12   // hours of a direction, at which its ratios get half their weight
	leastTrust = 0.15
	outlier    = 3.5 // deviations from the other references, beyond which one is left out
)

// A prediction is the share of rated power that a turbine's references say it
// should make. share is NaN if they say nothing.
type prediction struct {
	share    float64
	variance float64
	trust    float64 // from 0 to 1, by how well this direction was learned
	doubt    float64 // the error of the learned ratios, which no more data removes
	swing    float64 // of the ratios around this direction
	level    float64 // the mean share of the references

	// By reference; NaN and 0 for one that is not used.
	each, weights [maxReferences]float64
}

// weight is how much a window counts towards η.
func (p *prediction) weight() float64 {
	return p.information() / (1 + p.swing*p.swing/(halfWeight*halfWeight))
}

// information rises with power, and falls a little at rated power, where a fault
// of the rotor does not show.
func (p *prediction) information() float64 {
	return p.trust * min(math.Sqrt(p.share/2), 0.5, max(0.5-(p.share-0.85)*5/3, 0.4))
}

// scatter is the variance at a share of rated power, over that at half of it.
func scatter(share float64) float64 { return min(max(share/0.4, 0.25), 1, 1-4*(min(share, 1)-0.85)) }

// sound reports whether a turbine can serve as a reference in this window.
func (v *view) sound(ref *member) bool {
	return ref != nil && known(v.share[ref.index]) && !v.seen[ref.index].Capped && !ref.Standing.Weak
}

func (m *Monitor) predict(v *view, t *member) prediction {
	p := prediction{share: nan, level: nan}
	sum, n := 0.0, 0.0
	for k, ref := range t.references {
		if p.each[k] = nan; v.sound(ref) {
			sum, n = sum+v.share[ref.index], n+1
		}
	}
	if p.level = sum / n; n == 0 || t.Relation.Ratios == nil {
		return p
	}
	r, at := &t.Relation, locate(v.frame, p.level)
	sector := sectors
	if known(v.frame) {
		sector = int(math.Round(angle.Compass(v.frame)/sectorWidth)) % sectors
	}
	var trust, learned [maxReferences]float64
	used := make([]int, 0, maxReferences)
	for k, ref := range t.references {
		if !v.sound(ref) {
			continue
		}
		ratio, hours := r.read(k, at)
		if trust[k] = hours / (hours + halfTrust); trust[k] >= leastTrust {
			learned[k] = hours
			p.each[k], used = min(ratio*v.share[ref.index], 1.03), append(used, k)
		}
	}
	covariance := func(a, b int) float64 { return r.covariance(sector, a, b) }
	if used = p.withoutOutliers(used, covariance); len(used) == 0 {
		return p
	}
	if p.combine(used, covariance); known(v.frame) {
		p.swing = r.swing(v.frame, &p.weights)
	}
	for _, k := range used {
		p.trust += p.weights[k] * trust[k]
		// A direction that was hardly seen may hold a wake as deep as those that were.
		thin := priorHours / (learned[k] + priorHours)
		unseen := 5.5 * r.Spread * p.share * thin * thin * thin
		p.doubt += p.weights[k] * math.Sqrt(p.variance/learned[k]/4+unseen*unseen)
	}
	return p
}

// withoutOutliers drops a reference that the others contradict, as one that has
// stopped for part of the window with nothing in the log.
func (p *prediction) withoutOutliers(used []int, covariance func(a, b int) float64) []int {
	if len(used) < 3 {
		return used
	}
	sorted := make([]float64, 0, maxReferences)
	for _, k := range used {
		sorted = append(sorted, p.each[k])
	}
	slices.Sort(sorted)
	median := quantile(sorted, 0.5)
	return slices.DeleteFunc(used, func(k int) bool {
		return math.Abs(p.each[k]-median) > outlier*math.Sqrt(covariance(k, k)*scatter(median))
	})
}

// combine weights the references so that the variance is least. Neighbours that
// share their errors count for less together than by inverse variance alone. The
// covariances are estimates, so they are shrunk, and no weight goes far under zero.
func (p *prediction) combine(used []int, covariance func(a, b int) float64) {
	const shrink = 0.9
	var c [maxReferences][maxReferences]float64
	for _, a := range used {
		for _, b := range used {
			c[a][b] = covariance(a, b)
		}
	}
	for range 10 { // Gauss–Seidel
		for _, a := range used {
			rest := 1 + shrink*c[a][a]*p.weights[a]
			for b, w := range &p.weights {
				rest -= shrink * c[a][b] * w
			}
			p.weights[a] = max(rest, -0.3) / c[a][a]
		}
	}
	total := 0.0
	for _, k := range used {
		total += p.weights[k]
	}
	p.share = 0
	for _, k := range used {
		p.weights[k] /= total
		p.share += p.weights[k] * p.each[k]
	}
	for _, a := range used {
		for _, b := range used {
			p.variance += p.weights[a] * p.weights[b] * c[a][b]
		}
	}
	p.variance *= scatter(p.share)
}

// residual returns by how much a turbine's share departs from the prediction, and
// the same held within three deviations or a fifth, so that no one window can decide.
func (p *prediction) residual(share float64) (raw, clipped float64) {
	limit := max(3*math.Sqrt(p.variance), p.share/5)
	return share - p.share, min(max(share-p.share, -limit), limit)
}
