package compute

import (
	"math"
	"slices"
	"time"

	"windedge/compute/record"
)

// An anemometer reads zero under stillWind, or when it stands under cupOffset:
// the calibration of a cup anemometer gives a few tenths at rest. In m/s.
const (
	stillWind = 0.1
	cupOffset = 0.5
)

// judgeData sets the flags for what is missing from the window.
func (w *closing) judgeData() {
	t := w.track
	w.flag(record.NoData, !t.Heard)
	if time.Duration(w.until-t.HeardUntil) >= t.silence {
		t.raise(&t.Silent, record.NoData, t.HeardUntil, w.until)
	}
	if !t.Heard {
		return
	}
	thin := func(c *channel) bool {
		// Allow for an interval that is no whole number of nanoseconds.
		return c.seen() && c.coverage() < t.engine.settings.MinCoverage-1e-6
	}
	w.judge(record.LowCoverage, is(thin(t.wind) || thin(t.power)), t.Opened, w.until)
	w.flag(record.FrozenLog, t.Froze)
	for _, c := range t.channels {
		if c.Outside || c.Stats.N > 0 {
			w.judge(record.OutOfRange+c.spec.Name, is(c.Outside), t.Opened, w.until)
		}
	}
}

// judgeSensors sets the flags for stuck and iced sensors.
func (w *closing) judgeSensors() {
	t, s := w.track, &w.track.engine.settings
	windy := func(c *channel) bool { return c.mean() >= s.CalmWind }
	calm := !slices.ContainsFunc(t.anemometers, windy) && !(t.power.mean() > 0)
	if calm {
		t.CalmUntil = w.until
	}
	for _, c := range t.channels {
		if c.Standstill == nil || c.Stats.N == 0 {
			continue
		}
		othersMove := slices.ContainsFunc(t.channels, func(o *channel) bool { return o != c && o.Moved })
		held := c.Standstill.Held
		if c.lively {
			held = min(held, time.Duration(w.until-t.CalmUntil))
		}
		stuck := unknown
		switch {
		case !c.standing(c.Standstill.Held):
			stuck = no
		case othersMove && c.standing(held):
			stuck = yes
		}
		name := record.Stuck + c.spec.Name
		w.judge(name, stuck, c.Standstill.Since, w.until)
		// A sensor found stuck is not cleared by a calm.
		if t.active(name) {
			w.doubtful[c] = true
		}
	}
	w.judgeIcedSensors()
}

// standing reports whether a sensor has not moved in the open window, and held,
// the time for which it has not, is long enough to mean something.
func (c *channel) standing(held time.Duration) bool {
	if c == nil || c.Stats.N == 0 || c.Stats.Min != c.Stats.Max {
		return false
	}
	t, s := c.feed.track, &c.feed.track.engine.settings
	if c == t.temperature {
		needed := s.StuckTemperature
		if step := c.Standstill.Step; step == 0.5 || step == 1 {
			needed *= 4 // a coarse thermometer stands through a cloudy night
		}
		return held >= needed && c.Standstill.Repeated
	}
	needed := time.Duration(c.Standstill.Samples(s.StuckRows)) * c.feed.interval
	if !c.feed.statistics {
		// A whole window, less what may be missing from one. Wind sensors do
		// repeat for seconds, so a very short window is not enough.
		needed = max(needed, time.Duration(s.MinCoverage*float64(t.length)), s.FrozenAfter)
	}
	return held >= needed
}

func (w *closing) judgeIcedSensors() {
	t, s := w.track, &w.track.engine.settings
	wind, temperature := t.wind.mean(), t.temperature.mean()
	hasThermometer := t.temperature.seen()
	if math.IsNaN(wind) || hasThermometer && math.IsNaN(temperature) {
		return
	}
	stands := func(c *channel) bool { return c != nil && c.standing(c.Standstill.Held) }
	vane := t.vane
	if !stands(vane) {
		vane = t.direction
	}
	cups := wind < stillWind || stands(t.wind) && (wind < cupOffset || w.doubtful[t.wind])
	cold := temperature <= s.IcingSensorTemperature
	rated := t.asset.RatedPower

	iced, since := false, t.Opened
	switch {
	case (cold || !hasThermometer) && stands(vane) && cups:
		iced, w.doubtful[vane] = true, true
		if stands(t.wind) {
			since = max(vane.Standstill.Since, t.wind.Standstill.Since)
		}
	case cold && wind < t.asset.CutIn && rated > 0 && t.power.mean() > s.IcingSensorPower*rated:
		iced = true
	}
	if iced {
		w.doubtful[t.wind] = true
	}
	w.judge(record.IcingSensor, is(iced), since, w.until)
}
