// Package synth is a synthetic wind farm: weather, turbulence, turbines with
// their controllers, and faults on a schedule. It knows what each turbine would
// have made without its faults, so tests can judge an analysis against the truth.
//
// It is pure. The same scenario, stepped in the same way, gives the same numbers.
// The weather does not depend on the step, and no fault changes the free wind.
package synth

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"windedge/compute"
	"windedge/compute/power"
)

const (
	// longestSubstep keeps the pitch and torque loops stable.
	longestSubstep = 250 * time.Millisecond

	// longestLeap is the span of the controller's own means.
	longestLeap = time.Minute

	// warmUp is run before the start, so that turbines are already producing.
	warmUp = 10 * time.Minute

	maxTurbines = 1000
	spacing     = 5 // rotor diameters, in the default layout
)

// A Scenario describes a farm and what happens to it. Every zero has a default.
type Scenario struct {
	Seed  uint64
	Start time.Time // sets the season and the hour; 1 June 2026, UTC

	// Positions places the turbines, which are named T01, T02 and so on. Without
	// it, Turbines of them [1] stand in a row from south to north.
	Positions []compute.Position
	Turbines  int

	RatedPower    float64 // kW; 2000
	RotorDiameter float64 // m, and also the hub height; 90 at 2000 kW, and in proportion

	MeanWind float64 // m/s, over years; 7.5
	TI       float64 // of ten minutes at the anemometer; 0.1

	// Wakes makes a producing turbine slow and stir the wind behind it.
	Wakes bool

	// Script may change any part of the weather. It is called for every tenth
	// second since the start, in order, and the farm interpolates between calls.
	Script func(elapsed time.Duration, w *Weather)

	Faults []Fault
}

// A Farm is a scenario at one moment. It is not safe for concurrent use.
type Farm struct {
	start    time.Time
	elapsed  time.Duration
	model    *model
	climate  *climate
	wakes    *wakes // nil when off
	turbines []*turbine
}

// New returns the farm at the scenario's start.
func New(s Scenario) (*Farm, error) {
	if err := s.fill(); err != nil {
		return nil, err
	}
	m, err := newModel(s.RatedPower, s.RotorDiameter)
	if err != nil {
		return nil, err
	}
	f := &Farm{start: s.Start, elapsed: -warmUp, model: m}
	byID := make(map[string]*turbine)
	for i, at := range s.Positions {
		t := newTurbine(m, at, s.Seed, i)
		f.turbines, byID[t.asset.ID] = append(f.turbines, t), t
	}
	for _, fault := range s.Faults {
		if err := fault.check(); err != nil {
			return nil, fmt.Errorf("%s on %s: %w", fault.Kind, fault.Turbine, err)
		}
		t := byID[fault.Turbine]
		if t == nil {
			return nil, fmt.Errorf("%s: there is no turbine %q; the last is %s", fault.Kind, fault.Turbine, turbineID(len(byID)-1))
		}
		t.schedule.faults = append(t.schedule.faults, fault)
	}
	f.climate = newClimate(s)
	if s.Wakes {
		f.wakes = newWakes(f.turbines, s.Seed)
	}
	f.Step(warmUp)
	return f, nil
}

// fill puts in the defaults, and checks the result.
func (s *Scenario) fill() error {
	if s.Start.IsZero() {
		s.Start = time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)
	}
	s.Turbines = cmp.Or(len(s.Positions), s.Turbines, 1)
	s.RatedPower = cmp.Or(s.RatedPower, 2000)
	s.RotorDiameter = cmp.Or(s.RotorDiameter, math.Round(90*math.Sqrt(s.RatedPower/2000)))
	s.MeanWind, s.TI = cmp.Or(s.MeanWind, 7.5), cmp.Or(s.TI, 0.1)
	for _, err := range []error{
		within("the number of turbines", float64(s.Turbines), 1, maxTurbines),
		within("rated power in kW", s.RatedPower, 500, 20_000),
		within("rated power in W for each m² of rotor", 1000*s.RatedPower/sweptArea(s.RotorDiameter), 180, 550),
		within("the rotor diameter in m", s.RotorDiameter, 40, 300),
		within("the mean wind in m/s", s.MeanWind, 0, 15),
		within("turbulence intensity", s.TI, 0, 0.4),
	} {
		if err != nil {
			return err
		}
	}
	if len(s.Positions) == 0 {
		s.Positions = make([]compute.Position, s.Turbines)
		for i := range s.Positions {
			s.Positions[i].Y = float64(i) * spacing * s.RotorDiameter
		}
	}
	return nil
}

func within(what string, v, low, high float64) error {
	if v >= low && v <= high {
		return nil
	}
	return fmt.Errorf("%s must be from %g to %g, not %.6g", what, low, high, v)
}

// random returns one of a seed's independent streams.
func random(seed uint64, stream int) *rand.Rand {
	mix := rand.NewPCG(seed, uint64(stream)) // neighbouring seeds must not start alike
	return rand.New(rand.NewPCG(mix.Uint64(), mix.Uint64()))
}

// Step moves the farm on by d, and reads the sensors. It does not allocate.
func (f *Farm) Step(d time.Duration) { f.advance(d, longestSubstep, false) }

// Leap is Step for long spans: a minute costs about what a few seconds do there.
// Rotors have no inertia, and each is found settled in the gust of the moment. So
// the statistics of ten minutes come out alike, but nothing that takes seconds
// shows. The two may be mixed.
func (f *Farm) Leap(d time.Duration) { f.advance(d, longestLeap, true) }

func (f *Farm) advance(d, longest time.Duration, settled bool) {
	if d <= 0 {
		return
	}
	for left := (d + longest - 1) / longest; left > 0; left-- {
		h := d / left
		d -= h
		f.elapsed += h
		f.climate.advance(f.elapsed)
		if f.wakes != nil {
			f.wakes.advance(f.elapsed, h.Seconds(), f.climate.now, f.turbines)
		}
		for i, t := range f.turbines {
			t.step(f.elapsed, h.Seconds(), f.inflow(i), settled)
		}
	}
	for _, t := range f.turbines {
		t.read(f.elapsed)
	}
}

// inflow is the mean air at a turbine.
func (f *Farm) inflow(turbine int) Weather {
	if f.wakes == nil {
		return f.climate.now
	}
	return f.wakes.shade(turbine, f.climate.now)
}

// Now returns the farm's time.
func (f *Farm) Now() time.Time { return f.start.Add(f.elapsed) }

// Weather returns the free weather now, without turbulence.
func (f *Farm) Weather() Weather { return f.climate.now }

// Assets describes the turbines, with their warranted curve. A turbine's index
// here is the one that Values and Truth take.
func (f *Farm) Assets() []compute.Asset {
	assets := make([]compute.Asset, len(f.turbines))
	for i, t := range f.turbines {
		assets[i] = t.asset
	}
	return assets
}

// CurvePoints returns the rows of the warranted curve, with thrust coefficients.
// It holds for ten-minute means at 1.225 kg/m³ and a TI of 0.1.
func (f *Farm) CurvePoints() []power.Point { return append([]power.Point(nil), f.model.points...) }

// Values returns what a turbine's controller shows, in the order of Signals.
// The slice is the farm's own, and the next Step overwrites it.
func (f *Farm) Values(turbine int) []float64 { return f.turbines[turbine].values[:] }

// Truth returns what really goes on at a turbine.
func (f *Farm) Truth(turbine int) Truth { return f.turbines[turbine].truth }
