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

// describePerformance sets air density, the warranted power at the normalised
// wind speed, and local η.
func (w *closing) describePerformance() {
	t, a := w.track, &w.track.asset
	density := w.airDensity()
	w.summary.AirDensity = number(density)
	if a.Curve == nil {
		return
	}
	wind := w.trusted(t.wind)
	if !math.IsNaN(density) {
		wind = power.Normalise(wind, density, cmp.Or(a.CurveDensity, power.StandardDensity))
	}
	expected := a.Curve.At(wind)
	w.summary.ExpectedPower = number(expected)
	if actual := t.power.mean(); actual > 0 && expected > 0 && wind >= a.CutIn && !slices.ContainsFunc(w.summary.Flags, invalidates) {
		w.summary.EtaPower = number(actual / expected)
	}
}

// invalidates reports whether a window with this flag says nothing of how well
// the turbine runs. A sample out of range has been left out, and misalignment
// is a loss that η should show.
func invalidates(flag string) bool {
	switch flag {
	case record.LowCoverage, record.FrozenLog, record.IcingSensor, record.Stopped, record.Alarm, record.Curtailed:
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
