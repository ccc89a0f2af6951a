package config

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"windedge/agent/config/internal/doc"
	"windedge/agent/config/internal/sheet"
	"windedge/compute"
	"windedge/compute/power"
)

func (l *loader) readTurbine(t sheet.Turbine, siteCurve *power.Curve) {
	var k turbineKeys
	a := l.decodeAsset(t.Entry, compute.Turbine, &k)
	a.alias, a.cells = t.Alias, t.Cells
	a.RotorDiameter, a.HubHeight, a.CutIn, a.CurveDensity = k.RotorDiameter, k.HubHeight, k.CutIn, k.CurveDensity
	switch {
	case a.node.Faulty:
	case a.node.File == l.root.File:
		a.need("rated_power", "give it in kW")
	case a.node.Get("rated_power") == nil:
		l.problems.addOnce(a.asset, finding{Pos: a.node.Pos, text: "rated_power is missing (give it in kW, in a column of that name)"})
	}
	if a.within("rated_power", k.RatedPower, 0.1, 50_000, "kW") {
		a.RatedPower = k.RatedPower
	}
	if a.within("rotor_diameter", k.RotorDiameter, 0.5, 500, "m") && a.RatedPower > 0 {
		// Turbines have 0.15 to 0.7 kW for each square metre of rotor.
		if specific := a.RatedPower / (math.Pi / 4 * k.RotorDiameter * k.RotorDiameter); specific < 0.005 || specific > 20 {
			l.problems.addOnce(a.asset, a.finding("rated_power", fmt.Sprintf(
				`%g kW does not fit a rotor of %g m (use kW, or give the unit in a layout's header, as "rated_power (MW)")`, a.RatedPower, k.RotorDiameter)))
			a.RatedPower = 0
		}
	}
	a.within("hub_height", k.HubHeight, 1, 500, "m")
	a.within("cut_in", k.CutIn, 0.5, 15, "m/s")
	a.within("curve_density", k.CurveDensity, 0.5, 1.7, "kg/m³")
	a.DesignClass = strings.ToUpper(k.DesignClass)
	a.oneOf("design_class", a.DesignClass, []string{"A+", "A", "B", "C"})
	a.Alarms = l.scope(a.node.Get("alarm_codes"), a.asset, "alarm_codes").codes(l.alarms, k.AlarmCodes)
	a.States = l.scope(a.node.Get("status_codes"), a.asset, "status_codes").codes(l.states, k.StatusCodes)
	a.locate(k.location)

	if a.Curve = siteCurve; a.node.Get("power_curve") != nil {
		a.Curve = l.curve(a.scope, k.PowerCurve)
	}
	a.checkCurve(cmp.Or(k.PowerCurve, l.Site.PowerCurve))
	l.addAsset(a, k.ID)
}

// curve reads the file that a table's power_curve names, once for all turbines.
func (l *loader) curve(s scope, path string) *power.Curve {
	curve, read := l.curves[path]
	if !read && path != "" {
		if file := s.openSheet("power_curve", path); file != nil {
			curve = file.Curve()
		}
		l.curves[path] = curve
	}
	return curve
}

// checkCurve compares the curve's peak with the rated power.
func (a *asset) checkCurve(path string) {
	if a.Curve == nil || a.RatedPower == 0 {
		return
	}
	s := a.scope
	if !s.has("power_curve") {
		s.node = a.l.root.Get("site")
	}
	text := fmt.Sprintf("%s peaks at %.10g kW, but rated_power is %.10g kW", doc.Show(path), a.Curve.Peak(), a.RatedPower)
	switch ratio := a.Curve.Peak() / a.RatedPower; {
	case ratio < 0.1 || ratio > 10:
		a.l.problems.addOnce(a.asset, s.finding("power_curve", text+` (both must be in kW, unless the curve's header gives its unit, as "power (W)" or "power (MW)")`))
	case ratio < 0.9 || ratio > 1.1:
		s.warn("power_curve", text+" (is it this turbine's curve?)")
	}
}
