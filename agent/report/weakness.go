package report

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"windedge/compute/record"
)

// The nacelle's anemometer can be several percent off, and a learned curve moves
// with the season, so η must be this low to mean something.
const (
	weakBaseline  = 0.95
	weakWarranted = 0.9
	weakDay       = 0.88

	// seasons is what summer air takes from η where density is not corrected for.
	seasons = 0.04

	daySeconds = 24 * 3600.0
)

const checkOutput = "Blade pitch calibration, the blades' surface, vane alignment, and the anemometer's calibration"

// lowEta returns a period's η against the best reference that it has, and the
// limit under which that is weak. η is NaN if there is none.
func lowEta(e *record.Eta) (eta, limit float64, against string) {
	switch {
	case e == nil:
	case e.Baseline != nil:
		return *e.Baseline, weakBaseline, "its own learned curve"
	case e.Warranted != nil:
		return *e.Warranted, weakWarranted, "the warranted curve"
	}
	return math.NaN(), 0, ""
}

// running returns the energy that a period's freely running windows made, and what
// they lost and lasted under the curve.
func running(losses []record.Loss) (actual, lost, under float64) {
	for _, name := range []string{record.CategoryOtherOffline, record.CategoryUnderperformance} {
		l := named(losses, name)
		actual, lost, under = actual+orZero(l.ActualKWh), lost+ownLoss(l), under+l.Seconds
	}
	return actual + orZero(named(losses, record.CategoryNormal).ActualKWh), lost, under
}

// weakness looks for output that is low throughout, or on some days. The scatter
// that is booked as underperformance is neither.
func (r *review) weakness() {
	if r.Events.total(record.AnemometerDrift).Count > 0 {
		return // which is the finding, and explains the η
	}
	// In light wind small errors of speed are large ones of power.
	enough := func(kWh, hours float64) bool { return kWh > 0 && kWh >= hours*r.machine.RatedPower }
	made, _, _ := running(r.Losses)
	if r.LocalEta != nil && r.LocalEta.Baseline != nil {
		// The days of learning have no part in that η.
		for _, d := range r.Days {
			if before, _, _ := running(d.Losses); d.Eta == nil || d.Eta.Baseline == nil {
				made -= before
			}
		}
	}
	allowance := seasons
	if r.corrected {
		allowance = 0
	}
	if eta, limit, against := lowEta(r.LocalEta); eta < limit-allowance && r.Production.ValidSeconds >= daySeconds && enough(made, 12) {
		r.add("low_output", made*(1/eta-1), r.Production.ValidSeconds,
			fmt.Sprintf("Made %.1f %% less than %s while running freely", 100*(1-eta), against), checkOutput)
		return
	}
	var days []time.Time
	var kWh, seconds float64
	for _, d := range r.Days {
		made, lost, under := running(d.Losses)
		if eta, _, _ := lowEta(d.Eta); eta < weakDay-allowance && under >= max(6*3600, d.Production.ValidSeconds/2) && enough(made+lost, 4) {
			days, kWh, seconds = append(days, d.Start), kWh+lost, seconds+under
		}
	}
	if r.matters(kWh) {
		when := "on " + days[0].Format(time.DateOnly)
		if len(days) > 1 {
			when = fmt.Sprintf("on %d days from %s to %s", len(days), days[0].Format(time.DateOnly), days[len(days)-1].Format(time.DateOnly))
		}
		r.add("low_output", kWh, seconds, "Ran well under its curve for most of the day "+when, checkOutput)
	}
}

// A yaw offset is worth a climb if all of its interval is beyond these, in
// degrees.
const yawBeyond, yawBeyondIndicative = 3, 5

// partLoadShare is about how much of a turbine's energy is made under rated power,
// where misalignment costs.
const partLoadShare = 0.6

