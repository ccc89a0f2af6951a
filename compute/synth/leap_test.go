package synth

import (
	"fmt"
	"testing"
	"time"
)

func TestLeapsAgreeWithSteps(t *testing.T) {
	for _, c := range []struct {
		wind  float64
		fault Fault
	}{
		{5, Fault{Kind: NorthOffset}},
		{8, Fault{Kind: NorthOffset}},
		{11, Fault{Kind: NorthOffset}},
		{22, Fault{Kind: NorthOffset}},
		{8, Fault{Kind: PowerLoss, Size: 0.9}},
		{8, Fault{Kind: YawError, Size: 20}},
		{13, Fault{Kind: Cap, Size: 0.5}},
	} {
		if testing.Short() && c.fault.Kind != PowerLoss {
			continue // each takes a day of steps
		}
		c.fault.Turbine = "T01"
		s := Scenario{Script: steadily(c.wind), Faults: []Fault{c.fault}}
		stepped, leapt := watchAt(newFarm(t, s), 24*time.Hour, 10*time.Second), [numSignals]series{}
		f := newFarm(t, s)
		for range 10 * 24 * 60 {
			f.Leap(time.Minute)
			for i, v := range f.Values(0) {
				leapt[i].add(v)
			}
		}
		what := fmt.Sprintf("%v at %g m/s: ", c.fault.Kind, c.wind)
		between(t, what+"power", leapt[slotPower].mean()/stepped[slotPower].mean(), 0.975, 1.025)
		between(t, what+"rotor speed", leapt[slotRotorSpeed].mean()/stepped[slotRotorSpeed].mean(), 0.98, 1.02)
		between(t, what+"pitch", leapt[slotPitch].mean()-stepped[slotPitch].mean(), -1, 1)
		between(t, what+"vane", leapt[slotVane].mean()-stepped[slotVane].mean(), -2, 2)
	}
}

func TestStepsTakeOverFromLeapsWithoutAJolt(t *testing.T) {
	for _, wind := range []float64{6, 9, 16} {
		f := newFarm(t, Scenario{Script: smoothly(wind), Faults: []Fault{{Turbine: "T01", Kind: Stop, For: 10 * time.Minute}}})
		f.Leap(5 * time.Minute)
		between(t, "power while stopped", f.Truth(0).Power, -7, 0)
		f.Leap(time.Hour)
		before := f.Truth(0).Power
		after := watch(f, 2*time.Minute)[slotPower]
		between(t, "the least power after", after.min/before, 0.98, 1.02)
		between(t, "the most", after.max/before, 0.98, 1.02)
	}
}

func BenchmarkTurbineLeap(b *testing.B) {
	f := newFarm(b, Scenario{})
	b.ReportAllocs()
	for b.Loop() {
		f.Leap(time.Minute)
	}
}
