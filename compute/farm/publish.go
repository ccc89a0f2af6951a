package farm

import (
	"math"
	"time"

	"windedge/compute/record"
)

// publish emits a window's farm record, if two turbines are in it.
func (m *Monitor) publish(w *window) {
	previous := m.Published
	m.Published = w.Start
	v := m.look(w.Start, w.Seen)
	if m.site.Published != nil {
		m.site.Published(time.Unix(0, w.Start), m.estimates(v))
	}
	f := &record.Farm{
		WindSpeed: record.Number(v.speed), WindSpeedU: record.Number(v.speedU), WindDirection: record.Number(v.direction), WindDirectionU: record.Number(v.directionU),
		Efficiency: record.Number(m.efficiency(v)), ElectricalLoss: record.Number(m.electricalLoss(v)),
		Method: m.method(), Turbines: map[string]record.FarmTurbine{},
	}
	if f.WindDirection != nil && *f.WindDirection == 360 {
		*f.WindDirection = 0
	}
	came := 0
	for _, t := range m.turbines {
		if w.Seen[t.index].Came {
			came++
		} else if t.Origin == Remote {
			f.Missing = append(f.Missing, t.id())
		}
		if t.Origin != Absent {
			f.Turbines[t.id()] = m.describe(v, t)
		}
	}
	if came >= 2 {
		m.emit(record.Record{Kind: record.KindFarm, Asset: record.FarmAsset, Start: time.Unix(0, w.Start).UTC(), Seconds: new(m.site.Window.Seconds()), Farm: f})
	}
	m.reportOthers(previous, w.Start)
}

func (m *Monitor) describe(v *view, t *member) record.FarmTurbine {
	out, o := record.FarmTurbine{Verdict: m.verdict(t), Waked: v.waked[t.index]}, &v.seen[t.index]
	if !t.free(o) {
		e := m.estimate(v, t)
		out.PotentialPower, out.PotentialFrom = record.Number(e.Potential), e.From
	}
	if t.Drifting || !known(o.Speed) {
		if speed, from := m.fill(v, t); from != nil {
			out.FilledWindSpeed, out.FilledFrom = record.Number(speed), from.id()
		}
	}
	return out
}

// reportOthers makes the daily reports of the turbines that this agent judges but
// does not poll. They hold only the comparison.
func (m *Monitor) reportOthers(previous, start int64) {
	const day = 24 * time.Hour
	if previous == math.MinInt64 || previous/int64(day) == start/int64(day) {
		return
	}
	for _, t := range m.turbines {
		if n := m.Neighbours(t.id()); n != nil && t.judged && t.Origin == Remote {
			m.emit(record.Record{Kind: record.KindReport, Asset: t.id(), Start: time.Unix(0, previous).UTC().Truncate(day), Seconds: new(day.Seconds()), Neighbours: n})
		}
	}
}

// efficiency is the turbines' mean share of rated power over the best one's, after Khatab.
func (m *Monitor) efficiency(v *view) float64 {
	var sum, best, n float64
	for i, t := range m.turbines {
		if kW := v.seen[i].Power; known(kW) && t.Rated > 0 {
			sum, best, n = sum+max(kW, 0)/t.Rated, max(best, kW/t.Rated), n+1
		}
	}
	if n < 2 || best <= idle {
		return nan
	}
	return sum / n / best
}

// electricalLoss needs every turbine's power. A difference of over a fifth of the
// farm's rating is no loss, but a meter that measures something else.
func (m *Monitor) electricalLoss(v *view) float64 {
	if m.meter == nil {
		return nan
	}
	loss, rated := -v.seen[m.meter.index].Power, 0.0
	for i, t := range m.turbines {
		loss, rated = loss+v.seen[i].Power, rated+t.Rated
	}
	if math.Abs(loss) > rated/5 {
		return nan
	}
	return loss
}
