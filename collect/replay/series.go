package replay

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"windedge/collect/replay/internal/cadence"
	"windedge/collect/replay/internal/header"
	"windedge/compute/signal"
)

// A spooled row is its group's index, then a float64 for each cell. An empty
// cell is this NaN: unlike a bad value, it may just mean a slower signal.
const blank = 0x7ff8_0000_b1a2_c000

// A series is one signal of one asset, from whatever files.
type series struct {
	asset  *asset
	name   string
	slots  [4]slot // by header.Statistic
	worded bool
	zero   bool   // it has had that value
	source *group // the first that had it

	stamps      cadence.Meter
	first, last int64   // of its numbers
	mate        *series // toward the one that stands for all that share a row

	feed, place int // feed is none if it is not replayed
}

// A slot is one statistic of a series.
type slot struct {
	given bool // it has had a number
	time  int64
	value float64
	from  *file
}

// A group is the cells that a file's rows hold for one asset.
type group struct {
	index uint32
	file  *file
	asset *asset
	cells []cell
	whole bool // a row had them all
}

// A cell is a pick for one asset.
type cell struct {
	column         int
	factor, offset float64
	usual          float64 // a number smaller than this is no marker
	markers        []float64
	state, worded  bool
	series         *series
	statistic      header.Statistic
}

// usualMarkers are what loggers write for no value.
var usualMarkers = []float64{-999, -999.9, -999.99, 9999, -9999, 9999.9, -9999.9, 9999.99, -9999.99, 99999, -99999, 999999, -999999}

// connect makes a route's rows fill the named asset's series.
func (r *reading) connect(to *route, name string, p *pick) error {
	a, err := r.assets.get(name, true)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(to.groups, func(g *group) bool { return g.asset == a })
	if i < 0 {
		g := &group{index: uint32(len(r.groups)), file: r.file, asset: a}
		i, to.groups, r.groups = len(to.groups), append(to.groups, g), append(r.groups, g)
	}
	g, s := to.groups[i], a.series[p.signal]
	if s == nil {
		if len(r.series) == maxSeries {
			return fmt.Errorf("more than %d signals, counting each asset's", maxSeries)
		}
		s = &series{asset: a, name: p.signal, source: g, first: math.MaxInt64, last: math.MinInt64, feed: none}
		s.forget()
		a.series[p.signal], r.series = s, append(r.series, s)
	}
	s.worded = s.worded || p.worded
	spec := r.site.Spec(a.id, p.signal)
	c := cell{
		column: p.column, factor: p.factor, offset: p.offset, usual: math.Inf(1), markers: r.markers(spec, p.factor),
		state: p.worded || spec.Kind == signal.State, worded: p.worded && p.signal != signal.Curtailed, series: s, statistic: p.statistic,
	}
	if r.file.tall != nil {
		c.column = r.file.tall.value
	}
	for _, m := range c.markers {
		c.usual = min(c.usual, math.Abs(m))
	}
	g.cells = append(g.cells, c)
	return nil
}

// markers returns the numbers that mean no value in a column: not a code or a
// count, nor a power that the asset can have.
func (d *Data) markers(spec signal.Spec, factor float64) []float64 {
	switch {
	case d.options.Missing != nil:
		return d.options.Missing
	case spec.Kind == signal.Counter, spec.Kind == signal.State && spec.Name != signal.Curtailed:
		return []float64{-999, -9999, -99999}
	case spec.Unit != "kW":
		return usualMarkers
	}
	low, high := spec.Min, spec.Max
	if math.IsInf(high, 0) {
		low, high = -5, 5000
	}
	return slices.DeleteFunc(slices.Clone(usualMarkers), func(m float64) bool { return m*factor >= max(low, -5) && m*factor <= high })
}

func (s *series) forget() {
	s.stamps = cadence.Meter{}
	for i := range s.slots {
		s.slots[i].time = math.MinInt64
	}
}

// observe notes a cell that is not empty, and reports whether it is later than
// the last.
func (c *cell) observe(t int64, v float64) bool {
	s := c.series
	slot := &s.slots[c.statistic]
	later := t > slot.time
	slot.time = t
	if later && c.statistic == header.Mean {
		s.stamps.Add(t)
	}
	if isNumber(v) {
		if slot.given = true; c.statistic == header.Mean {
			s.first, s.last, s.zero = min(s.first, t), max(s.last, t), s.zero || v == 0
		}
	}
	return later
}

// link notes which series a row has together.
func (g *group) link(cells [][]byte, filled int) {
	var first *series
	for _, c := range g.cells {
		if len(cells[c.column]) == 0 {
			continue
		}
		if root := c.series.root(); first == nil {
			first = root
		} else if root != first {
			root.mate = first
		}
	}
	g.whole = filled == len(g.cells)
}

// isQuietAlarm reports whether the series is of alarms, in a column that is never
// 0 and so is empty for none.
func (s *series) isQuietAlarm() bool {
	return s.name == signal.Alarm && !s.zero && s.source.file.tall == nil
}

func (s *series) root() *series {
	for s.mate != nil {
		s = s.mate
	}
	return s
}

func (d *Data) groupOf(payload []byte) *group { return d.groups[binary.LittleEndian.Uint32(payload)] }

func cellBits(payload []byte, i int) uint64 { return binary.LittleEndian.Uint64(payload[4+8*i:]) }
