package synth

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"
	"time"

	"windedge/compute/internal/angle"
)

func TestTheClimateIsRayleighWithDaysAndSeasons(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes three years of weather")
	}
	var wind, change, night, afternoon, january, july, pressure series
	var calms, storms float64
	s := Scenario{Seed: 1}
	if err := s.fill(); err != nil {
		t.Fatal(err)
	}
	c := newClimate(s)
	for at := time.Duration(0); at < 3*365*24*time.Hour; at += time.Hour {
		before := c.now.WindSpeed
		c.advance(at)
		w, when := c.now, s.Start.Add(at)
		wind.add(w.WindSpeed)
		change.add(w.WindSpeed - before)
		pressure.add(w.Pressure)
		for s, counts := range map[*series]bool{
			&night: when.Hour() == 3, &afternoon: when.Hour() == 15, &january: when.Month() == 1, &july: when.Month() == 7,
		} {
			if counts {
				s.add(w.Temperature)
			}
		}
		if w.WindSpeed < 3 {
			calms++
		} else if w.WindSpeed > 20 {
			storms++
		}
	}
	// For Rayleigh, σ is 0.523 of the mean, and P(v > x) = exp(−π/4 (x/mean)²).
	between(t, "mean wind", wind.mean(), 7.1, 7.9)
	between(t, "σ over the mean", wind.std()/wind.mean(), 0.48, 0.56)
	between(t, "share under 3 m/s", calms/wind.n, 0.10, 0.14)
	between(t, "share over 20 m/s", storms/wind.n, 0.001, 0.008)
	between(t, "change in an hour", change.std(), 0.6, 1.4)
	between(t, "afternoon less night", afternoon.mean()-night.mean(), 5, 7)
	between(t, "July less January", july.mean()-january.mean(), 10, 17)
	between(t, "pressure at 90 m", pressure.mean(), 1000, 1005)
}

func TestAScriptedDirectionCrossesNorthTheShortWay(t *testing.T) {
	f := newFarm(t, Scenario{Script: func(t time.Duration, w *Weather) {
		w.WindSpeed, w.Direction = 8, angle.Compass(340+t.Minutes())
	}})
	for range 2400 {
		f.Step(time.Second)
		between(t, "direction", angle.Signed(f.Weather().Direction), -20.001, 20.001)
	}
	between(t, "nacelle", f.Values(0)[slotNacelle], 5, 30)
}

func TestTurbulenceHasTheChosenIntensity(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes two days of seconds")
	}
	for _, c := range []struct{ wind, ti float64 }{{5, 0.16}, {10, 0.1}, {18, 0.05}} {
		f := newFarm(t, Scenario{TI: c.ti, Script: steadily(c.wind)})
		var ti series
		for range 100 {
			w := watch(f, 10*time.Minute)[slotWindSpeed]
			ti.add(w.std() / w.mean())
		}
		between(t, fmt.Sprint("TI at ", c.wind), ti.mean(), 0.94*c.ti, 1.06*c.ti)
	}
}

func TestTurbulenceHasKaimalsSpectrumAndTheRotorFeelsLessOfIt(t *testing.T) {
	const (
		wind, step      = 10, 0.1
		samples, pieces = 4000, 150
	)
	frequencies := []float64{0.01, 0.05, 0.2, 1} // Hz
	gusts := turbulence{rand: random(1, 1), radius: 45}
	var atNacelle, atRotor [4]float64
	for range pieces {
		var nacelleSum, rotorSum [4]complex128
		for n := range samples {
			nacelle, rotor := gusts.next(step, Weather{WindSpeed: wind, TI: 0.1})
			hann := 1 - math.Cos(2*math.Pi*float64(n)/samples) // its mean square is 1.5
			for i, f := range frequencies {
				turn := cmplx.Rect(hann, 2*math.Pi*f*step*float64(n))
				nacelleSum[i] += complex(nacelle.speed-wind, 0) * turn
				rotorSum[i] += complex(rotor.speed-wind, 0) * turn
			}
		}
		for i := range frequencies {
			const scale = 2 * step / (1.5 * samples * pieces)
			atNacelle[i] += scale * math.Pow(cmplx.Abs(nacelleSum[i]), 2)
			atRotor[i] += scale * math.Pow(cmplx.Abs(rotorSum[i]), 2)
		}
	}
	for i, f := range frequencies {
		// Ten minutes hold about 85 % of the variance, which is therefore 1.17 here.
		kaimal := 1.17 * 4 * 34 / math.Pow(1+6*f*34, 5.0/3)
		between(t, fmt.Sprint("spectrum over Kaimal's at ", f), atNacelle[i]/kaimal, 0.75, 1.3)
	}
	between(t, "the rotor's share at 0.01 Hz", atRotor[0]/atNacelle[0], 0.55, 1)
	between(t, "the rotor's share at 1 Hz", atRotor[3]/atNacelle[3], 0, 1.0/3)
}
