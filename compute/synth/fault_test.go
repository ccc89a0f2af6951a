package synth

import (
	"slices"
	"testing"
	"time"
)

// faulty returns a turbine in a steady mean wind and free temperature, with faults.
func faulty(t *testing.T, wind float64, faults ...Fault) *Farm {
	t.Helper()
	for i := range faults {
		faults[i].Turbine = "T01"
	}
	return newFarm(t, Scenario{Faults: faults, Script: func(_ time.Duration, w *Weather) { w.WindSpeed = wind }})
}

func TestLostEnergyIsWhatAFarmWithoutTheFaultMakesMore(t *testing.T) {
	for _, c := range []struct {
		Fault
		wind, low, high float64 // of the share lost while it lasts
	}{
		{Fault{Kind: Stop}, 8, 1, 1.04},
		{Fault{Kind: Curtailment, Size: 0.6}, 16, 0.395, 0.405},
		{Fault{Kind: Cap, Size: 0.58}, 16, 0.415, 0.425},
		{Fault{Kind: Cap, Size: 0.58}, 5, 0, 0},
		{Fault{Kind: PowerLoss, Size: 0.92}, 8, 0.077, 0.083},
		{Fault{Kind: YawError, Size: 25}, 8, 0.14, 0.22}, // sin² 25° is 0.179
		{Fault{Kind: VaneOffset, Size: -25}, 8, 0.14, 0.22},
		{Fault{Kind: YawError, Size: 25}, 18, -0.001, 0.001},
		{Fault{Kind: FrozenLog}, 8, 0, 0},
	} {
		t.Run(c.Kind.String(), func(t *testing.T) {
			if testing.Short() && c.Kind != PowerLoss {
				t.Skip("each takes 12 hours of seconds")
			}
			c.At, c.For = time.Hour, 4*time.Hour
			ill, well := faulty(t, c.wind, c.Fault), faulty(t, c.wind)
			illMeter, wellMeter := watch(ill, 6*time.Hour), watch(well, 6*time.Hour)
			truth, healthy := ill.Truth(0), well.Truth(0).EnergyKWh
			lost := truth.LostKWh[c.Kind]
			between(t, "the share lost", lost/(healthy*4/6), c.low, c.high)
			between(t, "healthy energy over the other farm's", truth.HealthyKWh/healthy, 0.998, 1.002)
			if c.Kind != FrozenLog {
				metered := (wellMeter[slotPower].sum - illMeter[slotPower].sum) / 3600
				between(t, "the loss less the meters' difference", lost-metered, -0.002*healthy, 0.002*healthy)
			}
			if ill.Values(0)[slotWindSpeed] != well.Values(0)[slotWindSpeed] {
				t.Error("the fault changed the wind")
			}
		})
	}
}

func TestOverlappingLossesAreBookedOnce(t *testing.T) {
	f := faulty(t, 16,
		Fault{Kind: PowerLoss, Size: 0.9},
		Fault{Kind: Stop, At: time.Hour, For: time.Hour},
		Fault{Kind: Curtailment, At: 90 * time.Minute, For: 90 * time.Minute, Size: 0.5})
	f.Step(4 * time.Hour)
	truth := f.Truth(0)
	between(t, "the stop's kWh", truth.LostKWh[Stop], 2000, 2130)
	between(t, "the curtailment's kWh", truth.LostKWh[Curtailment], 1000, 1100)
	between(t, "the power loss's kWh", truth.LostKWh[PowerLoss], 395, 405)
	rest := truth.HealthyKWh - truth.EnergyKWh
	for _, lost := range truth.LostKWh {
		rest -= lost
	}
	between(t, "the kWh not accounted for", rest, -1e-6, 1e-6)
}

func TestAFrozenLogStandsAndThenCatchesUp(t *testing.T) {
	f := faulty(t, 8, Fault{Kind: FrozenLog, At: time.Minute, For: 10 * time.Minute})
	watch(f, time.Minute)
	before := slices.Clone(f.Values(0))
	watch(f, 10*time.Minute)
	if !slices.Equal(f.Values(0), before) {
		t.Errorf("%v became %v", before, f.Values(0))
	}
	between(t, "the next heartbeat", watch(f, time.Second)[slotHeartbeat].max, 661, 661)
}

func TestIcedSensorsStandInTheColdWhileTheTurbineRuns(t *testing.T) {
	for _, reading := range []float64{0, 6.2} {
		f := faulty(t, 8, Fault{Kind: IcedSensors, At: 2 * time.Hour, For: time.Hour, Size: reading})
		between(t, "the temperature in June", watch(f, time.Hour)[slotTemperature].min, 5, 30)
		f.Step(time.Hour)
		got := watch(f, time.Hour)
		between(t, "the temperature", got[slotTemperature].max, -6, -3)
		between(t, "the vane's range", got[slotVane].max-got[slotVane].min, 0, 0)
		between(t, "the least wind", got[slotWindSpeed].min, reading, reading)
		between(t, "the most wind", got[slotWindSpeed].max, reading, reading)
		between(t, "power", got[slotPower].mean(), 800, 1100)
		between(t, "the wind after", watch(f, time.Hour)[slotWindSpeed].mean(), 7.5, 8.5)
	}
}

