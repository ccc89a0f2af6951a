package main

import (
	"math"
	"time"

	"windedge/compute"
	"windedge/compute/synth"
)

// The demo's times count from the start of its tour. Its history is before that.
var tourStart = time.Date(2026, 4, 10, 6, 0, 0, 0, time.UTC)

const (
	historyLength = 45*day + 6*time.Hour
	goLive        = 7 * time.Minute // late in a window, so that the first summaries come soon

	linkCut      = 122 * time.Minute
	linkRestored = 148 * time.Minute
)

// Two staggered rows along a ridge, about 4 diameters apart in a row and 6 between them.
var demoLayout = []compute.Position{
	{X: 0, Y: 700}, {X: 90, Y: 360}, {X: 150, Y: 0},
	{X: 510, Y: 860}, {X: 590, Y: 520}, {X: 680, Y: 170},
}

// demoSections are what the demo's configuration has beyond that of serve.
const demoSections = `
[farm]
learn = "35d"

[alarm_codes]
1020 = { category = "downtime", state = "scheduled_maintenance" }
6540 = { category = "icing", state = "out_of_environmental_specification" }
7300 = { state = "out_of_electrical_specification" }
`

// hiddenLoss is what the neighbours are to find. It begins so long before the tour
// that the evidence comes to suffice during it; the demo's test logs when.
var hiddenLoss = synth.Fault{Turbine: "T06", Kind: synth.PowerLoss, At: -23*time.Hour - 20*time.Minute, Size: 0.88}

func pastFaults() []synth.Fault {
	const hour = time.Hour
	faults := []synth.Fault{
		{Turbine: "T01", Kind: synth.BladeIcing, At: -43*day + 2*hour, For: 14 * hour, Size: 0.8, Code: 6540},
		{Turbine: "T04", Kind: synth.BladeIcing, At: -43*day + 5*hour, For: 11 * hour, Size: 0.4},
		{Turbine: "T03", Kind: synth.Stop, At: -37*day + 9*hour, For: 31 * hour, Code: 2204},
		{Turbine: "T05", Kind: synth.Stop, At: -26*day + 2*hour, For: 8 * hour, Code: 1020},
		{Turbine: "T02", Kind: synth.Stop, At: -21*day - 3*hour, For: 5 * hour, Code: 3110},
		{Turbine: "T02", Kind: synth.BladeIcing, At: -13*day - 5*hour, For: 9 * hour, Size: 0.35},
		{Turbine: "T04", Kind: synth.NorthOffset, At: -11*day + 4*hour, Size: 22},
		{Turbine: "T05", Kind: synth.Stop, At: -5*day + 11*hour, For: 3 * hour, Code: 3110},
		{Turbine: "T03", Kind: synth.Cap, At: -4*day - 9*hour, For: 14 * hour, Size: 0.58},
		{Turbine: "T01", Kind: synth.YawError, At: -3*day - hour, For: 5 * hour, Size: -14},
		// These have fast samples.
		{Turbine: "T02", Kind: synth.Curtailment, At: -9 * hour, For: 50 * time.Minute, Size: 0.25},
		{Turbine: "T03", Kind: synth.Cap, At: -6*hour - 14*time.Minute, For: 35 * time.Minute, Size: 0.3},
		{Turbine: "T05", Kind: synth.Stop, At: -3*hour - 26*time.Minute, For: 40 * time.Minute, Code: 3110},
	}
	for _, id := range []string{"T01", "T02", "T03", "T04", "T05", "T06"} {
		faults = append(faults,
			synth.Fault{Turbine: id, Kind: synth.Curtailment, At: -28*day + 4*hour, For: 6 * hour, Size: 0.6},
			synth.Fault{Turbine: id, Kind: synth.Stop, At: -17*day - 2*hour, For: 90 * time.Minute, Code: 7300})
	}
	return append(faults, hiddenLoss)
}

// The tour's faults, by their start.
var tourFaults = []struct {
	synth.Fault
	begins, ends string
}{
	{
		synth.Fault{Turbine: "T04", Kind: synth.YawError, At: 11 * time.Minute, For: 80 * time.Minute, Size: 18},
		"T04 turns 18° out of the wind. Its η falls; after six windows, expect yaw_misaligned.",
		"T04 faces the wind again.",
	},
	{
		synth.Fault{Turbine: "T02", Kind: synth.FrozenLog, At: 23 * time.Minute, For: 18 * time.Minute},
		"T02's controller starts to repeat its last values. Expect frozen_log.",
		"T02's values move again.",
	},
	{
		synth.Fault{Turbine: "T03", Kind: synth.IcedSensors, At: 51 * time.Minute, For: 28 * time.Minute},
		"In sleet, T03's anemometer and vane ice up while it runs on. Expect icing_sensor.",
		"T03's sensors thaw.",
	},
	{
		synth.Fault{Turbine: "T05", Kind: synth.Stop, At: 96 * time.Minute, For: 19 * time.Minute, Code: 3110},
		"T05 trips with alarm 3110 in a good wind. Expect alarm, then stopped.",
		"T05 is reset and starts.",
	},
}

// demoScenario starts with the history, or else as the demo goes live.
func demoScenario(withHistory bool) synth.Scenario {
	from, faults := goLive, []synth.Fault(nil)
	if withHistory {
		from, faults = -historyLength, pastFaults()
	}
	for _, f := range tourFaults {
		faults = append(faults, f.Fault)
	}
	for i := range faults {
		faults[i].At -= from
	}
	return synth.Scenario{
		Seed: 1, TI: 0.08, Start: tourStart.Add(from), Positions: demoLayout, Wakes: true, Faults: faults,
		RatedPower: ratedPower, RotorDiameter: rotorDiameter,
		Script: func(elapsed time.Duration, w *synth.Weather) { demoWeather(from+elapsed, w) },
	}
}

// demoWeather is the climate's until two days before the tour. Within the next it
// turns into a good wind that lays some turbines in wakes, and stays too warm for
// ice on the blades, which a loss in a frost could be taken for.
func demoWeather(at time.Duration, w *synth.Weather) {
	const direction, sleet = 222, 1.5 // °, °C
	turned := min(float64(at+2*day)/float64(day), 1)
	if turned <= 0 {
		return
	}
	w.WindSpeed += turned * (goodWind(w.WindSpeed) + 1 - w.WindSpeed)
	w.Direction -= turned * 0.8 * math.Remainder(w.Direction-direction, 360)
	w.Temperature = max(w.Temperature, sleet)
}
