package ledger

import (
	"math"

	"windedge/compute/record"
)

// Plots are the parts of a period's sums that are for drawing.
type Plots struct {
	StateCurves []StateCurve `json:"state_curves,omitempty"` // those of the samples first

	WindShares [][2]float64 `json:"wind_shares,omitempty"` // the middle of each 0.5 m/s, and its share of the time
	Rose       []Petal      `json:"rose,omitempty"`

	// A signal's mean, and its mean deviation within valid windows.
	PitchDeviation [][2]float64 `json:"pitch_deviation,omitempty"`
	RotorDeviation [][2]float64 `json:"rotor_deviation,omitempty"`
}

// A Petal is one sector of the wind rose.
type Petal struct {
	Direction float64              `json:"direction"`
	Shares    [roseClasses]float64 `json:"shares"` // of all time: from 0, 4, 8, 12 and 16 m/s
}

// A StateCurve is a histogram of one quantity against another.
type StateCurve struct {
	Name   string `json:"name"` // such as wind_power
	Of     string `json:"of"`   // OfSamples or OfWindows
	X      Axis   `json:"x"`
	Y      Axis   `json:"y"`
	HasLPP bool   `json:"has_lpp"` // whether anything said what power to expect

	// Cells with points in them: x and y of the middle, points, energy and LPP in kWh.
	Cells  [][5]float64 `json:"cells"`
	Theory []Line       `json:"theory,omitempty"`
}

// An Axis runs over the cells that have points, from edge to edge.
type Axis struct {
	Signal string  `json:"signal"`
	Unit   string  `json:"unit"`
	Step   float64 `json:"step"` // a cell's width
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
}

// A Line is what theory expects of a state curve. It may leave the axes.
type Line struct {
	Name   string       `json:"name"`
	Points [][2]float64 `json:"points"`
}

// Plots returns a period's histograms and distributions.
func (m *Machine) Plots(period *record.Sums) (p Plots) {
	s := (*sums)(period)
	rotor := s.rotor(m, s.curve(m))
	for _, of := range []string{OfSamples, OfWindows} {
		for i := range relations {
			if c := s.stateCurve(m, of, i); len(c.Cells) > 0 {
				c.Theory = rotor.theory(i)
				p.StateCurves = append(p.StateCurves, c)
			}
		}
	}
	seconds := total(s.Tables[tabWind]).at(0)
	for key, r := range rows(s.Tables[tabWind]) {
		p.WindShares = append(p.WindShares, xy(float64(key)*windStep, r.at(0)/seconds))
	}
	seconds = total(s.Tables[tabRose]).at(0)
	for sector := 0; sector < sectorCount && seconds > 0; sector++ {
		petal := Petal{Direction: float64(sector * sectorWidth)}
		for class := range petal.Shares {
			petal.Shares[class] = rounded(s.row(tabRose, 10*sector+class).at(0) / seconds)
		}
		p.Rose = append(p.Rose, petal)
	}
	for key, r := range rows(s.Tables[tabPitch]) {
		p.PitchDeviation = append(p.PitchDeviation, xy(float64(key)*pitchStep, r.at(1)/r.at(0)))
	}
	for _, r := range rows(s.Tables[tabRotor]) {
		p.RotorDeviation = append(p.RotorDeviation, xy(r.at(1)/r.at(0), r.at(2)/r.at(0)))
	}
	return p
}

func xy(x, y float64) [2]float64 { return [2]float64{rounded(x), rounded(y)} }

// The columns of a state curve's cells.
const (
	cellX = iota
	cellY
	cellPoints
	cellEnergy
	cellLPP
)

func (s *sums) stateCurve(m *Machine, of string, relation int) StateCurve {
	r, axes := relations[relation], m.axes()
	c := StateCurve{Name: r.name, Of: of}
	h := s.Histograms[of+"."+r.name]
	if h == nil {
		return c
	}
	c.X = Axis{axes[r.x].signal, axes[r.x].unit, h.XStep, math.Inf(1), math.Inf(-1)}
	c.Y = Axis{axes[r.y].signal, axes[r.y].unit, h.YStep, math.Inf(1), math.Inf(-1)}
	// Dividing by a whole number leaves the short decimal that multiplying would not.
	middle := func(a *Axis, index int16) float64 {
		v := math.Round(float64(index)*a.Step*1e6) / 1e6
		a.Min, a.Max = min(a.Min, v-a.Step/2), max(a.Max, v+a.Step/2)
		return v
	}
	for _, cell := range h.Cells {
		c.Cells = append(c.Cells, [5]float64{
			middle(&c.X, cell.X), middle(&c.Y, cell.Y), float64(cell.Points), float64(cell.Sums[0]) / (1 / cellKWh), float64(cell.Sums[1]) / (1 / cellKWh),
		})
		c.HasLPP = c.HasLPP || cell.Sums[1] != 0
	}
	return c
}

// Cloud returns the figures of the cells whose middles lie inside a polygon, whose
// corners are in the axes' units.
func (c *StateCurve) Cloud(polygon [][2]float64) record.Cloud {
	var all, in [5]float64
	for _, cell := range c.Cells {
		row(all[:]).plus(cell[:]...)
		if inside(polygon, cell[cellX], cell[cellY]) {
			row(in[:]).plus(cell[:]...)
		}
	}
	out := record.Cloud{
		Curve: c.Name, Of: c.Of, Polygon: polygon,
		Points: int64(in[cellPoints]), PointShare: rounded(in[cellPoints] / all[cellPoints]),
		EnergyKWh: rounded(in[cellEnergy]), EnergyShare: ratio(in[cellEnergy], all[cellEnergy]),
	}
	if c.HasLPP {
		out.LPP, out.LPPT, out.LPPC = number(in[cellLPP]), ratio(in[cellLPP], all[cellEnergy]), ratio(in[cellLPP], in[cellEnergy])
	}
	return out
}

// inside applies the even-odd rule.
func inside(polygon [][2]float64, x, y float64) bool {
	in := false
	for i, a := range polygon {
		b := polygon[(i+1)%len(polygon)]
		if (a[1] > y) != (b[1] > y) && x < a[0]+(y-a[1])*(b[0]-a[0])/(b[1]-a[1]) {
			in = !in
		}
	}
	return in
}
