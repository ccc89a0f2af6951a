package synth

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"time"

	"windedge/compute"
	"windedge/compute/internal/angle"
)

// Truth is what no sensor of a turbine can be trusted to say. Energies are sums
// since the start: EnergyKWh and all of LostKWh add up to HealthyKWh.
type Truth struct {
	YawError float64 // °, of the rotor's wind, clockwise from the nacelle's axis

	Power        float64 // kW
	healthyPower float64 // kW, of a turbine without faults in the same wind

	EnergyKWh, HealthyKWh float64
	LostKWh               [numKinds]float64 // by the Kind of its cause
}

// A turbine is a machine with its wind, its faults and its sensors.
type turbine struct {
	asset      compute.Asset
	model      *model
	turbulence turbulence
	schedule   schedule

	weather         Weather
	air             air
	actual, healthy machine
	placed          bool
	ice             float64 // share of the rotor's power
	alarm           int

	noise  *rand.Rand
	values [numSignals]float64
	truth  Truth
}

func turbineID(index int) string { return fmt.Sprintf("T%02d", index+1) }

func newTurbine(m *model, at compute.Position, seed uint64, index int) *turbine {
	return &turbine{
		asset: compute.Asset{
			ID: turbineID(index), Kind: compute.Turbine, Position: &at,
			RatedPower: m.rated / 1000, RotorDiameter: 2 * m.radius, HubHeight: 2 * m.radius,
			CutIn: cutIn, Curve: m.curve,
		},
		model:      m,
		turbulence: turbulence{rand: random(seed, 2*index+1), radius: m.radius},
		noise:      random(seed, 2*index+2),
	}
}

// step moves the turbine on by h seconds, to now.
func (t *turbine) step(now time.Duration, h float64, in Weather, settled bool) {
	if !t.placed {
		t.actual, t.placed = parked(in), true
	}
	t.weather = in
	t.air.nacelle, t.air.rotor = t.turbulence.next(h, in)
	t.air.density = 100 * in.Pressure / (287.05 * (in.Temperature + 273.15)) // dry

	s := &t.schedule
	s.update(now)
	hc := t.afflictions(h)
	t.move(&t.actual, h, &hc, settled)
	if s.costly {
		t.move(&t.healthy, h, &handicap{}, settled)
	} else {
		t.healthy = t.actual
	}

	truth := &t.truth
	truth.YawError = angle.Signed(t.air.rotor.direction - t.actual.nacelle)
	truth.Power, truth.healthyPower = t.actual.power/1000, t.healthy.power/1000
	if now > 0 {
		hours := h / 3600
		truth.EnergyKWh += truth.Power * hours
		truth.HealthyKWh += truth.healthyPower * hours
		if s.costly {
			truth.LostKWh[s.cause] += (truth.healthyPower - truth.Power) * hours
		}
	}
}

func (t *turbine) move(c *machine, h float64, hc *handicap, settled bool) {
	if settled {
		c.settle(t.model, h, t.weather.Direction, &t.air, hc)
	} else {
		c.step(t.model, h, &t.air, hc)
	}
}

// afflictions grows or melts the ice, sets the alarm, and returns all that
// holds the machine back.
func (t *turbine) afflictions(h float64) handicap {
	s := &t.schedule
	growth := iceGrowth * h
	if t.weather.Temperature > 0 {
		growth = -growth
	}
	t.ice = clamp(t.ice+growth, 0, s.icing)

	hc := s.handicap
	hc.ice, t.alarm = t.ice, s.alarm
	if t.ice >= iceStop {
		hc.stop, t.alarm = true, cmp.Or(s.alarm, s.iceCode)
	}
	return hc
}
