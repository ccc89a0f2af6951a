// Package cadence finds the interval of a series of stamps, in bounded memory
// and unmoved by gaps, duplicates and jitter.
package cadence

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// A Meter is given a series' stamps in order, in nanoseconds.
type Meter struct {
	Count       int64 // of different stamps
	First, Last int64
	Early       []int64 // the first few stamps

	bins   []bin
	recent int // the bin of the last step
	streak int64
}

// A bin holds the steps between stamps that are within about a tenth of each other.
type bin struct {
	key           uint64
	count, sum    int64
	least, most   int64
	longestStreak int64
}

func (b bin) mean() float64 { return float64(b.sum) / float64(b.count) }

// Add takes the next stamp.
func (m *Meter) Add(t int64) {
	step := t - m.Last
	if step == 0 && m.Count > 0 {
		return
	}
	if m.Count++; m.Count <= 9 {
		m.Early = append(m.Early, t)
	}
	if m.Last = t; m.Count == 1 {
		m.First = t
		return
	}
	key := math.Float64bits(float64(step)) >> 49 // the exponent and three more bits
	if len(m.bins) == 0 || m.bins[m.recent].key != key {
		m.streak = 0
		if m.recent = slices.IndexFunc(m.bins, func(b bin) bool { return b.key == key }); m.recent < 0 {
			m.recent = len(m.bins)
			m.bins = append(m.bins, bin{key: key, least: step})
		}
	}
	b := &m.bins[m.recent]
	m.streak++
	b.count++
	b.sum += step
	b.least, b.most, b.longestStreak = min(b.least, step), max(b.most, step), max(b.longestStreak, m.streak)
}

// A Cadence is what a Meter found. It is zero for a lone stamp.
type Cadence struct {
	Interval time.Duration
	Steady   float64       // the share of steps that are one interval
	OnGrid   float64       // the share that are a whole number of intervals
	Other    time.Duration // another interval that was kept for a long stretch, or 0
}

// Cadence returns the interval. likely is one to try when the stamps are so
// sparse that few are neighbours.
func (m *Meter) Cadence(likely time.Duration) Cadence {
	if m.Count < 2 {
		return Cadence{}
	}
	bins := slices.SortedFunc(slices.Values(m.bins), func(a, b bin) int { return cmp.Compare(a.key, b.key) })
	steps := m.Count - 1
	median, short := quantile(bins, (steps+1)/2), quantile(bins, (steps+9)/10)
	step := median
	if onGrid(bins, median) < 0.9 {
		for _, s := range []float64{short, float64(likely)} {
			if s < 0.6*median && s > median/6.5 && onGrid(bins, s) >= 0.9 {
				step = s
				break
			}
		}
	}
	// In a sum of neighbouring steps the jitter of all but the ends cancels.
	var c Cadence
	core := bin{least: math.MaxInt64}
	for _, b := range bins {
		if ratio := b.mean() / step; ratio > 0.45 && ratio < 1.55 {
			core.count, core.sum = core.count+b.count, core.sum+b.sum
			core.least, core.most = min(core.least, b.least), max(core.most, b.most)
		} else if b.longestStreak >= 30 && c.Other == 0 {
			c.Other = round(b.mean(), b.mean()/100)
		}
	}
	doubt := 0.0
	if core.count > 0 {
		step = core.mean()
		doubt = float64(core.most-core.least) * math.Sqrt(float64(steps-core.count+1)) / float64(core.count)
	}
	c.Interval = round(step, min(doubt, step/20))
	c.Steady, c.OnGrid = float64(core.count)/float64(steps), onGrid(bins, float64(c.Interval))
	return c
}

func quantile(bins []bin, rank int64) float64 {
	for _, b := range bins {
		if rank -= b.count; rank <= 0 {
			return b.mean()
		}
	}
	return 0
}

func onGrid(bins []bin, step float64) float64 {
	var on, all int64
	for _, b := range bins {
		ratio := b.mean() / step
		if all += b.count; ratio > 8 || ratio > 0.5 && math.Abs(ratio-math.Round(ratio)) < 0.1 {
			on += b.count
		}
	}
	return float64(on) / float64(all)
}

// round returns the interval that a logger would have been set to, if there is
// one within doubt of the measured one.
func round(nanos, doubt float64) time.Duration {
	for _, minutes := range []float64{1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 360, 720, 1440} {
		if d := minutes * 60e9; math.Abs(nanos-d) < d/20 {
			return time.Duration(d)
		}
	}
	decade := math.Pow(10, math.Floor(math.Log10(nanos)))
	for _, d := range []float64{math.Round(nanos/decade) * decade, 1e9 / math.Round(1e9/nanos), math.Round(nanos/decade*10) * decade / 10} {
		if math.Abs(nanos-d) <= doubt {
			return time.Duration(math.Round(d))
		}
	}
	return time.Duration(math.Round(nanos))
}
