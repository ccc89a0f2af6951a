package farm

import (
	"math"
	"slices"
	"time"

	"windedge/compute/record"
)

// A verdict rests on sums by quarter of a day over the last 30 days. Every span
// that ends now is tried, so a large loss is found in hours and a small one in weeks.
const (
	blockLength = 6 * time.Hour
	span        = 30 * 24 * time.Hour
	leastHours  = 6

	// A cap holds power level, well under what the neighbours say. In shares of rated power.
	levelBand, capMargin = 0.025, 0.12
)

// sums are what η is made from. Error/Weight is the share by which power is off.
type sums struct {
	Error, Raw, Weight, Variance float32 // Raw is Error without clipping
	Doubt, Hours                 float32
	N                            int
}

func (s *sums) add(share float64, p *prediction, hours float64) {
	raw, clipped := p.residual(share)
	w := p.weight()
	s.merge(sums{float32(hours * w * clipped), float32(hours * w * raw), float32(hours * w * p.share), float32(hours * w * w * p.variance), float32(hours * w * p.doubt), float32(hours), 1})
}

func (s *sums) merge(o sums) {
	*s = sums{s.Error + o.Error, s.Raw + o.Raw, s.Weight + o.Weight, s.Variance + o.Variance, s.Doubt + o.Doubt, s.Hours + o.Hours, s.N + o.N}
}

func (s *sums) off() float64 { return float64(s.Error / s.Weight) }

// noise is the uncertainty of off that more data would remove.
func (s *sums) noise(r *relation) float64 {
	return math.Sqrt(r.Persistence*float64(s.Variance)) / float64(s.Weight)
}

// uncertainty adds the error of the learned ratios, which is large in weather that
// they have seen little of, and the drift from season to season.
func (s *sums) uncertainty(r *relation) float64 {
	noise, learned := s.noise(r), float64(s.Doubt/s.Weight)
	return math.Sqrt(noise*noise + learned*learned + r.Floor*r.Floor)
}

type block struct {
	Start        int64 // of its first window
	Sums         sums
	Exposed      float32 // the Error that wakes could cause, as a positive number
	Lost, Capped float32 // kWh; and the part of it on a plateau
}

// A standing is how a turbine has fared against its references.
type standing struct {
	Blocks  []block
	Weights [maxReferences]float32 // that each reference has had of late
	Last    float32                // the share of rated power in the window before
	Cap     float32                // the latest plateau
	Over    sums                   // of the windows above it since
	Ceiling ceiling

	Shown sums // as corrected for its neighbours

	Weak         bool
	Since        int64
	Lost, Capped float64 // kWh, of the event's blocks that have left the span
}

// score adds a window to a turbine's standing.
func (m *Monitor) score(v *view, t *member, p *prediction) {
	s, share := &t.Standing, v.share[t.index]
	for len(s.Blocks) > 0 && time.Duration(v.start-s.Blocks[0].Start) >= span {
		if b := s.Blocks[0]; s.Weak && b.Start >= s.Since {
			s.Lost, s.Capped = s.Lost+float64(b.Lost), s.Capped+float64(b.Capped)
		}
		s.Blocks = slices.Delete(s.Blocks, 0, 1)
	}
	if !known(share) || !(p.share >= leastShare) {
		return
	}
	if !known(v.frame) {
		// A wake then looks like a loss, and the wind can stay in it for a week.
		p.variance *= 4
	}
	if n := len(s.Blocks); n == 0 || s.Blocks[n-1].Start/int64(blockLength) != v.start/int64(blockLength) {
		s.Blocks = append(s.Blocks, block{Start: v.start})
	}
	b := &s.Blocks[len(s.Blocks)-1]
	b.Sums.add(share, p, m.hours)
	b.Exposed += float32(m.hours * p.weight() * p.share * t.exposure(v, p))
	lost := float32((p.share - share) * t.Rated * m.hours)
	b.Lost += lost
	if level := math.Abs(share-float64(s.Last)) < levelBand || v.seen[t.index].Capped; level && p.share-share > capMargin {
		b.Capped, s.Cap, s.Over = b.Capped+lost, float32(share), sums{}
	} else if share > float64(s.Cap)+2*levelBand {
		s.Over.add(share, p, m.hours)
	}
	s.Ceiling.add(v.start, share, float64(s.Last), p.share, m.hours)
	s.Last = float32(share)
	for k := range t.references {
		s.Weights[k] += float32(min(m.hours/240, 1) * (p.weights[k] - float64(s.Weights[k])))
	}
	if len(s.Blocks) == 1 && b.Sums.N == 1 {
		for k := range t.references {
			s.Weights[k] = float32(p.weights[k])
		}
	}
}

// verdict is over the last 30 days, or since the loss began.
func (m *Monitor) verdict(t *member) record.Verdict {
	s := &t.Standing
	v := record.Verdict{State: record.OK, N: s.Shown.N}
	off := s.Shown.off()
	switch {
	case t.Lessons != nil:
		return record.Verdict{State: record.Learning}
	case s.Weak:
		v.State, off = record.Underperforming, float64(s.Shown.Raw/s.Shown.Weight)
		_, v.Cause = s.loss(math.MaxInt64)
	}
	if v.N > 0 {
		// η = 100 (1 − π/μ), so that it reads as the pairs' does.
		ratio := max(1+off, 0.01)
		v.Eta, v.U = record.Number(100*(1-1/ratio)), record.Number(100*s.Shown.uncertainty(&t.Relation)/(ratio*ratio))
	}
	return v
}
