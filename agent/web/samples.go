package web

import (
	"cmp"
	"math"
	"slices"
	"time"

	"windedge/agent/internal/recorder"
	"windedge/compute/power"
	"windedge/compute/record"
	"windedge/compute/signal"
	"windedge/store"
)

// air is what a window says of how to take the wind speeds that follow it.
type air struct {
	from    int64   // ms since 1970
	density float32 // kg/m³; 0 if none has been known
	blind   bool    // the anemometer is stuck or iced
}

// A joiner makes points of an asset's raw samples, as the engine does for the
// state curves: one for each sample of power, with the latest of the other signals.
type joiner struct {
	specs       [len(columns)]signal.Spec
	stale       [len(columns)]int64 // ms
	values      point
	at          [len(columns)]int64
	torqueSpeed float64 // rpm, from which torque is derived; +Inf if it is measured
	reference   float64 // the curve's air density
	airs        []air
	frozen      [][2]int64 // from and to, in ms
	open        []cursor   // each at a sample not yet taken, by its time
}

type cursor struct {
	*recorder.Reader
	slots [len(columns)]int // −1 for a signal that it lacks
}

func (p *Page) samples(x *index, s selection, pause pause, each func(point) error) error {
	h := p.store.Health()
	from, to := later(s.from, h.RawFrom), cmp.Or(s.to, h.RawTo)
	j := joiner{torqueSpeed: p.cfg.Compute.TorqueMinSpeed, reference: s.asset.Machine(p.cfg.Compute).CurveDensity}
	for _, source := range p.cfg.Sources {
		for _, spec := range source.Signals {
			if i := slices.Index(columns[:], spec.Name); i > 0 && source.Asset == s.asset.ID {
				j.specs[i], j.stale[i] = spec, max(3*source.Interval, time.Second).Milliseconds()
			}
		}
	}
	if j.stale[atTorque] > 0 {
		j.torqueSpeed = math.Inf(1)
	}
	var last air
	summary, event := x.of(record.KindSummary, s.asset.ID, from.Add(-time.Hour)), x.of(record.KindEvent, s.asset.ID, time.Time{})
	err := x.each(func(m mark) bool { return summary(m) || event(m) }, pause, func(r record.Record) error {
		if r.Event != nil && r.Name == record.FrozenLog {
			j.noteFreeze(r, from)
		}
		if r.Summary != nil && r.Seconds != nil {
			last.from, last.blind = r.Start.UnixMilli()+int64(1000**r.Seconds), r.NormalisedWind == nil && r.Signals[signal.WindSpeed].Mean != nil
			if r.AirDensity != nil && r.NormalisedWind != nil {
				last.density = float32(*r.AirDensity)
			}
			j.airs = append(j.airs, last)
		}
		return nil
	})
	if err != nil {
		return err
	}
	slices.SortStableFunc(j.airs, func(a, b air) int { return cmp.Compare(a.from, b.from) })

	var latest time.Time
	err = p.store.RawBlocks(from, to, func(b store.Block) error {
		if b.Label == s.asset.ID {
			// Blocks come by their start, but for steps of the clock.
			until := b.Start.UnixMilli()
			if b.Start.Before(latest) {
				until = math.MaxInt64
			}
			if err := j.drain(until, each); err != nil {
				return err
			}
			latest = b.Start
			if err := j.add(b); err != nil {
				return err
			}
		}
		return pause(min(max(b.Start.Sub(from).Seconds()/max(to.Sub(from).Seconds(), 1), 0), 1))
	})
	if err != nil {
		return err
	}
	return j.drain(math.MaxInt64, each)
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// noteFreeze takes the begin or the end of a frozen log, whose samples are no points.
func (j *joiner) noteFreeze(r record.Record, since time.Time) {
	j.frozen = slices.DeleteFunc(j.frozen, func(span [2]int64) bool { return span[1] == math.MaxInt64 })
	span := [2]int64{r.Start.UnixMilli(), math.MaxInt64}
	if r.Seconds != nil {
		span[1] = span[0] + int64(1000**r.Seconds)
	}
	if span[1] > since.UnixMilli() {
		j.frozen = append(j.frozen, span)
	}
}

func (j *joiner) add(b store.Block) error {
	r, err := recorder.NewReader(b)
	if err != nil {
		return err
	}
	c := cursor{Reader: r}
	for i, name := range columns {
		c.slots[i] = slices.Index(r.Signals, name)
	}
	if slices.Max(c.slots[atWind:]) < 0 {
		return nil
	}
	return j.advance(c)
}

func (j *joiner) advance(c cursor) error {
	if c.Next() {
		i, _ := slices.BinarySearchFunc(j.open, c.Time.Add(1), func(o cursor, t time.Time) int { return o.Time.Compare(t) })
		j.open = slices.Insert(j.open, i, c)
	}
	return c.Err()
}

// drain takes the samples before a time in milliseconds.
func (j *joiner) drain(until int64, each func(point) error) error {
	for len(j.open) > 0 && j.open[0].Time.UnixMilli() < until {
		c := j.open[0]
		j.open = slices.Delete(j.open, 0, 1)
		now := c.Time.UnixMilli()
		frozen := slices.ContainsFunc(j.frozen, func(span [2]int64) bool { return now > span[0] && now < span[1] })
		if p := j.take(c); c.slots[atPower] >= 0 && !math.IsNaN(p[atPower]) && !frozen {
			if err := each(p); err != nil {
				return err
			}
		}
		if err := j.advance(c); err != nil {
			return err
		}
	}
	return nil
}

func (j *joiner) take(c cursor) (p point) {
	now := c.Time.UnixMilli()
	p[atTime] = float64(now)
	for i := atWind; i < len(p); i++ {
		if slot := c.slots[i]; slot >= 0 {
			j.values[i], j.at[i] = c.Values[slot], now
		}
		v, age := j.values[i], now-j.at[i]
		if p[i] = math.NaN(); age >= 0 && age < j.stale[i] && v >= j.specs[i].Min && v <= j.specs[i].Max && !math.IsInf(v, 0) {
			p[i] = v
		}
	}
	if p[atRotor] >= j.torqueSpeed {
		p[atTorque] = p[atPower] / (p[atRotor] * 2 * math.Pi / 60)
	}
	i, _ := slices.BinarySearchFunc(j.airs, now+1, func(a air, t int64) int { return cmp.Compare(a.from, t) })
	switch {
	case i == 0:
	case j.airs[i-1].blind:
		p[atWind] = math.NaN()
	case j.airs[i-1].density > 0:
		p[atWind] = power.Normalise(p[atWind], float64(j.airs[i-1].density), j.reference)
	}
	return p
}
