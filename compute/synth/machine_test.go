package synth

import (
	"fmt"
	"math"
	"testing"
	"time"

	"windedge/compute/power"
	"windedge/compute/signal"
)

func TestTheRotorKeepsUnderBetzsLimit(t *testing.T) {
	var best, bestλ, bestPitch float64
	for pitch := 0.0; pitch <= 90; pitch++ {
		for λ := 0.0; λ <= 20; λ += 0.1 {
			cq, _ := pitched(pitch).coefficients(λ)
			if math.IsNaN(cq) {
				t.Fatalf("no torque at λ %g, pitch %g", λ, pitch)
			}
			if cq*λ > best {
				best, bestλ, bestPitch = cq*λ, λ, pitch
			}
		}
	}
	between(t, "the best cp", best, 0.45, 0.50)
	between(t, "its tip-speed ratio", bestλ, 7, 8.5)
	between(t, "its pitch", bestPitch, 0, 0)
}

// The NREL 5 MW reference turbine reaches rated power at 11.4 m/s and 12.1 rpm,
// with cp 0.482 at λ 7.55 and a generator of 94.4 %. At 8 m/s that is 1779 kW at
// 9.16 rpm. It pitches to 10.45° at 15 m/s and to 17.47° at 20 m/s.
func TestAFiveMegawattTurbineRunsLikeTheReference(t *testing.T) {
	for _, want := range []struct{ wind, power, rpm, pitch float64 }{
		{8, 1779, 9.16, 0}, {15, 5000, 12.1, 10.45}, {20, 5000, 12.1, 17.47},
	} {
		got := watch(newFarm(t, Scenario{RatedPower: 5000, RotorDiameter: 126, Script: smoothly(want.wind)}), time.Minute)
		at := fmt.Sprint(" at ", want.wind)
		between(t, "power"+at, got[slotPower].mean(), 0.96*want.power, 1.02*want.power)
		between(t, "rotor speed"+at, got[slotRotorSpeed].mean(), 0.96*want.rpm, 1.04*want.rpm)
		between(t, "pitch"+at, got[slotPitch].mean(), 0.8*want.pitch, 1.1*want.pitch)
	}
}

func TestEverySizeOfTurbineHoldsItsSpeed(t *testing.T) {
	for _, size := range [][2]float64{{500, 40}, {690, 40}, {2000, 118}, {15_000, 240}, {20_000, 216}} {
		got := watch(newFarm(t, Scenario{RatedPower: size[0], RotorDiameter: size[1], Script: steadily(18)}), time.Hour)
		between(t, fmt.Sprint(size, " power"), got[slotPower].mean()/size[0], 0.99, 1.001)
		between(t, fmt.Sprint(size, " speed's deviation"), got[slotGeneratorSpeed].std(), 1, 75)
	}
}

func TestPowerFollowsAirDensity(t *testing.T) {
	at := func(temperature float64) float64 {
		return watch(newFarm(t, Scenario{Script: func(t time.Duration, w *Weather) {
			smoothly(8)(t, w)
			w.Temperature = temperature
		}}), time.Minute)[slotPower].mean()
	}
	between(t, "power at −10 °C over that at 30 °C", at(-10)/at(30), 1.14, 1.165) // 303.15/263.15 is 1.152
}

func TestTheRotorLagsAGust(t *testing.T) {
	f := newFarm(t, Scenario{Script: func(t time.Duration, w *Weather) {
		smoothly(6)(t, w)
		if t > 0 {
			w.WindSpeed = 8
		}
	}})
	before := f.Values(0)[slotRotorSpeed]
	f.Step(10 * time.Second)
	soon := f.Values(0)[slotRotorSpeed]
	f.Step(2 * time.Minute)
	settled := f.Values(0)[slotRotorSpeed]
	between(t, "the rise in speed", settled/before, 1.31, 1.36) // λ is held
	between(t, "its share as the gust peaks", (soon-before)/(settled-before), 0.2, 0.7)
}

