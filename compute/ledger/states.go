package ledger

import (
	"math"
	"slices"
	"time"

	"windedge/compute/record"
	"windedge/compute/signal"
)

// cellKWh is the unit of a published state curve's sums: energy, and LPP.
const cellKWh = 0.01

// The quantities that state curves relate.
const (
	axisWind = iota
	axisPower
	axisRotor
	axisTorque
	axisPitch
	axisCount
)

// The state curves, as indices of relations.
const (
	windPower = iota
	rotorTorque
	windPitch
	rotorPitch
	pitchTorque
	windRotor
)

var relations = [...]struct {
	name string
	x, y int
}{
	windPower:   {"wind_power", axisWind, axisPower},
	rotorTorque: {"rotor_torque", axisRotor, axisTorque},
	windPitch:   {"wind_pitch", axisWind, axisPitch},
	rotorPitch:  {"rotor_pitch", axisRotor, axisPitch},
	pitchTorque: {"pitch_torque", axisPitch, axisTorque},
	windRotor:   {"wind_rotor", axisWind, axisRotor},
}

// What a state curve is a histogram of. Its name in the sums is this, a dot, and
// the relation's.
const (
	OfSamples = "samples"
	OfWindows = "windows"
)

// A grid is one axis of the histograms. Values beyond its ends go into the end cells.
type grid struct {
	signal, unit    string
	step            float64
	lowest, highest int
}

// axes lays the grids out by the turbine's size, as rotors' tips all move at much
// the same speed.
func (m *Machine) axes() [axisCount]grid {
	const tipSpeed = 80 // m/s
	diameter := m.RotorDiameter
	if diameter == 0 {
		diameter = 2 * math.Sqrt(m.scale())
	}
	omega := tipSpeed / (diameter / 2)
	top := 35
	if m.RatedPower == 0 {
		top = 200
	}
	return [axisCount]grid{
		axisWind:   {signal.WindSpeed, "m/s", windStep, 0, 70},
		axisPower:  {signal.Power, "kW", m.scale() / 25, -2, top},
		axisRotor:  {signal.RotorSpeed, "rpm", roundStep(omega * 30 / math.Pi / 36), 0, 80},
		axisTorque: {signal.Torque, "kN·m", roundStep(m.scale() / omega / 24), -2, 2 * top},
		axisPitch:  {signal.Pitch, "°", pitchStep, -5, 50},
	}
}

// roundStep returns the round number nearest to v.
func roundStep(v float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(v)))
	best := decade
	for _, f := range [...]float64{2, 2.5, 4, 5, 10} {
		if math.Abs(math.Log(f*decade/v)) < math.Abs(math.Log(best/v)) {
			best = f * decade
		}
	}
	return rounded(best)
}

// A Sample is a turbine's state at one time, in its signals' units. What is not
// known is NaN.
type Sample struct {
	Wind, Power, Rotor, Torque, Pitch float64
	Expected                          float64   // kW, at this wind
	Window                            time.Time // when its window began
}

// A sampler has the histograms of the fast samples at hand.
type sampler struct {
	axes       [axisCount]grid
	histograms [len(relations)]*record.Histogram
	last       [len(relations)]int // the cell of the sample before, which is often the next one's too
}

func (s *sums) sampler(m *Machine, of string) *sampler {
	p := &sampler{axes: m.axes()}
	for i, r := range relations {
		p.histograms[i] = s.histogram(of+"."+r.name, p.axes[r.x].step, p.axes[r.y].step)
	}
	return p
}

// AddSample counts a fast sample that stands for the given time. It allocates only
// when a histogram has more cells than it had on any day before.
func (b *Book) AddSample(m *Machine, s Sample, interval time.Duration) {
	if b.samples == nil {
		b.samples, b.early = b.today().sampler(m, OfSamples), (*sums)(&b.Early).sampler(m, OfSamples)
	}
	if b.Open && !b.Today.From.IsZero() && s.Window.Unix()-b.Day.Unix() >= int64(day/time.Second) {
		b.early.add(s, interval.Seconds())
	} else {
		b.samples.add(s, interval.Seconds())
	}
}

