package synth

import (
	"math"
	"math/rand/v2"
	"time"

	"windedge/compute/wake"
)

// The wakes are not those that the monitor assumes, as real ones are not either:
// they are Jensen's, with sharp edges, and meander about the mean direction.
const (
	wakeRecovery = 0.06

	meanderWidth  = 4  // °, a deviation
	meanderMemory = 90 // s
	wakeLag       = 15 // s, in which a turbine comes to feel a change

	wakeTI = 0.5 // added in quadrature, for each share of the wind that is missing

	wakeStream = 2*maxTurbines + 1 // of random numbers, after the turbines'
)

// wakes follow how much of the free wind each turbine gets.
type wakes struct {
	flow    *wake.Flow
	rand    *rand.Rand
	meander float64 // °
	solved  time.Duration
	idle    []bool

	steady, felt []float64 // shares of the free wind that are missing
}

func newWakes(turbines []*turbine, seed uint64) *wakes {
	n := len(turbines)
	layout := make([]wake.Turbine, n)
	for i, t := range turbines {
		a := &t.asset
		layout[i] = wake.Turbine{X: a.Position.X, Y: a.Position.Y, Diameter: a.RotorDiameter, Curve: a.Curve}
	}
	return &wakes{
		flow: wake.NewFlow(layout, wake.Model{Name: wake.Jensen, Recovery: wakeRecovery}),
		rand: random(seed, wakeStream), solved: -warmUp,
		idle: make([]bool, n), steady: make([]float64, n), felt: make([]float64, n),
	}
}

// advance moves the wakes on by h seconds, to now.
func (w *wakes) advance(now time.Duration, h float64, free Weather, turbines []*turbine) {
	if since := now - w.solved; since >= knot {
		keep := math.Exp(-since.Seconds() / meanderMemory)
		w.meander = keep*w.meander + meanderWidth*math.Sqrt(1-keep*keep)*w.rand.NormFloat64()
		w.solved = now
		for i, t := range turbines {
			w.idle[i] = t.actual.status != statusProducing
		}
		speed := max(free.WindSpeed, stirring)
		for i, left := range w.flow.Speeds(speed, free.Direction+w.meander, w.idle) {
			w.steady[i] = 1 - left/speed
		}
	}
	for i, missing := range w.steady {
		w.felt[i] += (missing - w.felt[i]) * min(h/wakeLag, 1)
	}
}

// shade returns the air that reaches a turbine.
func (w *wakes) shade(turbine int, free Weather) Weather {
	missing := w.felt[turbine]
	added := wakeTI * missing
	free.WindSpeed *= 1 - missing
	free.TI = math.Sqrt(free.TI*free.TI + added*added)
	return free
}
