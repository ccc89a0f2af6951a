package synth

import (
	"math"
	"math/rand/v2"
	"time"

	"windedge/compute/internal/angle"
	"windedge/compute/power"
)

// Weather is the mean air at hub height.
type Weather struct {
	WindSpeed   float64 // m/s
	Direction   float64 // ° from north, where the wind comes from
	TI          float64
	Temperature float64 // °C
	Pressure    float64 // hPa
}

const (
	knot = 10 * time.Second // between two computed states of the weather

	prevailing = 250 // °

	// Around an icing fault the temperature is drawn down to frost, over coldLead.
	frost    = -4 // °C
	coldLead = time.Hour
)

// A wander is a smooth random series with a mean of 0 and a deviation of 1: a
// first-order Markov process with a memory of days, seen through a lag of hours.
type wander struct {
	raw, value        float64
	keep, kick, catch float64
}

func newWander(r *rand.Rand, memory, lag time.Duration) wander {
	keep := math.Exp(-knot.Seconds() / memory.Seconds())
	restore := 1 + lag.Seconds()/memory.Seconds() // the variance that the lag takes
	first := r.NormFloat64()
	return wander{first, first, keep, math.Sqrt((1 - keep*keep) * restore), knot.Seconds() / lag.Seconds()}
}

func (w *wander) next(r *rand.Rand) float64 {
	w.raw = w.keep*w.raw + w.kick*r.NormFloat64()
	w.value += w.catch * (w.raw - w.value)
	return w.value
}

// A climate makes the farm's weather.
type climate struct {
	scenario Scenario
	icing    []Fault
	rand     *rand.Rand

	// The length of a vector of two normal parts is Rayleigh distributed, which
	// is Weibull with a shape of 2.
	windA, windB             wander
	direction, warmth, highs wander

	until         time.Duration // when the weather is after
	before, after Weather
	now           Weather
}

func newClimate(s Scenario) *climate {
	const day = 24 * time.Hour
	r := random(s.Seed, 0)
	c := &climate{
		scenario: s, rand: r,
		windA:     newWander(r, 30*time.Hour, time.Hour),
		windB:     newWander(r, 30*time.Hour, time.Hour),
		direction: newWander(r, 2*day, 2*time.Hour),
		warmth:    newWander(r, 3*day, 6*time.Hour),
		highs:     newWander(r, 4*day, 12*time.Hour),
	}
	for _, f := range s.Faults {
		if f.Kind == IcedSensors || f.Kind == BladeIcing {
			c.icing = append(c.icing, f)
		}
	}
	c.compute()
	c.before = c.after // and so it stays through the warm-up
	return c
}

// advance sets the weather for a time that is not before the last.
func (c *climate) advance(t time.Duration) {
	for c.until < t {
		c.before = c.after
		c.until += knot
		c.compute()
	}
	a, b := &c.before, &c.after
	back := float64(c.until-t) / float64(knot)
	c.now = Weather{
		WindSpeed:   b.WindSpeed + back*(a.WindSpeed-b.WindSpeed),
		Direction:   angle.Compass(b.Direction + back*angle.Signed(a.Direction-b.Direction)),
		TI:          b.TI + back*(a.TI-b.TI),
		Temperature: b.Temperature + back*(a.Temperature-b.Temperature),
		Pressure:    b.Pressure + back*(a.Pressure-b.Pressure),
	}
}

// compute sets the weather at the next knot.
func (c *climate) compute() {
	s, r := &c.scenario, c.rand
	days := float64(s.Start.Add(c.until).Unix()) / 86400 // since a 1 January
	season := -math.Cos(2 * math.Pi * (days - 20) / 365.2425)
	hour := -math.Cos(2 * math.Pi * (days - 3.0/24)) // coldest at 03:00 UTC
	c.after = Weather{
		WindSpeed:   s.MeanWind * math.Sqrt(2/math.Pi) * math.Hypot(c.windA.next(r), c.windB.next(r)),
		Direction:   angle.Compass(prevailing + 70*c.direction.next(r)),
		TI:          s.TI,
		Temperature: 10 + 7*season + 3*hour + 3*c.warmth.next(r),
		Pressure:    power.StandardPressure(s.RotorDiameter) + 9*c.highs.next(r),
	}
	if cold := frost + 0.5*hour; cold < c.after.Temperature {
		c.after.Temperature += c.chill() * (cold - c.after.Temperature)
	}
	if s.Script != nil {
		s.Script(c.until, &c.after)
	}
}

// chill is 1 during an icing fault, and falls to 0 on either side.
func (c *climate) chill() float64 {
	nearest := coldLead
	for _, f := range c.icing {
		nearest = min(nearest, max(f.At-c.until, c.until-f.end(), 0))
	}
	return 1 - float64(nearest)/float64(coldLead)
}
