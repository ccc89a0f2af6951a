package compute

import (
	"math"
	"time"

	"windedge/compute/baseline"
	"windedge/compute/record"
)

// The rules are those of IEA Wind Task 19's ice-loss method.
const (
	idlePower = 0.01  // share of rated power under which a turbine stands
	someWind  = 0.005 // share of it that the reference must show for a stop to count

	// ruleWindow is the length of window that the rules were made for. Shorter
	// ones scatter more, so a run must last as long as so many of these would.
	ruleWindow = 10 * time.Minute

	// By their definition a healthy turbine is under P10, or over P90, in one
	// window of ten, however tightly it follows its curve. So a window counts only
	// if it is also this share away from P50.
	icingScatter = 0.05

	// material is the share of rated power that must be missing, where the rule
	// alone would take the ordinary hesitation near cut-in for ice.
	material = 0.02
)

// A run is consecutive windows that meet a rule.
type run struct {
	Windows int
	Length  time.Duration
	Since   int64
	Lost    loss
}

// extend adds the window to the run if it meets the rule, and else ends the run.
func (r *run) extend(w *closing, meets bool, kWh float64) {
	if !meets {
		*r = run{}
		return
	}
	if r.Windows == 0 {
		r.Since = w.track.Opened
	}
	r.Windows++
	r.Length += time.Duration(w.track.End - w.track.Start)
	r.Lost.add(kWh)
}

func (r *run) lasts(windows int) bool {
	return r.Windows >= windows && r.Length >= time.Duration(windows)*ruleWindow
}

// icingBand returns the reference for the window, and whether there is one.
// Before a baseline, it is made from the warranted curve, and has no P90.
func (w *closing) icingBand() (baseline.Band, bool) {
	t, a := w.track, &w.track.asset
	own := &t.memory.Learner.Baseline
	if b, ok := own.BandAt(w.task19Wind()); ok {
		top := own.Percentiles[len(own.Percentiles)-1].P90
		b.P10, b.P90 = min(b.P10, (1-icingScatter)*b.P50), max(b.P90, min((1+icingScatter)*b.P50, top))
		return b, true
	}
	p := w.reference.power
	p10 := min(t.engine.settings.IcingWarranted*p, p-material*a.RatedPower)
	return baseline.Band{WindSpeed: w.wind, P10: p10, P50: p, P90: math.Inf(1)}, !math.IsNaN(p)
}

// judgeIce sets the flags for ice on the blades, and on an anemometer that still turns.
func (w *closing) judgeIce() {
	t, s := w.track, &w.track.engine.settings
	rated, power := t.asset.RatedPower, t.power.mean()
	band, known := w.icingBand()
	normal := !w.faulty() && !w.flagged(record.AnemometerDrift, record.Alarm, record.Curtailed, record.Derated) && w.code().Category == ""
	// In a storm the controller holds back or stops of its own accord.
	cold := known && normal && rated > 0 && w.trusted(t.temperature) <= s.IcingTemperature && w.wind <= s.StormWind
	lost := (band.P50 - power) * w.hours()

	low := cold && power <= band.P10
	// Gusts that reach rated power are cut off there, so turbulence alone lowers
	// the mean near the curve's knee.
	_, _, highest := t.power.variation()
	clipped := highest >= atRated*rated && power > s.IcingWarranted*band.P50
	blade := low && power >= idlePower*rated && !clipped
	// Where rated power is due and the blades are pitched to hold it, power says
	// nothing of the anemometer.
	governed := band.P50 >= (1-icingScatter)*rated && t.pitch.mean() >= s.DeratePitch
	stop := low && power <= idlePower*rated && band.P50 >= someWind*rated && band.WindSpeed > t.asset.CutIn
	t.IceBlade.extend(w, blade, lost)
	t.IceStop.extend(w, stop, lost)
	t.IceOver.extend(w, cold && power >= band.P90 && !governed, lost)

	worth := material * rated * float64(s.IcingStopWindows) * ruleWindow.Hours()
	w.judgeRun(record.IcingBlade, &t.IceBlade, t.IceBlade.lasts(s.IcingWindows))
	w.judgeRun(record.IcingStop, &t.IceStop, t.IceStop.lasts(s.IcingStopWindows) && t.IceStop.Lost.KWh >= worth)
	w.judgeRun(record.IcingOver, &t.IceOver, t.IceOver.lasts(s.IcingWindows))

	// Once a turbine is known to be iced, it need not prove it again when it goes
	// from running badly to standing, or back.
	t.Iced = w.flagged(record.IcingBlade, record.IcingStop) || t.Iced && (blade || stop)
	if t.Iced {
		w.reference.power = band.P50 // so that the windows' losses add up to the event's
	}
}

// judgeRun flags the window if its run is long enough, or was before.
func (w *closing) judgeRun(name string, r *run, long bool) {
	if !long && (r.Windows == 0 || !w.track.active(name)) {
		w.judge(name, no, 0, 0)
		return
	}
	w.judge(name, yes, r.Since, w.until)
	w.track.Conditions[name].Lost = r.Lost
}
