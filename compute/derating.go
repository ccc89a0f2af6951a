package compute

import (
	"math"
	"time"

	"windedge/compute/power"
	"windedge/compute/record"
)

// Derating is a cap on power that the controller does not own up to. It shows as
// power that stays level, well under what the wind would give, with the blades
// pitched and the rotor turning fast. Powers here are shares of rated power.
const (
	smoothing   = 2 * time.Second  // takes the converter's ripple out of power
	slowestFast = 10 * time.Second // slower samples are judged as windows
	levelBand   = 0.02             // a plateau stays this close to its mean
	lowestCap   = 0.05             // under it the turbine is starting or stopping
	fastRotor   = 0.6              // share of the highest speed in normal running

	// Windows in a row are level within these. The tight band alone shows a cap,
	// whatever the pitch, if the wind has changed meanwhile.
	looseBand, tightBand = 0.02, 0.0025
)

// A plateau is the run of fast samples whose power has stayed level.
type plateau struct {
	Smooth      float64 // kW
	Since, Last int64
	N           int
	Power       float64 // kW, the mean

	// Means over about as long as a plateau must last.
	Wind, WindSquared, Pitch float64

	Capped  bool
	Counted int64 // until when it is in the window's sum
}

// A ledge is the run of windows whose mean power has stayed level.
type ledge struct {
	Power        float64 // kW, of the last
	Loose, Tight int
	Least, Most  float64 // of what was expected over the tight run
}

// watchPlateau follows a fast sample of power.
func (t *track) watchPlateau(now int64, interval time.Duration) {
	p, s := &t.Plateau, &t.engine.settings
	rated, kW := t.asset.RatedPower, t.power.Value
	wind, pitch := t.wind.latest(now), t.pitch.latest(now)
	if now-p.Last >= t.power.feed.stale || p.N == 0 {
		*p = plateau{Smooth: kW}
	}
	p.Last = now
	p.Smooth += (kW - p.Smooth) * min(float64(interval)/float64(smoothing), 1)
	if math.IsNaN(wind) || t.pitch.seen() && math.IsNaN(pitch) {
		return
	}
	if p.N == 0 || math.Abs(p.Smooth-p.Power) > levelBand*rated {
		*p = plateau{Smooth: p.Smooth, Since: now, Last: now, Counted: now}
	}
	p.N++
	p.Power += (p.Smooth - p.Power) / float64(p.N)
	weight := max(1/float64(p.N), min(float64(interval)/float64(s.DerateAfter), 1))
	p.Wind += weight * (wind - p.Wind)
	p.WindSquared += weight * (wind*wind - p.WindSquared)
	if !math.IsNaN(pitch) {
		p.Pitch += weight * (pitch - p.Pitch)
	}

	until := now + int64(interval)
	if time.Duration(until-p.Since) < s.DerateAfter || p.N < 3 {
		return
	}
	if p.Capped = t.capped(now); p.Capped {
		since := max(p.Counted, t.Opened)
		t.Derating.add(since, time.Duration(until-since))
		t.DeratedEnergy += p.Power * time.Duration(until-since).Seconds()
		t.raise(&t.Derated, record.Derated, p.Counted, until)
		t.unsettle(until)
	}
	p.Counted = until
}

// capped reports whether a plateau that has lasted is a cap.
func (t *track) capped(now int64) bool {
	p, s := &t.Plateau, &t.engine.settings
	rated := t.asset.RatedPower
	ceiling := p.Power + s.DerateMargin*rated
	if p.Power < lowestCap*rated || ceiling > rated || t.pitch.seen() && p.Pitch < s.DeratePitch {
		return false
	}
	if p.Wind > s.StormWind || t.Storm > 0 || t.held(now) || t.rotor.latest(now) < fastRotor*t.TopSpeed {
		return false
	}
	wind := p.Wind
	if !t.pitch.seen() {
		// With no pitch to go by, even the lulls must have had wind to spare, and the
		// wind must have varied: level power in level wind is no cap.
		std := math.Sqrt(max(p.WindSquared-wind*wind, 0))
		if wind -= 2 * std; std < 0.03*p.Wind {
			return false
		}
	}
	if t.Density > 0 {
		wind = power.Normalise(wind, t.Density, t.asset.CurveDensity)
	}
	return t.referenceAt(wind).power >= ceiling
}

// held reports whether the controller says that it is holding the turbine back.
func (t *track) held(now int64) bool {
	alarm := t.alarm.latest(now)
	return alarm != 0 && !math.IsNaN(alarm) || t.curtailed.latest(now) > 0 || t.setpointBinds(now)
}

// unsettle notes that what follows until is not yet normal running.
func (t *track) unsettle(until int64) {
	t.UnsettledUntil = max(t.UnsettledUntil, until+int64(t.engine.settings.Settle))
}

// judgeDerating flags the window for what its samples showed, or, where they are
// too slow to show anything, for its means.
func (w *closing) judgeDerating() {
	t := w.track
	if t.power == nil {
		return
	}
	if !t.power.feed.fast() && w.cappedWindow() {
		t.Derating.add(t.Opened, time.Duration(w.until-t.Opened))
		t.DeratedEnergy = t.power.mean() * t.Derating.Total.Seconds()
		t.raise(&t.Derated, record.Derated, t.Opened, w.until)
	}
	if rpm := t.rotor.mean(); t.power.mean() > 0 && rpm > t.TopSpeed && !w.faulty() {
		t.TopSpeed += 0.25 * (rpm - t.TopSpeed) // one wrong window cannot set it
	}
	if t.Derating.Total == 0 {
		if t.power.Stats.N > 0 {
			t.clear(&t.Derated, record.Derated)
		}
		return
	}
	w.flag(record.Derated, true)
	t.Derated.Lost.add(w.shortfall())
	w.summary.DeratedSeconds = new(seconds(min(t.Derating.Total, time.Duration(t.End-t.Start))))
	w.summary.DeratedPower = record.Number(t.DeratedEnergy / t.Derating.Total.Seconds())
}

func (w *closing) cappedWindow() bool {
	t, s, l := w.track, &w.track.engine.settings, &w.track.Ledge
	rated, kW, expected := t.asset.RatedPower, t.power.mean(), w.reference.power
	free := !w.faulty() && !w.flagged(record.Alarm, record.Curtailed) && w.wind <= s.StormWind
	if !free || !(kW >= lowestCap*rated && kW+s.DerateMargin*rated <= expected) || t.rotor.mean() < fastRotor*t.TopSpeed {
		*l = ledge{}
		return false
	}
	step := math.Abs(kW-l.Power) / rated
	if step > tightBand {
		l.Tight, l.Least, l.Most = 0, expected, expected
	}
	if step > looseBand {
		l.Loose = 0
	}
	l.Power, l.Loose, l.Tight, l.Least, l.Most = kW, l.Loose+1, l.Tight+1, min(l.Least, expected), max(l.Most, expected)

	// A window in which the turbine stopped or started has a high mean pitch too,
	// but is not level within itself, nor with the next.
	std, _, _ := t.power.variation()
	if t.power.Stats.N == 1 && !t.power.feed.statistics {
		std = nan
	}
	pitched := t.pitch.mean() >= s.DeratePitch
	switch {
	case std > 2*levelBand*rated:
		return false
	case std <= levelBand*rated && (pitched || !t.pitch.seen()), pitched && l.Loose >= 2:
		return true
	}
	return l.Tight >= 3 && (l.Most-l.Least >= 2*looseBand*rated || l.Least >= atRated*rated)
}
