package compute

import (
	"cmp"
	"math"

	"windedge/compute/record"
	"windedge/compute/signal"
)

// A Code says what one value of the alarm or the status signal means. Either
// field may be empty.
type Code struct {
	Category  string // where the loss is booked: alarm, curtailment, icing or downtime
	Operative string // the operative state, for availability
}

// longest returns the value that a state held longest in the open window, leaving
// out 0 if so asked, or NaN.
func (c *channel) longest(butZero bool) float64 {
	value := nan
	if c == nil {
		return value
	}
	var most int64
	for _, code := range c.Stats.Codes {
		if int64(code.Held) > most && (code.Value != 0 || !butZero) {
			value, most = code.Value, int64(code.Held)
		}
	}
	return value
}

// code returns the meaning of the window's alarm, or else of its status.
func (w *closing) code() Code {
	t := w.track
	alarm, status := t.asset.Alarms[t.alarm.longest(true)], t.asset.States[t.byName[signal.Status].longest(false)]
	return Code{cmp.Or(alarm.Category, status.Category), cmp.Or(alarm.Operative, status.Operative)}
}

// book gives a turbine's window its category, energy and loss, after Khatab.
func (w *closing) book() {
	t, s := w.track, &w.summary
	kW := t.power.mean()
	if code := t.alarm.longest(true); !math.IsNaN(code) {
		s.AlarmCode = new(code)
	}
	s.Category = w.category()
	s.Operative = cmp.Or(w.code().Operative, w.operative())
	if math.IsNaN(kW) {
		return
	}
	// What was made in the part of a window that nobody saw is not known.
	seen := 1.0
	if w.faulty() {
		seen = t.power.coverage()
	}
	s.EnergyKWh = record.Number(kW * w.hours() * seen)
	switch {
	case s.Category == record.CategoryNormal && (kW > 0 || !math.IsNaN(w.wind)):
		w.lost = new(0.0)
	case s.Category != record.CategoryFaultyLog:
		if w.lost = record.Number(w.shortfall()); w.lost != nil {
			s.PotentialFrom = w.reference.from
		}
	}
}

func (w *closing) category() string {
	t, s := w.track, &w.track.engine.settings
	kW, iced := t.power.mean(), t.Iced || w.flagged(record.IcingSensor)
	blind := w.doubtful[t.wind] && !iced
	switch logged := w.code().Category; {
	case w.faulty() || math.IsNaN(kW) || blind:
		return record.CategoryFaultyLog
	case logged != "":
		return logged
	case w.flagged(record.Alarm):
		return record.CategoryAlarm
	case w.flagged(record.Curtailed, record.Derated):
		return record.CategoryCurtailment
	case iced:
		return record.CategoryIcing
	case kW <= 0 && t.active(record.Stopped) && !(w.wind < t.asset.CutIn) && (t.wind.seen() || w.reference.power > 0):
		return record.CategoryDowntime
	case kW <= 0 || w.wind > s.StormWind || t.Storm > 0:
		return record.CategoryNormal // too little wind, or too much
	}
	switch under := (w.reference.power - kW) / w.reference.std; {
	case under > s.OfflineDeviations:
		return record.CategoryOtherOffline
	case under > s.UnderDeviations:
		return record.CategoryUnderperformance
	}
	return record.CategoryNormal
}

// operative infers the operative state where no code gives it.
func (w *closing) operative() string {
	t, category := w.track, w.summary.Category
	kW := t.power.mean()
	switch {
	case w.faulty() || math.IsNaN(kW):
		return record.InformationUnavailable
	case kW > 0 && (category == record.CategoryNormal || category == record.CategoryFaultyLog):
		return record.FullPerformance
	case kW > 0:
		return record.PartialPerformance
	case category == record.CategoryCurtailment:
		return record.RequestedShutdown
	case category == record.CategoryAlarm, category == record.CategoryDowntime && !(w.wind > t.engine.settings.StormWind):
		return record.ForcedOutage
	case category != record.CategoryIcing && math.IsNaN(w.wind):
		return record.InformationUnavailable // a calm and a fault look alike
	}
	return record.OutOfEnvironmentalSpec
}
