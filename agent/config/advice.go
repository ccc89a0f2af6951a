package config

import (
	"maps"
	"slices"

	"windedge/compute"
	"windedge/compute/signal"
)

// advise warns of what a missing figure or signal turns off. With no sources at
// all, the signals will come from files and are not known yet.
func (l *loader) advise() {
	if l.problems.any() {
		return
	}
	live := len(l.sources) > 0
	for _, a := range l.assets {
		if live && len(a.polled) == 0 {
			if !l.plan.Listen {
				a.warn("", "no source reads it, so run makes no records of it")
			}
			continue
		}
		switch a.Kind {
		case compute.Turbine:
			a.adviseTurbine(live)
		case compute.Mast:
			a.adviseMast(live)
		}
		if a.Kind != compute.Meter && a.reads(signal.Temperature) && !a.reads(signal.Pressure) && !a.has("elevation") {
			a.warn("", "temperature without pressure or elevation, so air density assumes sea level")
		}
	}
}

func (a *asset) reads(name string) bool {
	_, ok := a.polled[name]
	return ok
}

func (a *asset) adviseTurbine(live bool) {
	switch {
	case a.Curve == nil:
		a.warn("", "no power_curve, so no expected_power or eta_power")
	case !live:
	case !a.reads(signal.WindSpeed):
		a.warn("", "no wind_speed tag, so no expected_power or eta_power")
	case !a.reads(signal.Power):
		a.warn("", "no power tag, so no eta_power")
	case !a.reads(signal.Temperature):
		a.warn("", "no temperature tag, so expected_power is not corrected for air density")
	}
	// With a curve or a rotor to compare it with, a wrong unit is a problem.
	if a.RatedPower < 20 && a.Curve == nil && a.RotorDiameter == 0 {
		a.warn("rated_power", "is in kW (is this figure in MW?)")
	}
}

func (a *asset) adviseMast(live bool) {
	if len(a.Heights) < 2 {
		a.warn("", "fewer than two heights, so no shear or veer")
	}
	for _, name := range slices.Sorted(maps.Keys(a.Heights)) {
		if live && !a.reads(name) {
			a.warn("heights."+name, "no source reads this signal")
		}
	}
}
