package compute

import (
	"math"

	"windedge/compute/internal/angle"
	"windedge/compute/record"
	"windedge/compute/signal"
)

// describeWind sets turbulence intensity, and shear and veer where there are
// sensors at more than one height.
func (w *closing) describeWind() {
	t := w.track
	// One sample has no deviation to speak of; one row of statistics brings its own.
	if mean := w.trusted(t.wind); mean >= t.engine.settings.TIMinWind && (t.wind.Stats.N > 1 || t.wind.feed.statistics) {
		std, _, _ := t.wind.variation()
		w.summary.TI = record.Number(std / mean)
	}
	w.summary.Shear = record.Number(shear(w.profile(signal.WindSpeed), t.engine.settings.TIMinWind))
	w.summary.Veer = record.Number(veer(w.profile(signal.WindDirection)))

	// Turbines go by the site's first mast that has a profile in this window.
	s, m := &w.summary, &t.engine.mast
	switch current := m.start == t.Start && m.end == t.End; {
	case t.asset.Kind == Mast && !current && (s.Shear != nil || s.Veer != nil):
		*m = mastWindow{t.Start, t.End, s.Shear, s.Veer}
	case t.asset.Kind == Turbine && current:
		s.MastShear, s.MastVeer = m.shear, m.veer
	}
}

// A mastWindow is the latest profile of the wind at the site.
type mastWindow struct {
	start, end  int64 // wall time
	shear, veer *float64
}

// A level is a window's mean at one height in metres.
type level struct {
	height, mean float64
}

// profile returns the means of a family's sensors whose height is known. It
// leaves out those that are stuck or saw too little of the window to be compared
// with the others.
func (w *closing) profile(family string) []level {
	t := w.track
	best := 0.0
	var sensors []*channel
	for _, c := range t.channels {
		if t.asset.Heights[c.spec.Name] > 0 && signal.Family(c.spec.Name) == family && !math.IsNaN(w.trusted(c)) {
			sensors = append(sensors, c)
			best = max(best, c.coverage())
		}
	}
	var levels []level
	for _, c := range sensors {
		if c.coverage() >= t.engine.settings.MinCoverage*best {
			levels = append(levels, level{t.asset.Heights[c.spec.Name], c.mean()})
		}
	}
	return levels
}

// shear is the power law's exponent: the least-squares slope of ln v on ln z.
func shear(levels []level, minWind float64) float64 {
	if bottom, top := ends(levels); bottom.height == top.height {
		return nan
	}
	var x, y, xx, xy float64
	for _, l := range levels {
		if l.mean < minWind {
			return nan
		}
		z, v := math.Log(l.height), math.Log(l.mean)
		x, y, xx, xy = x+z, y+v, xx+z*z, xy+z*v
	}
	n := float64(len(levels))
	return (n*xy - x*y) / (n*xx - x*x)
}

// veer is the turn of the wind with height in degrees a metre, clockwise positive.
func veer(levels []level) float64 {
	bottom, top := ends(levels)
	if bottom.height == top.height {
		return nan
	}
	return angle.Signed(top.mean-bottom.mean) / (top.height - bottom.height)
}

func ends(levels []level) (bottom, top level) {
	for i, l := range levels {
		if i == 0 || l.height < bottom.height {
			bottom = l
		}
		if l.height > top.height {
			top = l
		}
	}
	return bottom, top
}