func TestCutInCutOutAndStormControl(t *testing.T) {
	wind := 0.5
	f := newFarm(t, Scenario{Script: func(t time.Duration, w *Weather) { smoothly(wind)(t, w) }})
	for _, want := range []struct {
		wind, status, low, high float64
	}{
		{0.5, statusWaiting, -7, -5},
		{2.9, statusWaiting, -7, -5},
		{4, statusProducing, 80, 110},
		{2.9, statusProducing, 0, 30},
		{2, statusWaiting, -7, -5},
		{19, statusProducing, 1995, 2005},
		{23, statusProducing, 1510, 1540},
		{27, statusStorm, -7, -5},
		{23, statusStorm, -7, -5},
		{21, statusProducing, 1820, 1850},
	} {
		wind = want.wind
		f.Step(30 * time.Minute)
		got := watch(f, time.Minute)
		at := fmt.Sprint(" at ", wind)
		between(t, "status"+at, got[slotStatus].mean(), want.status, want.status)
		between(t, "power"+at, got[slotPower].mean(), want.low, want.high)
		if want.status != statusProducing {
			between(t, "pitch"+at, got[slotPitch].min, 80, 90)
			between(t, "rotor speed"+at, got[slotRotorSpeed].max, 0, 1)
		}
	}
}

func TestTheNacelleIgnoresASmallTurnAndFollowsALargeOneSlowly(t *testing.T) {
	direction := 270.0
	f := newFarm(t, Scenario{Script: func(t time.Duration, w *Weather) {
		smoothly(8)(t, w)
		w.Direction = direction
	}})
	direction = 274
	got := watch(f, time.Hour)
	between(t, "the nacelle's travel", got[slotNacelle].max-got[slotNacelle].min, 0, 0)
	between(t, "the vane", got[slotVane].mean(), 3.8, 4.2)
	between(t, "the wind direction", got[slotWindDirection].mean(), 273.8, 274.2)

	direction = 330
	between(t, "the nacelle after a minute", watch(f, time.Minute)[slotNacelle].max, 275, 294)
	f.Step(15 * time.Minute)
	between(t, "the nacelle in the end", f.Values(0)[slotNacelle], 324, 336)
}

func TestAHealthyMonthIsLifelikeAndMeetsTheCurve(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a month of seconds")
	}
	f := newFarm(t, Scenario{Seed: 7})
	curve := f.Assets()[0].Curve
	var actual, expected [13]float64 // by 2 m/s
	var last, held, longest [numSignals]float64
	var all [numSignals]series
	for range 30 * 144 {
		var mean [numSignals]float64
		for range 600 {
			f.Step(time.Second)
			for i, v := range f.Values(0) {
				if held[i]++; v != last[i] {
					held[i] = 0
				}
				last[i], longest[i] = v, max(longest[i], held[i])
				mean[i] += v / 600
				all[i].add(v)
			}
		}
		density := power.AirDensity(mean[slotTemperature], mean[slotPressure], 0)
		if v := power.Normalise(mean[slotWindSpeed], density, power.StandardDensity); v >= 4 && v < 20 {
			actual[int(v/2)] += mean[slotPower]
			expected[int(v/2)] += curve.At(v)
		}
	}
	for bin := 2; bin < 8; bin++ {
		between(t, fmt.Sprint("η from ", 2*bin, " m/s"), actual[bin]/expected[bin], 0.98, 1.02)
	}
	between(t, "hours that pitch stands", longest[slotPitch]/3600, 4, 100)
	between(t, "hours that the nacelle stands", longest[slotNacelle]/3600, 2, 100)
	between(t, "minutes that the rotor stands", longest[slotRotorSpeed]/60, 10, 6000)
	between(t, "seconds that wind speed stands", longest[slotWindSpeed], 1, 10)
	between(t, "hours that temperature stands", longest[slotTemperature]/3600, 0, 1)
	between(t, "seconds that the heartbeat stands", longest[slotHeartbeat], 0, 0)
	for i, name := range Signals() {
		spec := signal.Default(name, 2000)
		between(t, "the least "+name, all[i].min, spec.Min, spec.Max)
		between(t, "the greatest "+name, all[i].max, spec.Min, spec.Max)
	}
	truth := f.Truth(0)
	between(t, "true energy over the meter's", truth.EnergyKWh/(all[slotPower].sum/3600), 0.999, 1.001)
	if truth.EnergyKWh != truth.HealthyKWh || truth.LostKWh != [numKinds]float64{} {
		t.Errorf("a healthy turbine lost energy: %+v", truth)
	}
}