func (r *review) alignment() {
	// Any nacelle lags the wind for an hour now and then.
	e := r.Events.total(record.YawMisaligned)
	if lost := orZero(e.LostKWh); e.Seconds > max(0.2*r.Production.Seconds, min(6*3600, r.Production.Seconds/2)) || r.matters(lost) && lost >= 0.01*orZero(r.Production.PotentialKWh) {
		r.add("yaw", orZero(e.LostKWh), e.Seconds, "Did not face the wind, by its own vane, for "+span(e.Seconds), "The yaw drive and brake, and vane alignment")
	}
	y := r.YawOffset
	if y == nil {
		return
	}
	share := partLoadShare * (math.Pow(math.Cos(y.Degrees*math.Pi/180), -y.Exponent) - 1)
	what := fmt.Sprintf("Power peaks %+.1f° (%+.1f to %+.1f) from where the vane holds the rotor", y.Degrees, y.Low, y.High)
	beyond, borneOut := float64(yawBeyond), true
	if y.Indicative {
		// Sound turbines show 10° this way, so the loss must show as well.
		eta := orEmpty(r.LocalEta)
		level := cmp.Or(eta.Warranted, eta.Baseline)
		beyond, borneOut = yawBeyondIndicative, level != nil && *level < 1-max(share/2, 0.01)
		what += "; indicative, as it rests on the turbine's own anemometer"
	}
	if borneOut && (y.Low > beyond || y.High < -beyond) {
		made, _, _ := running(r.Losses)
		r.add("yaw", made*share, 0, what, "Vane alignment, and the vane's offset in the controller; measure before moving either")
	}
}

// A sector must have been valid for so long and have made this share of the energy.
// One with little energy has had only light wind, in which η says little.
const sectorSeconds, sectorShare = 3 * daySeconds, 0.03

func (r *review) badSectors() {
	made, _, _ := running(r.Losses)
	for _, s := range r.Sectors {
		relative, share := orZero(s.Relative), orZero(s.EnergyShare)
		lost := made * share * (1/(1+relative) - 1)
		if s.Weak && relative < -r.machine.SectorLimit && s.ValidSeconds >= sectorSeconds && share >= sectorShare && r.matters(lost) {
			r.add("sector", lost, s.ValidSeconds,
				fmt.Sprintf("Made %.1f %% less in the free sector around %.0f° than in the others", -100*relative, s.Direction),
				"That sector: trees, buildings, slopes or turbines upwind that the layout lacks, and sector management in the controller")
		}
	}
}

// neighbours passes on what comparing the turbines has found.
func (r *review) neighbours() {
	if e := r.Events.total(record.Underperforming); e.Count > 0 {
		what, check := "Made less than its neighbours say it should for "+span(e.Seconds), checkOutput
		switch e.Last.Cause {
		case record.CauseCap:
			what, check = what+", as if capped", "An unlogged cap: power limits in the controller and the park controller"
		case record.CauseDegradation:
			what += ", at every wind speed"
		}
		lost := orZero(e.LostKWh)
		if n := r.Neighbours; n != nil && n.State == record.Underperforming && n.Eta != nil {
			what += fmt.Sprintf(" (η %+.1f %%)", *n.Eta)
			if e.LostKWh == nil && r.Production.Seconds > 0 {
				lost = -*n.Eta / 100 * orZero(r.Production.ActualKWh) * min(e.Seconds/r.Production.Seconds, 1)
			}
		}
		r.add(record.Underperforming, lost, e.Seconds, what, check)
	}
	if e := r.Events.total(record.NorthShift); e.Count > 0 {
		what := "Its north mark moved"
		if e.Last.Step != nil {
			what += fmt.Sprintf(" by %+.0f°", *e.Last.Step)
		}
		r.add(record.NorthShift, 0, 0, what+" on "+e.Last.Start.Format(time.DateOnly), "The yaw encoder, and any sector management that depends on it")
	}
	if e := r.Events.total(record.AnemometerDrift); e.Count > 0 {
		r.add(record.AnemometerDrift, 0, e.Seconds, "Its anemometer disagreed with its neighbours' for "+span(e.Seconds),
			"The anemometer and its calibration; local η cannot be trusted meanwhile")
	}
}
