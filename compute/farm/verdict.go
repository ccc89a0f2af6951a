package farm

import (
	"cmp"
	"fmt"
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

	suspect = 2.5 // deviations from which a turbine's neighbours are corrected for it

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
	noise, learned := s.noise(r), float64(s.Doubt/s.Weight)/2
	return math.Sqrt(noise*noise + learned*learned + r.Floor*r.Floor)
}

type block struct {
	Start        int64 // of its first window
	Sums         sums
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
	if n := len(s.Blocks); n == 0 || s.Blocks[n-1].Start/int64(blockLength) != v.start/int64(blockLength) {
		s.Blocks = append(s.Blocks, block{Start: v.start})
	}
	b := &s.Blocks[len(s.Blocks)-1]
	b.Sums.add(share, p, m.hours)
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

// A finding is the span in which a turbine departs most from its references.
type finding struct {
	sums
	since      int64
	deviations float64 // negative for a loss
	alarming   bool
}

// limit is how many deviations it takes. Short spans need more: there are more
// of them, and odd weather lasts for hours.
func (m *Monitor) limit(s *sums) float64 {
	return m.site.Settings.Deviations * (1 + math.Sqrt(6/float64(s.Hours)))
}

// examine tries every span. It takes out what the suspects among the turbine's
// references have done to it.
func (m *Monitor) examine(t *member, suspects []*finding) (most finding, all sums) {
	r, clearest, corrections := &t.Relation, 0.0, t.corrections(suspects)
	for _, b := range slices.Backward(t.Standing.Blocks) {
		b.correct(corrections)
		if all.merge(b.Sums); all.Hours < leastHours {
			continue
		}
		off, noise := all.off(), all.noise(r)
		z := off / all.uncertainty(r)
		most.alarming = most.alarming || 100*off <= -m.site.Settings.MinLoss && z < -m.limit(&all)
		if math.Abs(z) > math.Abs(most.deviations) {
			most.deviations = z
		}
		// The floor says nothing of when a change began.
		if clear := math.Abs(off) / noise; clear > clearest {
			clearest, most.sums, most.since = clear, all, b.Start
		}
	}
	most.alarming = most.alarming && most.off() < 0
	return most, all
}

// A correction is a share of power to add to a turbine's from some time on.
type correction struct {
	since int64
	by    float32
}

// corrections undo what suspects have done to a turbine that goes by them. They
// take it no further than to an η of zero, so they never make it a suspect itself.
func (t *member) corrections(suspects []*finding) (all []correction) {
	for k, ref := range t.references {
		if ref == nil || suspects[ref.index] == nil {
			continue
		}
		f := suspects[ref.index]
		c := correction{f.since - int64(blockLength)/2, t.Standing.Weights[k] * float32(f.off())}
		var since sums
		for _, b := range t.Standing.Blocks {
			if b.correct(all); b.Start > c.since {
				since.merge(b.Sums)
			}
		}
		if since.N > 0 {
			toZero := float32(-since.off())
			c.by = min(max(c.by, min(toZero, 0)), max(toZero, 0))
			all = append(all, c)
		}
	}
	return all
}

func (b *block) correct(corrections []correction) {
	for _, c := range corrections {
		if b.Start > c.since {
			b.Sums.Error, b.Sums.Raw = b.Sums.Error+c.by*b.Sums.Weight, b.Sums.Raw+c.by*b.Sums.Weight
		}
	}
}

// decide raises and clears underperforming. A turbine that departs pulls those
// that go by it the other way, so the clearest case is settled first.
func (m *Monitor) decide(start int64) {
	suspects := make([]*finding, len(m.turbines))
	clarity := make([]float64, len(m.turbines))
	var order []*member
	for _, t := range m.turbines {
		if t.Standing.Weak {
			m.review(t, start)
		}
		if t.Lessons == nil && !t.Standing.Weak {
			f, _ := m.examine(t, suspects)
			// Turbines lose power more often than they gain it.
			clarity[t.index], order = max(-f.deviations, f.deviations/1.3), append(order, t)
		}
	}
	slices.SortStableFunc(order, func(a, b *member) int { return cmp.Compare(clarity[b.index], clarity[a.index]) })
	for _, t := range order {
		var f finding
		if f, t.Standing.Shown = m.examine(t, suspects); t.Standing.Ceiling.binds() && len(t.Standing.Blocks) > 0 {
			m.raiseWeak(t, t.Standing.capFinding(), start)
		} else if f.alarming {
			m.raiseWeak(t, &f, start)
		} else if math.Abs(f.deviations) >= suspect {
			suspects[t.index] = &f
		}
	}
}

func (m *Monitor) raiseWeak(t *member, f *finding, start int64) {
	// From now on it is no reference, and what it has done to the others is undone.
	only := make([]*finding, len(m.turbines))
	only[t.index] = f
	for _, other := range m.turbines {
		corrections := other.corrections(only)
		for i := range other.Standing.Blocks {
			other.Standing.Blocks[i].correct(corrections)
		}
	}
	s := &t.Standing
	s.Weak, s.Since, s.Shown, s.Over = true, f.since, f.sums, sums{}
	verdict := m.verdict(t)
	lost, _ := s.loss(start + m.window)
	m.event(t, s.Since, record.Record{LostKWh: number(lost), Event: &record.Event{
		Name: record.Underperforming, State: record.Begin, Cause: verdict.Cause,
		Detail: fmt.Sprintf("η is %.1f ± %.1f %% against its neighbours", *verdict.Eta, *verdict.U),
	}})
}

// loss returns the energy that the event has cost before a time, and what it looks like.
func (s *standing) loss(until int64) (kWh float64, cause string) {
	kWh, capped := s.Lost, s.Capped
	for _, b := range s.Blocks {
		if b.Start >= s.Since && b.Start < until {
			kWh, capped = kWh+float64(b.Lost), capped+float64(b.Capped)
		}
	}
	if capped >= kWh/2 {
		return max(kWh, 0), record.CauseCap
	}
	return max(kWh, 0), record.CauseDegradation
}

// review ends an event once the turbine has been seen to recover.
func (m *Monitor) review(t *member, start int64) {
	s, r, least := &t.Standing, &t.Relation, m.site.Settings.MinLoss/100
	blocks := slices.DeleteFunc(slices.Clone(s.Blocks), func(b block) bool { return b.Start < s.Since })
	s.Shown = sums{}
	for _, b := range blocks {
		s.Shown.merge(b.Sums)
	}
	if _, cause := s.loss(math.MaxInt64); cause == record.CauseCap {
		// In light wind a capped turbine looks well, so only power above the cap clears it.
		// If it falls short there too, it was no cap.
		if s.Over.Hours >= leastHours/2 && s.Over.off() > -least {
			m.clearWeak(t, start+m.window, false)
		} else if s.Over.Hours >= 2*leastHours {
			s.Capped = 0
			for i := range s.Blocks {
				s.Blocks[i].Capped = 0
			}
		}
		return
	}
	var recent sums
	for i := len(blocks) - 1; i > 0; i-- {
		recent.merge(blocks[i].Sums)
		before := float64((s.Shown.Error - recent.Error) / (s.Shown.Weight - recent.Weight))
		if recent.Hours >= leastHours && recent.off() > -least && recent.off()-before > m.limit(&recent)*recent.uncertainty(r) {
			m.clearWeak(t, blocks[i].Start, false)
			return
		}
	}
	if s.Shown.Hours >= leastUsable && s.Shown.off() > -least/2 {
		m.clearWeak(t, start+m.window, false)
	}
}

func (m *Monitor) clearWeak(t *member, at int64, truncated bool) {
	s := &t.Standing
	lost, cause := s.loss(at)
	m.event(t, s.Since, record.Record{
		Seconds: new(time.Duration(at - s.Since).Seconds()), LostKWh: number(lost),
		Event: &record.Event{Name: record.Underperforming, State: record.End, Cause: cause, Truncated: truncated},
	})
	s.Blocks = slices.DeleteFunc(s.Blocks, func(b block) bool { return b.Start < at })
	s.Weak, s.Lost, s.Capped, s.Shown, s.Ceiling = false, 0, 0, sums{}, ceiling{}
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
		v.Eta, v.U = number(100*(1-1/ratio)), number(100*s.Shown.uncertainty(&t.Relation)/(ratio*ratio))
	}
	return v
}
