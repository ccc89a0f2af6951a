package synth

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/compute"
	"windedge/compute/signal"
)

func TestASeedGivesOneFarm(t *testing.T) {
	run := func(seed uint64, turbines int) *Farm {
		f := newFarm(t, Scenario{Seed: seed, Turbines: turbines})
		watch(f, time.Hour)
		return f
	}
	a := run(1, 2)
	if !slices.Equal(a.Values(1), run(1, 2).Values(1)) {
		t.Error("one seed gave two farms")
	}
	if !slices.Equal(a.Values(1), run(1, 3).Values(1)) {
		t.Error("a third turbine changed the second")
	}
	if slices.Equal(a.Values(1), run(2, 2).Values(1)) || slices.Equal(a.Values(0), a.Values(1)) {
		t.Error("two seeds or two turbines gave the same values")
	}
}

func TestTheStepChangesNeitherWeatherNorBehaviour(t *testing.T) {
	fine, coarse := newFarm(t, Scenario{Seed: 4}), newFarm(t, Scenario{Seed: 4})
	watchAt(fine, 21*time.Minute, 20*time.Millisecond)
	watchAt(coarse, 21*time.Minute, 7*time.Second)
	if fine.Weather() != coarse.Weather() || !fine.Now().Equal(time.Date(2026, 6, 1, 0, 21, 0, 0, time.UTC)) {
		t.Errorf("at %v the weather is %v and %v", fine.Now(), fine.Weather(), coarse.Weather())
	}
	steps := []time.Duration{10 * time.Second, 333 * time.Millisecond, 20 * time.Millisecond}
	if testing.Short() {
		steps = steps[:1]
	}
	for _, step := range steps {
		got := watchAt(newFarm(t, Scenario{Script: steadily(16)}), 2*time.Hour, step)
		between(t, step.String()+": power", got[slotPower].mean(), 1995, 2005)
		between(t, step.String()+": TI", got[slotWindSpeed].std()/16, 0.09, 0.115)
		between(t, step.String()+": overspeed", got[slotGeneratorSpeed].max, 1500, 1700)
	}
}

func TestAStepDoesNotAllocate(t *testing.T) {
	f := newFarm(t, Scenario{Turbines: 3, Wakes: true, Script: steadily(9), Faults: []Fault{{Turbine: "T02", Kind: Stop, At: time.Minute}}})
	if n := testing.AllocsPerRun(50, func() { f.Step(10 * time.Second); f.Leap(time.Minute) }); n != 0 {
		t.Errorf("%g allocations a step", n)
	}
}

func TestAssetsAndSignals(t *testing.T) {
	f := newFarm(t, Scenario{RatedPower: 5000, RotorDiameter: 126, Positions: []compute.Position{{}, {X: 794, Y: 10}}})
	a := f.Assets()[1]
	if a.ID != "T02" || a.RatedPower != 5000 || a.RotorDiameter != 126 || *a.Position != (compute.Position{X: 794, Y: 10}) {
		t.Errorf("got %+v", a)
	}
	if c := a.Curve; c.CutIn() != 3 || c.CutOut() != 25 || c.Peak() != 5000 {
		t.Errorf("the curve runs from %g to %g m/s, up to %g kW", c.CutIn(), c.CutOut(), c.Peak())
	}
	for _, name := range Signals() {
		if !slices.Contains(signal.Names(), name) {
			t.Errorf("%q is not a signal", name)
		}
	}
}

func TestWrongScenariosAreRefused(t *testing.T) {
	fault := func(f Fault) Scenario {
		f.Turbine = "T01"
		return Scenario{Faults: []Fault{f}}
	}
	for want, s := range map[string]Scenario{
		"number of turbines": {Turbines: -1},
		"rated power in kW":  {RatedPower: 2e6},
		"each m² of rotor":   {RotorDiameter: 45},
		"turbulence":         {TI: math.NaN()},
		`no turbine "T09"`:   {Faults: []Fault{{Turbine: "T09"}}},
		"no such kind":       fault(Fault{Kind: 99}),
		"from 0 to 1, not 8": fault(Fault{Kind: PowerLoss, Size: 8}),
		"no size":            fault(Fault{Kind: Stop, Size: 1}),
		"has an alarm code":  fault(Fault{Kind: Cap, Code: 7}),
		"65535":              fault(Fault{Kind: Stop, Code: 70_000}),
		"its start":          fault(Fault{Kind: Stop, At: -1}),
	} {
		if _, err := New(s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func BenchmarkTurbineSecond(b *testing.B) {
	f := newFarm(b, Scenario{})
	b.ReportAllocs()
	for b.Loop() {
		f.Step(time.Second)
	}
}