func TestTheVaneShowsAYawErrorUnlessItIsMisSet(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes two days of seconds")
	}
	for kind, reads := range map[Kind]float64{YawError: 20, VaneOffset: 0} {
		f := faulty(t, 8, Fault{Kind: kind, Size: 20})
		f.Step(10 * time.Minute)
		var vane, askew series
		for range 24 * 360 {
			f.Step(10 * time.Second)
			vane.add(f.Values(0)[slotVane])
			askew.add(f.Truth(0).YawError)
		}
		between(t, kind.String()+": the vane", vane.mean(), reads-2, reads+2)
		between(t, kind.String()+": the true error", askew.mean(), 18, 22)
	}
}

func TestAStopFeathersAndShowsItsCode(t *testing.T) {
	for _, code := range []float64{0, 3110} {
		f := faulty(t, 14, Fault{Kind: Stop, For: 20 * time.Minute, Code: int(code)})
		between(t, "the overspeed", watch(f, 5*time.Minute)[slotGeneratorSpeed].max, 1400, 1700)
		got := watch(f, 15*time.Minute)
		between(t, "power", got[slotPower].max, -7, -4)
		between(t, "rotor speed", got[slotRotorSpeed].max, 0, 1)
		between(t, "the alarm", got[slotAlarm].mean(), code, code)
		between(t, "the status", got[slotStatus].max, statusStopped, statusStopped)
		between(t, "the alarm after", watch(f, 3*time.Minute)[slotAlarm].max, 0, 0)
		between(t, "power after", watch(f, time.Minute)[slotPower].mean(), 1900, 2010)
	}
}

func TestAShortCapIsAPlateauThatOnlyACurtailmentLogs(t *testing.T) {
	for kind, setpoint := range map[Kind]float64{Cap: 2000, Curtailment: 1460} {
		f := faulty(t, 14, Fault{Kind: kind, At: time.Minute, For: 40 * time.Second, Size: 0.73})
		watch(f, 65*time.Second)
		got := watch(f, 35*time.Second)
		between(t, "the least power", got[slotPower].min, 1445, 1475)
		between(t, "the most power", got[slotPower].max, 1445, 1475)
		between(t, "pitch", got[slotPitch].min, 5, 20)
		between(t, "generator speed", got[slotGeneratorSpeed].mean(), 1450, 1560)
		between(t, kind.String()+": the set-point", got[slotSetpoint].mean(), setpoint, setpoint)
		f.Step(5 * time.Second)
		between(t, "power after", watch(f, time.Minute)[slotPower].mean(), 1950, 2010)
	}
}

func TestIceGrowsInAFrostUntilTheTurbineStops(t *testing.T) {
	ice := Fault{Turbine: "T01", Kind: BladeIcing, For: 5 * time.Hour, Size: 1, Code: 6540}
	f := faulty(t, 8, ice)
	for _, want := range []float64{0.75, 0.5} {
		f.Step(time.Hour)
		between(t, "the share of power left", f.Truth(0).Power/f.Truth(0).healthyPower, want-0.06, want+0.06)
	}
	f.Step(90 * time.Minute)
	got := watch(f, 90*time.Minute)
	between(t, "power when iced up", got[slotPower].max, -7, -4)
	between(t, "the alarm", got[slotAlarm].min, 6540, 6540)
	f.Step(10 * time.Minute)
	between(t, "power after", watch(f, 10*time.Minute)[slotPower].mean(), 750, 1150)

	warm := newFarm(t, Scenario{Faults: []Fault{ice}, Script: steadily(8)})
	warm.Step(4 * time.Hour)
	between(t, "kWh lost to ice at 15 °C", warm.Truth(0).LostKWh[BladeIcing], 0, 0)
}

func TestKindsAreFoundByName(t *testing.T) {
	if k, err := ParseKind("iced_sensors"); k != IcedSensors || err != nil {
		t.Errorf("got %v, %v", k, err)
	}
	if _, err := ParseKind("ice"); err == nil {
		t.Error("ice is a kind")
	}
}

func TestWrongCalibrationsChangeOnlyTheLog(t *testing.T) {
	healthy := watch(newFarm(t, Scenario{Script: steadily(8)}), time.Hour)
	wrong := watch(newFarm(t, Scenario{Script: steadily(8), Faults: []Fault{
		{Turbine: "T01", Kind: NorthOffset, Size: -86},
		{Turbine: "T01", Kind: AnemometerGain, Size: 1.1},
	}}), time.Hour)
	between(t, "the gain", wrong[slotWindSpeed].mean()/healthy[slotWindSpeed].mean(), 1.099, 1.101)
	for slot, want := range map[int]float64{slotWindDirection: -86, slotNacelle: -86, slotVane: 0, slotPower: 0} {
		between(t, "the change in "+Signals()[slot], wrong[slot].mean()-healthy[slot].mean(), want-0.01, want+0.01)
	}
}
