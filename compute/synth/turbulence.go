package synth

import (
	"math"
	"math/rand/v2"

	"windedge/compute/internal/angle"
)

// eddies are four first-order Markov processes whose sum follows the Kaimal
// spectrum, with a length of 340 m, within about 10 % from 3 m to 10 km.
var eddies = [...]struct{ length, variance float64 }{{450, 0.50}, {80, 0.39}, {12, 0.08}, {1.5, 0.03}}

// Across the wind, eddies are smaller and weaker than along it.
const (
	lateralLength    = 1.0 / 3
	lateralDeviation = 0.8
)

// stirring is the wind speed, in m/s, below which turbulence gets no weaker.
const stirring = 1.5

// A gust is one component of turbulence at one turbine.
type gust struct {
	state, keep, kick [len(eddies)]float64
	seen              [len(eddies)]float64 // how much of each the whole rotor feels
}

// tune sets the gust for steps of h seconds, so that its deviation within ten
// minutes is 1. stretch scales the eddies.
func (g *gust) tune(h, wind, stretch, radius float64) {
	inWindow := 0.0
	for _, e := range eddies {
		x := stretch * e.length / wind / 600
		inWindow += e.variance * (1 - 2*x*(1-x*(1-math.Exp(-1/x))))
	}
	for i, e := range eddies {
		length := stretch * e.length
		g.keep[i] = math.Exp(-h * wind / length)
		g.kick[i] = math.Sqrt((1 - g.keep[i]*g.keep[i]) * e.variance / inWindow)
		g.seen[i] = length / (length + radius/2)
	}
}

// next returns the gust at a point, and averaged over the rotor.
func (g *gust) next(r *rand.Rand) (point, rotor float64) {
	for i := range g.state {
		g.state[i] = g.keep[i]*g.state[i] + g.kick[i]*r.NormFloat64()
		point += g.state[i]
		rotor += g.seen[i] * g.state[i]
	}
	return point, rotor
}

// A wind is a speed in m/s and a direction in degrees.
type wind struct{ speed, direction float64 }

// turbulence turns a turbine's mean inflow into the wind of the moment.
type turbulence struct {
	rand          *rand.Rand
	radius        float64
	along, across gust
	step, speed   float64 // what the gusts are tuned for
}

// next returns the wind at the nacelle and over the rotor, h seconds on.
func (t *turbulence) next(h float64, in Weather) (nacelle, rotor wind) {
	speed := max(in.WindSpeed, stirring)
	if math.Abs(h-t.step) > 1e-6 || math.Abs(speed-t.speed) > 0.02*speed {
		t.step, t.speed = h, speed
		t.along.tune(h, speed, 1, t.radius)
		t.across.tune(h, speed, lateralLength, t.radius)
	}
	sigma, swing := in.TI*speed, lateralDeviation*in.TI/angle.Radians
	u, uRotor := t.along.next(t.rand)
	v, vRotor := t.across.next(t.rand)
	return wind{math.Abs(in.WindSpeed + sigma*u), in.Direction + swing*v},
		wind{math.Abs(in.WindSpeed + sigma*uRotor), in.Direction + swing*vRotor}
}
