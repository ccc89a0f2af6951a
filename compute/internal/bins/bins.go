// Package bins sorts windows by wind speed, and keeps the distribution of power
// in each bin, in memory that does not depend on how many there are.
//
// The exported fields of these types are stored in checkpoints by name:
// renaming one changes the stored format.
package bins

import (
	"math"
	"slices"
)

const (
	// binWidth is a bin's, in m/s. A speed goes to the nearest centre, 0 to 30.
	binWidth = 0.5
	count    = 61

	// Power is kept in cells of 0.5 % of rated power, up to 150 %.
	cellsPerRated = 200
	maxCells      = 300
)

// Bins is empty when zero, but for Rated.
type Bins struct {
	Rated float64 // kW; sets the cells' size
	Bins  []Bin   // by speed, as far as the highest so far
}

// A Bin holds the windows of one wind speed.
type Bin struct {
	N       int
	Speed   float64 // summed
	Squares float64 // of power, summed
	First   int     // index of Cells[0] among all cells
	Cells   []Cell
}

// A Cell holds the windows of one power.
type Cell struct {
	N     int
	Power float64 // summed
}

// Add adds a window. It ignores one that lies outside the bins.
func (b *Bins) Add(speed, power float64) {
	i, cell := math.Round(speed/binWidth), math.Floor(power/b.Rated*cellsPerRated)
	if !(i >= 0 && i < count && cell >= 0 && cell < maxCells) {
		return
	}
	bin := b.bin(int(i))
	bin.N++
	bin.Speed += speed
	bin.Squares += power * power
	c := bin.cell(int(cell))
	c.N++
	c.Power += power
}

func (b *Bins) bin(i int) *Bin {
	if more := i + 1 - len(b.Bins); more > 0 {
		b.Bins = append(b.Bins, make([]Bin, more)...)
	}
	return &b.Bins[i]
}

func (b *Bin) cell(i int) *Cell {
	if len(b.Cells) == 0 || b.First < 0 || b.First >= maxCells {
		b.First = i
	}
	if i < b.First {
		b.Cells, b.First = slices.Concat(make([]Cell, b.First-i), b.Cells), i
	}
	if more := i - b.First + 1 - len(b.Cells); more > 0 {
		b.Cells = append(b.Cells, make([]Cell, more)...)
	}
	return &b.Cells[i-b.First]
}

func (c Cell) mean() float64 { return c.Power / float64(c.N) }

// A Mean is a point of the operational curve.
type Mean struct {
	Speed      float64 // m/s
	Power, Std float64 // kW
	N          int     // windows that were kept
}

// Means returns the operational curve of Khatab: in each bin with at least the
// given number of windows, the mean and deviation of those that lie within trim
// deviations of the mean of all.
func (b *Bins) Means(atLeast int, trim float64) []Mean {
	var out []Mean
	for _, bin := range b.Bins {
		if bin.N < max(atLeast, 1) {
			continue
		}
		var sum, between float64
		for _, c := range bin.Cells {
			if c.N > 0 {
				sum, between = sum+c.Power, between+c.Power*c.mean()
			}
		}
		n := float64(bin.N)
		mean := sum / n
		reach := trim * math.Sqrt(max(bin.Squares/n-mean*mean, 0))
		within := max(bin.Squares-between, 0) / n // the variance that cells hide

		var kept, keptSum, keptSquares float64
		for _, c := range bin.Cells {
			if c.N > 0 && math.Abs(c.mean()-mean) <= reach+1e-9*b.Rated {
				kept, keptSum, keptSquares = kept+float64(c.N), keptSum+c.Power, keptSquares+c.Power*c.mean()
			}
		}
		if kept > 0 {
			mean = keptSum / kept
			out = append(out, Mean{bin.Speed / n, mean, math.Sqrt(max(keptSquares/kept-mean*mean, 0) + within), int(kept)})
		}
	}
	return out
}

// A Spread is a point of the reference curve of IEA Wind Task 19.
type Spread struct {
	Speed         float64 // m/s
	P10, P50, P90 float64 // kW
	N             int
}

// Spreads returns the percentiles of each bin with at least the given number of windows.
func (b *Bins) Spreads(atLeast int) []Spread {
	var out []Spread
	size := b.Rated / cellsPerRated
	for _, bin := range b.Bins {
		if bin.N >= max(atLeast, 1) {
			out = append(out, Spread{bin.Speed / float64(bin.N), bin.quantile(0.1, size), bin.quantile(0.5, size), bin.quantile(0.9, size), bin.N})
		}
	}
	return out
}

// quantile takes a cell's windows to be spread evenly about their mean, as widely
// as the cell allows.
func (b *Bin) quantile(q, size float64) float64 {
	rank := q * float64(b.N)
	for i, c := range b.Cells {
		if c.N > 0 && rank <= float64(c.N) {
			low := float64(b.First+i) * size
			half := max(min(c.mean()-low, low+size-c.mean()), 0)
			return c.mean() + half*(2*rank/float64(c.N)-1)
		}
		rank -= float64(c.N)
	}
	return math.NaN()
}
