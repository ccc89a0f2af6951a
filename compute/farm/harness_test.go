package farm

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"windedge/compute/power"
	"windedge/compute/record"
	"windedge/compute/signal"
	"windedge/compute/wake"
)

const (
	tenMinutes = 10 * time.Minute
	day        = 144 // windows
	rated      = 5000
	diameter   = 126
)

var epoch = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func at(window int) time.Time { return epoch.Add(time.Duration(window) * tenMinutes) }

// testCurve is that of a 5 MW rotor with a power coefficient of 0.45.
var testCurve = func() *power.Curve {
	var points []power.Point
	for v := 3.0; v <= 25; v += 0.5 {
		free := 0.5 * 1.225 * math.Pi / 4 * diameter * diameter * 0.45 * v * v * v / 1000
		kW := math.Pow(math.Pow(free, -10)+math.Pow(rated, -10), -0.1)
		points = append(points, power.Point{WindSpeed: v, Power: kW, Ct: 0.8 * math.Pow(kW/free, 1.1)})
	}
	c, _ := power.NewCurve(points)
	return c
}()

// gridSite has n turbines in columns of the given depth. The columns run from 207°
// with 6.3 diameters between turbines, and stand 4.2 diameters apart.
func gridSite(n, depth int) Site {
	s := Site{Window: tenMinutes, Learn: 20 * 24 * time.Hour, Settings: DefaultSettings()}
	sin, cos := math.Sincos(27 * math.Pi / 180)
	for i := range n {
		down, across := 6.3*diameter*float64(i%depth), 4.2*diameter*float64(i/depth)
		s.Turbines = append(s.Turbines, Member{
			Names: []string{fmt.Sprintf("T%02d", i)}, Origin: Local, Placed: true, X: down*sin + across*cos, Y: down*cos - across*sin,
			Height: 90, Rated: rated, Diameter: diameter, Curve: testCurve,
		})
	}
	return s
}

// A wander is a process of unit variance that forgets over so many hours.
type wander struct{ x float64 }

func (w *wander) next(r *rand.Rand, hours float64) float64 {
	keep := math.Exp(-tenMinutes.Hours() / hours)
	w.x = keep*w.x + math.Sqrt(1-keep*keep)*r.NormFloat64()
	return w.x
}

func uniform(normal float64) float64 { return math.Erfc(-normal/math.Sqrt2) / 2 }

// A world makes a farm's ten-minute means. Its wakes are Jensen's, which the
// monitor does not use; they drift, and recover as the stability changes. Each
// rotor's wind is off by 2.5 % at random and by 1.5 % for hours on end, which is
// 7.5 % and 4.5 % of its power.
type world struct {
	rand   *rand.Rand
	flows  []*wake.Flow // by stability
	sector bool         // 5 to 13.5 m/s within 15° of the columns; else any wind
	idle   []bool

	speed, direction, stability wander
	own                         []wander
	heading                     float64
}

func newWorld(s Site, seed uint64, sector bool) *world {
	w := &world{rand: rand.New(rand.NewPCG(seed, 6)), sector: sector, own: make([]wander, len(s.Turbines)), idle: make([]bool, len(s.Turbines))}
	var layout []wake.Turbine
	for _, t := range s.Turbines {
		layout = append(layout, wake.Turbine{X: t.X, Y: t.Y, Diameter: diameter, Curve: testCurve})
	}
	for _, k := range []float64{0.03, 0.037, 0.045, 0.055, 0.07} {
		w.flows = append(w.flows, wake.NewFlow(layout, wake.Model{Name: wake.Jensen, Recovery: k, Drift: 2.5, FurtherDrift: 1}))
	}
	return w
}

// means are one turbine's in one window. NaN is a signal that it does not give.
type means struct {
	power, speed, direction float64
	flags                   []string
}

func (w *world) next() []means {
	r := w.rand
	speed, direction := 5+8.5*uniform(w.speed.next(r, 10)), 192+30*uniform(w.direction.next(r, 4))
	if !w.sector {
		w.heading += 6 * r.NormFloat64()
		speed, direction = 9.5*math.Sqrt(-math.Log(1-uniform(w.speed.x))), w.heading
	}
	flow := w.flows[int(uniform(w.stability.next(r, 6))*float64(len(w.flows)))]
	out := make([]means, len(w.own))
	const looks = 3 // at the direction, as it wanders within the window
	for i := range looks {
		for t, v := range flow.Speeds(speed, direction+4*float64(i-1)+1.5*r.NormFloat64(), w.idle) {
			out[t].speed += v / looks
		}
	}
	for t := range out {
		v := out[t].speed * (1 + 0.025*r.NormFloat64() + 0.015*w.own[t].next(r, 3))
		out[t] = means{speed: max(v+0.46*r.NormFloat64(), 0), direction: math.Mod(math.Mod(direction+3.6*r.NormFloat64(), 360)+360, 360)}
		if kW := testCurve.At(v); kW > 0 && !w.idle[t] {
			out[t].power = kW
		}
	}
	return out
}

func (w *world) run(windows int) (all [][]means) {
	for range windows {
		all = append(all, w.next())
	}
	return all
}

func summary(id string, window int, v means) record.Record {
	s := &record.Summary{Signals: map[string]record.Statistics{}, Flags: v.flags}
	for i, mean := range [...]float64{v.power, v.speed, v.direction} {
		if known(mean) {
			s.Signals[[...]string{signal.Power, signal.WindSpeed, signal.WindDirection}[i]] = record.Statistics{Mean: &mean}
		}
	}
	return record.Record{Kind: record.KindSummary, Asset: id, Start: at(window), Seconds: new(600.0), Summary: s}
}

// A rig is a monitor and what it has emitted.
type rig struct {
	*Monitor
	window int // the next
	farm   record.Record
	farms  int
	events []record.Record
}

func newRig(s Site) *rig {
	r := new(rig)
	r.Monitor = New(s, func(made record.Record) {
		if made.Farm != nil {
			r.farm, r.farms = made, r.farms+1
		} else if made.Event != nil {
			r.events = append(r.events, made)
		}
	})
	return r
}

// A fault changes one window's means.
type fault func(window []means)

func scaled(turbine int, by float64) fault { return func(w []means) { w[turbine].power *= by } }

func capped(turbine int, share float64) fault {
	return func(w []means) { w[turbine].power = min(w[turbine].power, share*rated) }
}

func (r *rig) step(window []means, faults ...fault) {
	window = slices.Clone(window)
	for _, f := range faults {
		f(window)
	}
	for i, v := range window {
		r.Add(summary(r.members[i].id(), r.window, v))
	}
	r.window++
	r.Advance(at(r.window))
}

func (r *rig) run(windows [][]means, faults ...fault) {
	for _, w := range windows {
		r.step(w, faults...)
	}
}

// restarted returns a new monitor of a site with this one's state.
func (r *rig) restarted(t testing.TB, s Site) *rig {
	t.Helper()
	next := newRig(s)
	if err := next.Load(r.Save(nil)); err != nil {
		t.Fatal(err)
	}
	next.window = r.window
	return next
}

// begun returns the turbines for which an event has begun, in order.
func (r *rig) begun(name string) (ids []string) {
	for _, e := range r.events {
		if e.Name == name && e.State == record.Begin {
			ids = append(ids, e.Asset)
		}
	}
	return ids
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, within)
	}
}

func value(p *float64) float64 {
	if p == nil {
		return nan
	}
	return *p
}

// long leaves a test of many windows out of a short run, as under an emulator.
func long(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes many windows")
	}
}
