package report

import (
	"maps"
	"math"
	"slices"
	"time"

	"windedge/compute/record"
	"windedge/compute/signal"
)

// shearWind is what every anemometer must exceed, in m/s, for a window to count
// towards a mast's shear.
const shearWind = 3

// A Mast is one met mast's period.
type Mast struct {
	ID          string        `json:"id"`
	From        time.Time     `json:"from,omitzero"`
	To          time.Time     `json:"to,omitzero"`
	Anemometers []Anemometer  `json:"anemometers"`
	Shear       *float64      `json:"shear,omitempty"` // of the mean speeds
	Veer        *float64      `json:"veer,omitempty"`  // °/m, the mean of the windows'
	TI          *float64      `json:"ti,omitempty"`
	Flags       []record.Loss `json:"flags"` // name and seconds
	Events      Events        `json:"events"`
}

// An Anemometer is one of a mast's, over the time in which it was not stuck or iced.
type Anemometer struct {
	Signal  string  `json:"signal"`
	Height  float64 `json:"height,omitempty"` // m
	Mean    float64 `json:"mean"`             // m/s
	Seconds float64 `json:"seconds"`
}

type average struct{ seconds, sum float64 }

func (a average) plus(v, seconds float64) average {
	return average{a.seconds + seconds, a.sum + v*seconds}
}

func (a average) mean() float64 { return a.sum / a.seconds }

type mast struct {
	heights  map[string]float64
	from, to time.Time
	speeds   map[string]average
	together map[string]average // of the windows in which all with a height had wind
	veer, ti average
	flags    map[string]float64
}

func newMast(heights map[string]float64) *mast {
	return &mast{heights: heights, speeds: map[string]average{}, together: map[string]average{}, flags: map[string]float64{}}
}

func (m *mast) add(r record.Record) {
	seconds := *r.Seconds
	if !slices.Contains(r.Flags, record.ClockUnsynced) {
		if m.from.IsZero() {
			m.from = r.Start
		}
		m.to = r.Start.Add(time.Duration(seconds * float64(time.Second)))
	}
	for _, f := range r.Flags {
		m.flags[f] += seconds
	}
	windy := map[string]float64{}
	for name, s := range r.Signals {
		iced := name == signal.WindSpeed && slices.Contains(r.Flags, record.IcingSensor)
		if signal.Family(name) != signal.WindSpeed || s.Mean == nil || iced || slices.Contains(r.Flags, record.Stuck+name) {
			continue
		}
		m.speeds[name] = m.speeds[name].plus(*s.Mean, seconds*s.Coverage)
		if *s.Mean > shearWind {
			windy[name] = *s.Mean
		}
	}
	if r.TI != nil && windy[signal.WindSpeed] > 0 {
		m.ti = m.ti.plus(*r.TI, seconds)
	}
	if r.Veer != nil && len(windy) > 0 {
		m.veer = m.veer.plus(*r.Veer, seconds)
	}
	for name := range m.speeds {
		if m.heights[name] > 0 && windy[name] == 0 {
			return
		}
	}
	// Means are comparable only over the same windows, so a new sensor starts them afresh.
	maps.DeleteFunc(windy, func(name string, _ float64) bool { return m.heights[name] == 0 })
	if len(windy) > len(m.together) {
		clear(m.together)
	}
	for name, v := range windy {
		m.together[name] = m.together[name].plus(v, seconds)
	}
}

func (m *mast) describe(id string) Mast {
	out := Mast{ID: id, From: m.from, To: m.to, Veer: record.Number(m.veer.mean()), TI: record.Number(m.ti.mean()), Anemometers: []Anemometer{}, Flags: []record.Loss{}}
	var n, x, y, xx, xy float64
	for _, name := range slices.Sorted(maps.Keys(m.speeds)) {
		a := m.speeds[name]
		out.Anemometers = append(out.Anemometers, Anemometer{name, m.heights[name], orZero(record.Number(a.mean())), math.Round(a.seconds)})
		if a, ok := m.together[name]; ok {
			z, v := math.Log(m.heights[name]), math.Log(a.mean())
			n, x, y, xx, xy = n+1, x+z, y+v, xx+z*z, xy+z*v
		}
	}
	if spread := n*xx - x*x; spread > 1e-9 {
		out.Shear = record.Number((n*xy - x*y) / spread)
	}
	for _, name := range slices.Sorted(maps.Keys(m.flags)) {
		out.Flags = append(out.Flags, record.Loss{Name: name, Seconds: m.flags[name]})
	}
	return out
}
