package compute

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"windedge/compute/baseline"
	"windedge/compute/internal/bins"
	"windedge/compute/power"
	"windedge/compute/record"
)

// DefaultLearn is how much data a baseline is learned from.
const DefaultLearn = 90 * 24 * time.Hour

const (
	curveRows = 10  // windows that a bin of the operational curve needs
	bandRows  = 36  // and one of the icing reference: six hours
	leastBins = 5   // with fewer there is no curve to speak of
	trim      = 1.5 // deviations beyond which a window is dropped from its bin
)

// A learner learns a turbine's baseline, then holds it: one that went on
// learning would come to take slow degradation for normal.
type learner struct {
	Baseline baseline.Turbine // the parts that are complete
	Adopted  baseline.Turbine // the one from a file that was last taken up

	// While a part is being learned.
	From, To     int64 // wall time
	Heard        time.Duration
	Curve, Bands bins.Bins
	Waiting      []lesson
}

// A lesson is a window that is fit to learn from.
type lesson struct {
	Until                     int64
	Normalised, Task19, Power float64
	Warm                      bool
}

func (l *learner) learned() bool { return len(l.Baseline.Curve) > 0 }

// adopt takes up the baseline of a file, unless it has done so before: it may
// have been told to relearn since.
func (l *learner) adopt(b *baseline.Turbine) {
	same := b != nil && slices.Equal(b.Curve, l.Adopted.Curve) && slices.Equal(b.Percentiles, l.Adopted.Percentiles)
	if b != nil && !same {
		*l = learner{Baseline: *b, Adopted: *b}
	}
}

// teach gives the learner a window that has been judged.
func (w *closing) teach() {
	t, s := w.track, &w.track.engine.settings
	l := &t.memory.Learner
	if t.asset.RatedPower == 0 || t.wind == nil || t.power == nil {
		return
	}
	w.summary.Baseline = record.Learning
	if l.learned() {
		w.summary.Baseline = record.Learned
	}
	if l.learned() && len(l.Baseline.Percentiles) > 0 || !t.Heard {
		return
	}
	if l.Heard == 0 {
		l.From, l.Curve.Rated, l.Bands.Rated = t.Start, t.asset.RatedPower, t.asset.RatedPower
	}
	l.To, l.Heard = t.End, l.Heard+time.Duration(t.End-t.Start)

	// What fast samples show just before and after an alarm or a curtailment is
	// not normal running, so their windows wait to see whether one comes.
	settle := int64(s.Settle)
	if t.power.feed.statistics {
		settle = 0
	} else if t.UnsettledUntil > t.Opened {
		l.Waiting = l.Waiting[:0]
	}
	if w.summary.Valid && (settle == 0 || t.UnsettledUntil <= t.Opened) {
		mean := t.power.mean()
		warm := (!t.temperature.seen() || w.trusted(t.temperature) >= s.IcingReference) && mean >= idlePower*t.asset.RatedPower
		l.Waiting = append(l.Waiting, lesson{w.until, w.wind, w.task19Wind(), mean, warm})
	}
	l.Waiting = slices.DeleteFunc(l.Waiting, func(x lesson) bool {
		if x.Until+settle > w.until {
			return false
		}
		if !l.learned() {
			l.Curve.Add(x.Normalised, x.Power)
		}
		if x.Warm && len(l.Baseline.Percentiles) == 0 {
			l.Bands.Add(x.Task19, x.Power)
		}
		return true
	})
	if l.Heard >= t.engine.learn {
		l.complete(t.length)
	}
}

// complete fixes each part that has enough behind it. The icing reference of a
// turbine that was started in a cold winter has to wait for the spring.
func (l *learner) complete(window time.Duration) {
	b := &l.Baseline
	was := len(b.Curve) + len(b.Percentiles)
	if means := l.Curve.Means(curveRows, trim); len(means) >= leastBins {
		for _, m := range means {
			b.Curve = append(b.Curve, baseline.Point{WindSpeed: record.Round(m.Speed), Power: record.Round(m.Power), Std: record.Round(m.Std), Count: m.N})
		}
		b.RatedPower, b.From, b.Seconds = l.Curve.Rated, time.Unix(0, l.From).UTC(), window.Seconds()
		l.Curve = bins.Bins{}
	}
	if spreads := l.Bands.Spreads(bandRows); len(spreads) >= leastBins && l.learned() {
		for _, s := range spreads {
			b.Percentiles = append(b.Percentiles, baseline.Band{
				WindSpeed: record.Round(s.Speed), P10: record.Round(s.P10), P50: record.Round(s.P50), P90: record.Round(s.P90), Count: s.N,
			})
		}
		l.Bands, l.Waiting = bins.Bins{}, nil
	}
	if len(b.Curve)+len(b.Percentiles) > was {
		b.To = time.Unix(0, l.To).UTC()
	}
}

// task19Wind is the wind speed as IEA Wind Task 19 corrects it: for temperature
// and the site's elevation, whatever the pressure.
func (w *closing) task19Wind() float64 {
	t := w.track
	if temperature := w.trusted(t.temperature); !math.IsNaN(temperature) {
		return power.Task19Speed(w.trusted(t.wind), temperature, t.asset.Elevation)
	}
	return w.trusted(t.wind)
}

// Relearn makes the given turbines, or all if none is given, forget their
// baselines and learn new ones from now on. It returns their ids.
func (e *Engine) Relearn(ids ...string) ([]string, error) {
	for _, id := range ids {
		if t := e.byID[id]; (t == nil || t.asset.Kind != Turbine) && e.neighbours(id) == nil {
			return nil, fmt.Errorf("%q is not a turbine that this agent polls or compares", id)
		}
	}
	var done []string
	for _, t := range e.tracks {
		if t.asset.Kind == Turbine && (len(ids) == 0 || slices.Contains(ids, t.id)) {
			t.memory.Learner = learner{Adopted: t.memory.Learner.Adopted}
			done = append(done, t.id)
		}
	}
	if e.monitor != nil {
		done = append(done, e.monitor.Relearn(ids)...)
	}
	slices.Sort(done)
	e.memoryDue = true
	return slices.Compact(done), nil
}

// Baselines ends the learning and returns what has been learned. The error
// names each turbine that has no baseline, and why; the file holds the others.
func (e *Engine) Baselines() (*baseline.File, error) {
	file := &baseline.File{Turbines: map[string]*baseline.Turbine{}}
	var missing []error
	if e.monitor != nil {
		var err error
		file.Farm, err = e.monitor.Baseline()
		missing = append(missing, err)
	}
	for _, t := range e.tracks {
		l := &t.memory.Learner
		l.complete(t.length)
		switch {
		case t.asset.Kind != Turbine:
		case l.learned():
			file.Turbines[t.id] = new(l.Baseline)
		case t.asset.RatedPower == 0:
			missing = append(missing, fmt.Errorf("%s: its rated_power is not known", t.id))
		case t.wind == nil && file.Farm != nil && file.Farm.Turbines[t.id] != nil:
			// With power alone it is still judged by its neighbours.
		case t.wind == nil || t.power == nil:
			missing = append(missing, fmt.Errorf("%s: a power curve takes both wind_speed and power", t.id))
		default:
			missing = append(missing, fmt.Errorf("%s: too little data: it takes %d windows of normal running at each of %d wind speeds", t.id, curveRows, leastBins))
		}
	}
	return file, errors.Join(missing...)
}
