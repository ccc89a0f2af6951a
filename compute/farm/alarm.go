package farm

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"windedge/compute/record"
)

// suspect is the deviations from which a turbine's neighbours are corrected for it.
const suspect = 2.5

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
	excuses := make([]float32, 0, span/blockLength+1)
	for _, b := range slices.Backward(t.Standing.Blocks) {
		b.correct(corrections)
		excuses = append(excuses, b.excuse())
		if all.merge(b.Sums); all.Hours < leastHours {
			continue
		}
		off, noise := all.off(), all.noise(r)
		z := off / all.uncertainty(r)
		if !most.alarming && 100*off <= -m.site.Settings.MinLoss && z < -m.limit(&all) {
			rest := withoutSpell(all, excuses)
			most.alarming = rest.off()/all.uncertainty(r) < -standsAt*m.site.Settings.Deviations
		}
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
	m.event(t, s.Since, record.Record{LostKWh: record.Number(lost), Event: &record.Event{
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
		Seconds: new(time.Duration(at - s.Since).Seconds()), LostKWh: record.Number(lost),
		Event: &record.Event{Name: record.Underperforming, State: record.End, Cause: cause, Truncated: truncated},
	})
	s.Blocks = slices.DeleteFunc(s.Blocks, func(b block) bool { return b.Start < at })
	s.Weak, s.Lost, s.Capped, s.Shown, s.Ceiling = false, 0, 0, sums{}, ceiling{}
}
