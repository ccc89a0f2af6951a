package compute

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"windedge/compute/power"
	"windedge/compute/record"
	"windedge/compute/signal"
)

// What a loss can be measured against, best first.
const (
	fromBaseline  = "baseline"
	fromWarranted = "warranted"
	fromSignal    = "potential_power"
)

const (
	// defaultCutOut is in m/s, for a turbine without a warranted curve.
	defaultCutOut = 25

	// atRated is the share of rated power from which a curve has levelled off.
	atRated = 0.99

	// A turbine scatters about a curve that is not its own by this share of the
	// power, and about its own by at least this share of rated power.
	foreignScatter = 0.1
	leastScatter   = 0.005
)

// A reference is what a turbine should make in some wind, in kW. Power is NaN
// where nothing says.
type reference struct {
	power, std float64
	from       string
}

// foreign returns a reference that is not the turbine's own curve.
func (t *track) foreign(kW float64, from string) reference {
	return reference{kW, max(foreignScatter*kW, t.engine.settings.RatedDeviation), from}
}

// referenceAt looks a normalised wind speed up in the turbine's own curve, or
// else in the warranted one.
func (t *track) referenceAt(wind float64) reference {
	a, s := &t.asset, &t.engine.settings
	cutOut := float64(defaultCutOut)
	if a.Curve != nil {
		cutOut = a.Curve.CutOut()
	}
	own := &t.memory.Learner.Baseline
	if p, std := own.At(wind); !math.IsNaN(p) && wind <= cutOut {
		if p >= atRated*a.RatedPower {
			p, std = a.RatedPower, s.RatedDeviation
		}
		return reference{p, max(std, leastScatter*a.RatedPower), fromBaseline}
	}
	from := fromBaseline
	if a.Curve != nil {
		from = fromWarranted
		if p := a.Curve.At(wind); !math.IsNaN(p) {
			return t.foreign(p, from)
		}
	}
	if (a.Curve != nil || len(own.Curve) > 0) && (wind < a.CutIn || wind > cutOut) {
		return reference{0, s.RatedDeviation, from}
	}
	return reference{power: nan}
}

// findReference sets air density, and what the turbine should have made.
func (w *closing) findReference() {
	t, a := w.track, &w.track.asset
	density := w.airDensity()
	w.summary.AirDensity = record.Number(density)
	w.wind, w.reference = w.trusted(t.wind), reference{power: nan}
	if a.Kind != Turbine {
		return
	}
	if !math.IsNaN(density) {
		t.Density = density
		w.wind = power.Normalise(w.wind, density, a.CurveDensity)
	}
	w.summary.NormalisedWind = record.Number(w.wind)
	if a.Curve != nil {
		w.summary.ExpectedPower = record.Number(a.Curve.At(w.wind))
	}
	w.reference = t.referenceAt(w.wind)
	if w.reference.from == fromBaseline {
		w.summary.BaselinePower = record.Number(w.reference.power)
	}
	if said := t.byName[signal.PotentialPower].mean(); math.IsNaN(w.reference.power) && !w.doubtful[t.wind] && !math.IsNaN(said) {
		w.reference = t.foreign(said, fromSignal)
	}
}

// shortfall is how much less than its reference the turbine made, in kWh. It is
// NaN if either is not known, or the window was not measured well enough to say.
func (w *closing) shortfall() float64 {
	if w.faulty() {
		return nan
	}
	return max(w.reference.power-w.track.power.mean(), 0) * w.hours()
}

func (w *closing) hours() float64 { return float64(w.track.End-w.track.Start) / 3600e9 }

func (w *closing) flagged(names ...string) bool {
	return slices.ContainsFunc(w.summary.Flags, func(f string) bool { return slices.Contains(names, f) })
}

func (w *closing) faulty() bool {
	return w.flagged(record.NoData, record.LowCoverage, record.FrozenLog)
}

// findEta decides whether the window is valid, and sets local η if so.
func (w *closing) findEta() {
	t, s := w.track, &w.summary
	actual := t.power.mean()
	beyond := t.asset.Curve != nil && w.wind > t.asset.Curve.CutOut()
	s.Valid = actual > 0 && w.wind >= t.asset.CutIn && !beyond && w.code().Category == "" && !slices.ContainsFunc(s.Flags, invalidates)
	if s.Valid && t.asset.Curve != nil {
		s.EtaPower = record.Number(actual / t.asset.Curve.At(w.wind))
	}
}

// invalidates reports whether a window with this flag says nothing of how well
// the turbine runs. A sample out of range has been left out, and misalignment
// is a loss that η should show.
func invalidates(flag string) bool {
	switch flag {
	case record.LowCoverage, record.FrozenLog, record.Stopped, record.Alarm, record.Curtailed, record.Derated,
		record.IcingSensor, record.IcingBlade, record.IcingStop, record.IcingOver:
		return true
	}
	return strings.HasPrefix(flag, record.Stuck)
}

// airDensity is NaN without a temperature. It takes dry air without a humidity,
// and the standard atmosphere without a pressure.
func (w *closing) airDensity() float64 {
	t, a := w.track, &w.track.asset
	pressure, humidity := t.byName[signal.Pressure].mean(), t.byName[signal.Humidity].mean()
	if math.IsNaN(pressure) {
		pressure = power.StandardPressure(a.Elevation + cmp.Or(a.HubHeight, a.Heights[signal.WindSpeed]))
	}
	if math.IsNaN(humidity) {
		humidity = 0
	}
	return power.AirDensity(w.trusted(t.temperature), pressure, min(humidity, 100))
}