func (b *Book) addStates(m *Machine, w *window) {
	if w.faulty() || !known(w.power) {
		return
	}
	if b.windows == nil {
		b.windows = b.today().sampler(m, OfWindows)
	}
	s := Sample{w.wind, w.power, w.mean(signal.RotorSpeed), w.mean(signal.Torque), w.mean(signal.Pitch), m.Warranted(w.wind), w.start}
	if m.Curve == nil {
		s.Expected = w.expected(m)
	}
	b.windows.add(s, w.seconds)
}

func (p *sampler) add(s Sample, seconds float64) {
	var at [axisCount]int16
	var has [axisCount]bool
	for i, v := range [axisCount]float64{s.Wind, s.Power, s.Rotor, s.Torque, s.Pitch} {
		if g := &p.axes[i]; !math.IsNaN(v) {
			at[i], has[i] = int16(bin(v, g.step, g.lowest, g.highest)), true
		}
	}
	joules := [2]int64{whole(1000 * seconds * s.Power), whole(1000 * seconds * (s.Expected - s.Power))}
	for i := range relations {
		r, h := &relations[i], p.histograms[i]
		if !has[r.x] || !has[r.y] {
			continue
		}
		x, y, k := at[r.x], at[r.y], p.last[i]
		if k >= len(h.Cells) || h.Cells[k].X != x || h.Cells[k].Y != y {
			k = cellAt(h, x, y)
		}
		p.last[i] = k
		addPoints(&h.Cells[k], 1, joules)
	}
}

// whole rounds v, and gives 0 for what no turbine can mean.
func whole(v float64) int64 {
	if !(math.Abs(v) < 1e15) {
		return 0
	}
	return int64(math.Floor(v + 0.5))
}

// histogram returns the named histogram, made with the given steps or moved to
// them: a turbine's figures can be changed in the middle of a day.
func (s *sums) histogram(name string, xStep, yStep float64) *record.Histogram {
	old := s.Histograms[name]
	if old != nil && old.XStep == xStep && old.YStep == yStep {
		return old
	}
	if s.Histograms == nil {
		s.Histograms = map[string]*record.Histogram{}
	}
	h := &record.Histogram{XStep: xStep, YStep: yStep}
	if old != nil {
		mergeCells(h, old)
	}
	s.Histograms[name] = h
	return h
}

func addCell(h *record.Histogram, c record.Cell) {
	k := cellAt(h, c.X, c.Y)
	addPoints(&h.Cells[k], c.Points, c.Sums)
}

func addPoints(c *record.Cell, points int64, sums [2]int64) {
	c.Points, c.Sums[0], c.Sums[1] = c.Points+points, c.Sums[0]+sums[0], c.Sums[1]+sums[1]
}

// cellAt returns the index of a cell, and makes an empty one if there is none.
func cellAt(h *record.Histogram, x, y int16) int {
	low, high := 0, len(h.Cells)
	for low < high {
		middle := (low + high) / 2
		if o := &h.Cells[middle]; o.X < x || o.X == x && o.Y < y {
			low = middle + 1
		} else {
			high = middle
		}
	}
	if low == len(h.Cells) || h.Cells[low].X != x || h.Cells[low].Y != y {
		h.Cells = slices.Insert(h.Cells, low, record.Cell{X: x, Y: y})
	}
	return low
}

// mergeCells adds each cell of from to the one of into that holds its middle.
func mergeCells(into, from *record.Histogram) {
	const reach = 1000
	for _, c := range from.Cells {
		c.X = int16(bin(float64(c.X)*from.XStep, into.XStep, -reach, reach))
		c.Y = int16(bin(float64(c.Y)*from.YStep, into.YStep, -reach, reach))
		if c.Points > 0 {
			addCell(into, c)
		}
	}
}
