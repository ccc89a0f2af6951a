package wake

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"windedge/compute/internal/angle"
)

// The grid of a table that is built from a model.
const (
	topSpeed      = 30 // m/s, in steps of 1
	directionStep = 0.5
	directions    = 720
)

// A Table gives each turbine's power by free wind speed and direction. One that
// is built from a model works out each cell when it is first read, so it is not
// safe for concurrent use. An imported one is.
type Table struct {
	speeds, directions []float64     // rising
	cells              [][][]float32 // kW by speed, direction and turbine
	flow               *Flow         // nil for an imported table
	kernels            [][]float64   // by speed: the smoothing over direction
}

// Build returns the table of a layout.
func Build(turbines []Turbine, m Model) *Table {
	t := &Table{flow: NewFlow(turbines, m), cells: make([][][]float32, topSpeed+1)}
	for v := range topSpeed + 1 {
		t.speeds = append(t.speeds, float64(v))
		t.kernels = append(t.kernels, gaussian(m.sigma(float64(v))/directionStep))
	}
	for d := range directions {
		t.directions = append(t.directions, float64(d)*directionStep)
	}
	return t
}

// widestGap is the most by which an imported table's directions may be apart, in
// degrees. Between two that are further apart it says nothing.
const widestGap = 30

// A Wind is a free wind speed in m/s, and the direction that it comes from.
type Wind struct{ Speed, Direction float64 }

// Import returns a table of powers that another tool worked out.
// It needs every combination of its speeds and directions. A NaN is a power
// that was not given.
func Import(powers map[Wind][]float32) (*Table, error) {
	t := new(Table)
	for w := range powers {
		t.speeds, t.directions = append(t.speeds, w.Speed), append(t.directions, w.Direction)
	}
	slices.Sort(t.speeds)
	slices.Sort(t.directions)
	t.speeds, t.directions = slices.Compact(t.speeds), slices.Compact(t.directions)
	if len(t.speeds) < 2 || len(t.directions) < 2 {
		return nil, errors.New("a power table needs at least two wind speeds and two directions")
	}
	for _, v := range t.speeds {
		t.kernels = append(t.kernels, gaussian(0))
		var row [][]float32
		for _, d := range t.directions {
			cell := powers[Wind{v, d}]
			if cell == nil {
				return nil, fmt.Errorf("it has no row for %g m/s from %g° (each speed needs each direction)", v, d)
			}
			row = append(row, cell)
		}
		t.cells = append(t.cells, row)
	}
	return t, nil
}

// Forget frees the cells that have been worked out, if they can be again.
func (t *Table) Forget() {
	if t.flow != nil {
		clear(t.cells)
	}
}

// Axes returns the table's own speeds and directions.
func (t *Table) Axes() (speeds, directions []float64) {
	return slices.Clone(t.speeds), slices.Clone(t.directions)
}

// Power sets kW to each turbine's power, interpolated linearly. It reports false
// for a wind that the table does not cover.
func (t *Table) Power(w Wind, kW []float64) bool {
	if !(w.Speed >= t.speeds[0] && w.Speed <= t.speeds[len(t.speeds)-1]) || math.IsNaN(w.Direction) {
		return false
	}
	v, _ := slices.BinarySearch(t.speeds, w.Speed)
	v = max(v, 1)
	x := (w.Speed - t.speeds[v-1]) / (t.speeds[v] - t.speeds[v-1])

	n := len(t.directions)
	next, exact := slices.BinarySearch(t.directions, angle.Compass(w.Direction))
	before := (next + n - 1) % n
	next %= n
	gap := angle.Compass(t.directions[next] - t.directions[before])
	if gap > widestGap && !exact {
		return false
	}
	y := angle.Compass(w.Direction-t.directions[before]) / gap

	clear(kW)
	t.add(kW, v-1, before, (1-x)*(1-y))
	t.add(kW, v-1, next, (1-x)*y)
	t.add(kW, v, before, x*(1-y))
	t.add(kW, v, next, x*y)
	return true
}

// add adds a share of one cell to kW, smoothed over direction.
func (t *Table) add(kW []float64, v, d int, share float64) {
	if share == 0 {
		return
	}
	kernel, n := t.kernels[v], len(t.directions)
	for k, weight := range kernel {
		for i, p := range t.cell(v, (d+k-len(kernel)/2+n)%n) {
			kW[i] += share * weight * float64(p)
		}
	}
}

// gaussian returns the weights of a smoothing whose width is in steps of direction.
func gaussian(sigma float64) []float64 {
	span, total := int(3.5*sigma), 0.0
	kernel := make([]float64, 2*span+1)
	for k := range kernel {
		kernel[k] = math.Exp(-float64((k-span)*(k-span)) / max(2*sigma*sigma, 1e-9))
		total += kernel[k]
	}
	for k := range kernel {
		kernel[k] /= total
	}
	return kernel
}

func (t *Table) cell(v, d int) []float32 {
	if t.cells[v] == nil {
		t.cells[v] = make([][]float32, len(t.directions))
	}
	cell := &t.cells[v][d]
	if *cell == nil {
		*cell = make([]float32, len(t.flow.turbines))
		for i, speed := range t.flow.Speeds(t.speeds[v], t.directions[d], nil) {
			if p := t.flow.turbines[i].Curve.At(speed); p > 0 {
				(*cell)[i] = float32(p)
			}
		}
	}
	return *cell
}
