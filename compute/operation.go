package compute

import (
	"math"
	"time"

	"windedge/compute/record"
)

// A set-point binds when it is under rated power and the power is at it. The
// margins are shares of rated power.
const (
	setpointMargin = 0.02
	bindsFrom      = 0.03 // under the set-point
	bindsTo        = 0.05 // over it

	// bindsFor is the share of a window in which it must do so.
	bindsFor = 0.1

	// surelyRuns is a potential power at which no healthy turbine waits for wind.
	surelyRuns = 0.08
)

// operate follows what the controller is doing, after a sample of feed f.
func (t *track) operate(f *feed, now int64) {
	if t.alarm.arrived(f) && t.alarm.Value != 0 {
		t.Alarmed = true
		t.raiseCode(&t.Alarm, record.Alarm, now, now+int64(f.interval), t.alarm.Value)
		t.unsettle(now)
	}
	if t.curtailed.arrived(f) && t.curtailed.Value > 0 || t.power.arrived(f) && t.setpointBinds(now) {
		t.Curtailment.add(now, f.interval)
		t.unsettle(now)
	}
	if t.nacelle.arrived(f) && !f.statistics {
		t.Yaw.Add(t.nacelle.Value, f.interval)
	}
}

func (t *track) setpointBinds(now int64) bool {
	rated := t.asset.RatedPower
	limit, power := t.setpoint.latest(now)/rated, t.power.latest(now)/rated
	switch {
	case !(limit < 1-setpointMargin) || rated == 0:
		return false
	case limit <= setpointMargin:
		// Zero holds a turbine back only if there is wind to run in. It is also
		// what a controller with no limit in force may show.
		return power <= 0 && t.wind.latest(now) >= t.runningWind()
	}
	return power >= limit-bindsFrom && power <= limit+bindsTo
}

// heldBack reports whether a curtailment held for enough of the open window to count.
func (t *track) heldBack() bool {
	return t.Curtailment.Total >= time.Duration(bindsFor*float64(t.End-t.Start))
}

// runningWind is the speed from which a healthy turbine surely produces.
func (t *track) runningWind() float64 { return t.asset.CutIn + t.engine.settings.StoppedMargin }

// judgeOperation sets the flags for what the turbine was doing.
func (w *closing) judgeOperation() {
	t := w.track
	power := t.power.mean()
	if t.asset.Kind == Turbine {
		// A turbine that stands in too little wind may or may not be able to run.
		stopped := unknown
		// Without a wind speed of its own, it goes by what its neighbours make.
		windy := w.trusted(t.wind) >= t.runningWind() ||
			math.IsNaN(w.wind) && w.reference.from != fromSignal && w.reference.power >= surelyRuns*t.asset.RatedPower
		if power > 0 || windy && power <= 0 {
			stopped = is(power <= 0)
		}
		w.judge(record.Stopped, stopped, t.Opened, w.until)
		if t.active(record.Stopped) && !(w.wind < t.asset.CutIn) {
			t.Conditions[record.Stopped].Lost.add(w.shortfall())
		}
	}

	// An alarm begins with its first sample but ends only with a window, so that
	// a chattering one makes two events a window at most.
	w.flag(record.Alarm, t.Alarmed)
	if t.Alarmed {
		t.Alarm.Lost.add(w.shortfall())
	}
	if t.alarm != nil && t.alarm.Value == 0 {
		t.clear(&t.Alarm, record.Alarm)
	}

	curtailed := unknown
	logged := t.curtailed != nil && t.curtailed.Stats.N > 0
	if logged || t.setpoint != nil && t.setpoint.Stats.N > 0 && !math.IsNaN(power) {
		curtailed = is(t.heldBack() || logged && t.curtailed.Stats.Max > 0)
	}
	w.judge(record.Curtailed, curtailed, t.Curtailment.Since, t.Curtailment.Until)
	if curtailed == yes {
		t.Conditions[record.Curtailed].Lost.add(w.shortfall())
	}

	w.judgeYaw(power > 0)
}

// judgeYaw raises yaw_misaligned after an unbroken run of producing windows. A
// window that says nothing breaks the run, but does not end an event.
func (w *closing) judgeYaw(producing bool) {
	t, s := w.track, &w.track.engine.settings
	sensor := t.vane
	if sensor == nil {
		sensor = t.direction
	}
	yawError := t.yawError.mean()
	known := producing && !math.IsNaN(yawError) && !w.doubtful[sensor]
	askew := known && math.Abs(yawError) > s.YawLimit
	t.Askew.extend(w, askew, w.shortfall())
	switch {
	case askew && t.active(record.YawMisaligned):
		w.judge(record.YawMisaligned, yes, t.Askew.Since, w.until)
		t.Conditions[record.YawMisaligned].Lost.add(w.shortfall())
	case known:
		w.judgeRun(record.YawMisaligned, &t.Askew, t.Askew.Windows >= s.YawWindows)
	}
}

// AddAlarm takes an entry of a status log: from t, and for a time that does not
// reach past the end of the window, the alarm signal had the given code. The
// feed has that one signal. A log says nothing about whether values arrive, so
// this does not count as hearing from the asset.
func (e *Engine) AddAlarm(feed int, t time.Time, code float64, held time.Duration) {
	e.Advance(t)
	tr, c := e.feeds[feed].track, e.feeds[feed].channels[0]
	if !tr.Open {
		tr.open(e.wall(e.Now))
	}
	c.take(e.Now, code)
	c.Stats.AddState(code, held)
	if code != 0 {
		tr.Alarmed = true
		tr.raiseCode(&tr.Alarm, record.Alarm, e.Now, e.Now+int64(held), code)
		tr.unsettle(e.Now + int64(held))
	}
}
