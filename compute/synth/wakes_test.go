package synth

import (
	"testing"
	"time"

	"windedge/compute"
)

// pair has T01 five diameters east of T02, so in its wake in a west wind.
var pair = []compute.Position{{X: 450}, {}}

func TestAWakeSlowsAndStirsTheWind(t *testing.T) {
	wind := func(s Scenario) (mean, ti float64) {
		s.Positions, s.Script = pair, steadily(8)
		got := watch(newFarm(t, s), 3*time.Hour)[slotWindSpeed]
		return got.mean(), got.std() / got.mean()
	}
	free, freeTI := wind(Scenario{})
	between(t, "with wakes off, the wind", free, 7.85, 8.15)

	// Jensen gives (1 − √(1 − Ct)) / 1.6² at five diameters: 22 % at a Ct of 0.8 and
	// 27 % at 0.9. The wake is 9° to either side, so it seldom meanders off.
	waked, wakedTI := wind(Scenario{Wakes: true})
	between(t, "the deficit", 1-waked/free, 0.18, 0.27)
	between(t, "TI in the wake, over that outside", wakedTI/freeTI, 1.3, 2)

	stopped, _ := wind(Scenario{Wakes: true, Faults: []Fault{{Turbine: "T02", Kind: Stop}}})
	between(t, "the deficit behind a stopped turbine", 1-stopped/free, -0.002, 0.002)

	upwind := watch(newFarm(t, Scenario{Wakes: true, Positions: []compute.Position{pair[1], pair[0]}, Script: steadily(8)}), 3*time.Hour)
	between(t, "the wind ahead of a turbine", upwind[slotWindSpeed].mean(), free-0.001, free+0.001)
}
