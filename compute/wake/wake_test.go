package wake

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"windedge/compute/power"
)

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, within)
	}
}

// curve makes 100 kW for each m/s over 3, up to 1000 kW, with the same thrust throughout.
func curve(ct float64) *power.Curve {
	c, _ := power.NewCurve([]power.Point{{WindSpeed: 3, Ct: ct}, {WindSpeed: 13, Power: 1000, Ct: ct}, {WindSpeed: 25, Power: 1000, Ct: ct}})
	return c
}

// column has n turbines from south to north.
func column(n int, diameter, apart, ct float64) (turbines []Turbine) {
	for i := range n {
		turbines = append(turbines, Turbine{X: 500_000, Y: 6e6 + float64(i)*apart, Diameter: diameter, Curve: curve(ct)})
	}
	return turbines
}

func TestModelsGiveThePublishedValues(t *testing.T) {
	jensen := NewFlow(column(2, 40, 100, 8.0/9), Model{Name: Jensen, Recovery: 0.1})
	near(t, "Jensen's speed at 100 m", jensen.Speeds(8.1, 180, nil)[1], 5.70, 1e-9)
	gaussian := NewFlow(column(2, 80, 400, 0.8), Model{Name: Gaussian, Recovery: 0.0324555})
	near(t, "the Gaussian deficit at 5 D", 1-gaussian.Speeds(10, 180, nil)[1]/10, 0.348816, 1e-6)
}

func TestWindFromTheSouthWakesTheNorthernTurbine(t *testing.T) {
	flow := NewFlow(column(3, 40, 100, 8.0/9), Model{Name: Jensen, Recovery: 0.1})
	// The deficits at 100 and 200 m are 8/27 and 1/6, and add in squares.
	last := 8.1 * (1 - math.Hypot(8.0/27, 1.0/6))
	for _, test := range []struct {
		direction float64
		idle      []bool
		want      [3]float64
	}{
		{180, nil, [3]float64{8.1, 5.7, last}},
		{0, nil, [3]float64{last, 5.7, 8.1}},
		{90, nil, [3]float64{8.1, 8.1, 8.1}},
		{180, []bool{true, false, false}, [3]float64{8.1, 8.1, 5.7}},
	} {
		for i, v := range flow.Speeds(8.1, test.direction, test.idle) {
			near(t, "a speed", v, test.want[i], 1e-6)
		}
	}
}

func TestAWakeDriftsToTheRight(t *testing.T) {
	// Going north, it veers east. So it meets a turbine due north in a wind from east of south.
	flow := NewFlow(column(2, 80, 500, 0.8), Model{Name: Gaussian, Recovery: 0.04, Drift: 3})
	deepest, least := 0.0, math.Inf(1)
	for d := 170.0; d <= 190; d += 0.1 {
		if v := flow.Speeds(8, d, nil)[1]; v < least {
			deepest, least = d, v
		}
	}
	near(t, "the direction of the deepest wake", deepest, 177, 0.15)
}

func TestTableIsFiniteInEveryWind(t *testing.T) {
	for _, name := range []string{Gaussian, Jensen} {
		for _, ct := range []float64{0, 0.8, 1.3} {
			table, kW := Build(column(3, 80, 170, ct), Model{Name: name, Recovery: 0.04, Smoothing: 5}), make([]float64, 3)
			for _, speed := range []float64{0, 2.5, 3, 25, 25.5, 30} {
				if !table.Power(Wind{speed, 180}, kW) {
					t.Fatalf("%g m/s is not covered", speed)
				}
				for _, p := range kW {
					if !(p >= 0 && p <= 1000.001) || speed < 3 && p != 0 {
						t.Errorf("%s, ct %g, %g m/s: %v kW", name, ct, speed, kW)
					}
				}
			}
			if table.Power(Wind{25, 90}, kW); math.Abs(kW[0]-1000) > 0.1 {
				t.Errorf("%g kW in free wind at cut-out", kW[0])
			}
			if table.Power(Wind{31, 0}, kW) || table.Power(Wind{math.NaN(), 0}, kW) || table.Power(Wind{8, math.NaN()}, kW) {
				t.Error("a wind beyond the table has a power")
			}
		}
	}
}

func TestImportedTableIsReadAcrossNorth(t *testing.T) {
	powers := map[Wind][]float32{{6, 350}: {100}, {6, 10}: {200}, {8, 350}: {300}, {8, 10}: {600}}
	table, err := Import(powers)
	if err != nil {
		t.Fatal(err)
	}
	kW := make([]float64, 1)
	for w, want := range map[Wind]float64{{6, 0}: 150, {7, 355}: 250, {8, 10}: 600, {8, 350}: 300, {7, -5}: 250} {
		if !table.Power(w, kW) || kW[0] != want {
			t.Errorf("%v: %g kW, want %g", w, kW[0], want)
		}
	}
	if table.Power(Wind{7, 180}, kW) {
		t.Error("a direction that the table leaves out has a power")
	}
	delete(powers, Wind{8, 10})
	if _, err := Import(powers); err == nil || !strings.Contains(err.Error(), "8 m/s from 10°") {
		t.Errorf("with a hole: %v", err)
	}
}

func TestSectors(t *testing.T) {
	for distance, width := range map[float64]float64{6.3: 47.2722, 20: 29.9891} {
		s, ok := Disturbed(0, 100*distance, 100)
		if near(t, "a width", s.Width, width, 1e-4); !ok || !s.Holds(350) || !s.Holds(10) || s.Holds(180) || s.Holds(width/2+0.1) {
			t.Errorf("%g D to the north: %+v", distance, s)
		}
	}
	if _, ok := Disturbed(2001, 0, 100); ok {
		t.Error("a rotor beyond 20 D disturbs")
	}
	near(t, "an obstacle's diameter", ObstacleDiameter(20, 60), 30, 0)
	got := Merge([]Sector{{Bearing: 20, Width: 30}, {Bearing: 355, Width: 30}, {Bearing: 180, Width: 40}, {Bearing: 185, Width: 10}})
	if want := [][2]float64{{160, 200}, {340, 35}}; !reflect.DeepEqual(got, want) {
		t.Errorf("merged: %v, want %v", got, want)
	}
}

func TestTuneFindsTheModelThatMadeTheData(t *testing.T) {
	layout, truth := column(4, 80, 500, 0.8), Model{Name: Gaussian, Recovery: 0.028, Smoothing: 3, Drift: 2.5, FurtherDrift: 1}
	table, r, kW := Build(layout, truth), rand.New(rand.NewPCG(1, 2)), make([]float64, 4)
	var samples []Sample
	for range 600 {
		s := Sample{Wind: Wind{7 + 4*r.Float64(), 160 + 40*r.Float64()}}
		table.Power(s.Wind, kW)
		for i, p := range kW {
			s.Power = append(s.Power, float32(p*[]float64{1, 1.04, 0.97, 1}[i]*(1+0.02*r.NormFloat64())))
		}
		samples = append(samples, s)
	}
	fit := Tune(layout, DefaultModel(), samples)
	near(t, "recovery", fit.Recovery, truth.Recovery, 0.005)
	near(t, "smoothing", fit.Smoothing, truth.Smoothing, 0.8)
	near(t, "drift", fit.Drift, truth.Drift, 0.8)
	if !(fit.Before > 2*fit.After && fit.After > fit.Unbiased && fit.Unbiased < 2.5) {
		t.Errorf("errors: %+v", fit)
	}
}
