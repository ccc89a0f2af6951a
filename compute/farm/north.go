package farm

import (
	"fmt"
	"math"
	"slices"
	"time"

	"windedge/compute/internal/angle"
	"windedge/compute/record"
)

const (
	readings     = 72 // in a block, whose median is one estimate of an offset
	firstTrust   = 12 // readings from which an offset is applied
	blocksLearnt = 20 // after which it is held
	readingEvery = 10 * time.Minute

	// agree is how near the others' median a direction must be to count as a reference, in °.
	agree = 15
)

// A compass follows one member's direction against the others'.
type compass struct {
	Known   bool
	Offset  float64 // °, that it reads too high
	Applied bool    // which is enough to correct
	Blocks  int
	Fresh   int       // readings since the last block
	Recent  []reading // the latest, oldest first
	Last    float64   // its direction at the latest of them
}

// A reading is a direction less the others', and less the member's own before.
type reading struct {
	At         int64
	Diff, Turn float32
}

func (c *compass) trusted() bool { return c.Blocks > 0 || len(c.Recent) >= firstTrust }

func (c *compass) correction() float64 {
	if c.Applied {
		return c.Offset
	}
	return 0
}

// watchNorth follows each direction against the other producing turbines'.
func (m *Monitor) watchNorth(w *window) {
	var voters []*member
	var raw, corrected []float64
	for _, t := range m.turbines {
		if o := &w.Seen[t.index]; known(o.Direction) && (t.producing(o) || !known(o.Power) && o.Speed > 4) {
			raw = append(raw, o.Direction)
			if t.Compass.Known {
				voters, corrected = append(voters, t), append(corrected, o.Direction-t.Compass.Offset)
			}
		}
	}
	first := !slices.ContainsFunc(m.turbines, func(t *member) bool { return t.Compass.Known })
	if len(raw) == 0 || len(voters) == 0 && !first {
		return
	}
	centre := angle.Median(corrected)
	if first {
		centre = angle.Median(raw)
	}
	var read []*member
	for _, who := range m.members {
		o, c := &w.Seen[who.index], &who.Compass
		isTurbine := who.index < len(m.turbines)
		if !known(o.Direction) || isTurbine && known(o.Power) && !who.producing(o) {
			continue
		}
		if !c.Known {
			c.Known, c.Offset, c.Last = true, angle.Signed(o.Direction-centre), o.Direction
		} else if n := len(c.Recent); c.Blocks > 0 && n > 0 && time.Duration(w.Start-c.Recent[n-1].At) < readingEvery {
			continue
		} else if others := consensus(who, voters, corrected, centre); known(others) {
			c.read(w.Start, o.Direction, others)
			read = append(read, who)
		}
	}
	m.rebase()
	m.findSteps(read, len(voters))
	for _, who := range read {
		if c, size := &who.Compass, math.Abs(who.Compass.Offset); m.Rebased && c.trusted() {
			limit := m.site.Settings.NorthLimit
			c.Applied = size > limit || c.Applied && size > 0.8*limit
		}
	}
}

// consensus is the mean of the voters other than who, leaving out strays.
func consensus(who *member, voters []*member, corrected []float64, centre float64) float64 {
	var near, all []float64
	for i, d := range corrected {
		if voters[i] != who {
			if all = append(all, d); math.Abs(angle.Signed(d-centre)) <= agree {
				near = append(near, d)
			}
		}
	}
	if len(near) == 0 {
		return angle.Median(all)
	}
	return angle.Mean(near)
}

func (c *compass) read(at int64, direction, others float64) {
	if len(c.Recent) == readings {
		c.Recent = slices.Delete(c.Recent, 0, 1)
	}
	c.Recent = append(c.Recent, reading{at, float32(angle.Signed(direction - others)), float32(angle.Signed(direction - c.Last))})
	c.Last = direction
	c.Fresh++
	if c.Blocks == 0 {
		// Only part of the way, as the others move too: two would change places for ever.
		c.Offset = angle.Signed(c.Offset + c.departure(c.Recent)/2)
	}
}

// departure is the median of readings, less the offset.
func (c *compass) departure(of []reading) float64 {
	diffs := make([]float64, len(of))
	for i, r := range of {
		diffs[i] = float64(r.Diff)
	}
	centre := angle.Mean(diffs)
	for i, d := range diffs {
		diffs[i] = angle.Signed(d - centre)
	}
	slices.Sort(diffs)
	if d := angle.Signed(centre + quantile(diffs, 0.5) - c.Offset); known(d) {
		return d
	}
	return 0
}

// rebase fixes north, once, where most of the turbines have it.
func (m *Monitor) rebase() {
	if m.Rebased || !slices.ContainsFunc(m.members, func(t *member) bool { return len(t.Compass.Recent) >= 2*firstTrust }) {
		return
	}
	var offsets []float64
	for _, t := range m.turbines {
		if t.Compass.Known {
			offsets = append(offsets, t.Compass.Offset)
		}
	}
	var most []float64
	for _, a := range offsets {
		near := slices.DeleteFunc(slices.Clone(offsets), func(b float64) bool { return math.Abs(angle.Signed(a-b)) > m.site.Settings.NorthLimit })
		if len(near) > len(most) {
			most = near
		}
	}
	north := angle.Mean(most)
	for _, who := range m.members {
		c := &who.Compass
		c.Offset = angle.Signed(c.Offset - north)
		for i := range c.Recent {
			c.Recent[i].Diff = float32(angle.Signed(float64(c.Recent[i].Diff) - north))
		}
	}
	m.Rebased = true
}

// findSteps raises north_shift for each turbine whose offset has changed, and
// refines the offsets of the others.
func (m *Monitor) findSteps(read []*member, voters int) {
	type step struct {
		who  *member
		size float64
		from int
	}
	var steps []step
	for _, who := range read {
		c := &who.Compass
		if size, from := c.step(m.site.Settings.NorthLimit); size != 0 && who.index < len(m.turbines) {
			steps = append(steps, step{who, size, from})
		} else if c.Fresh >= readings {
			c.refine(m.site.Settings.NorthLimit, who.index >= len(m.turbines))
		}
	}
	if voters == 2 && len(steps) == 2 {
		// Each of two turbines sees the other's step as its own. It was the one that turned.
		turned := func(s step) float64 { return float64(s.who.Compass.Recent[s.from].Turn) * s.size }
		if turned(steps[0]) < turned(steps[1]) {
			steps[0], steps[1] = steps[1], steps[0]
		}
		steps[1].who.Compass.Recent, steps[1].who.Compass.Fresh, steps = nil, 0, steps[:1]
	}
	for _, s := range steps {
		c := &s.who.Compass
		m.event(s.who, c.Recent[s.from].At, record.Record{Event: &record.Event{
			Name: record.NorthShift, State: record.Begin, Step: record.Number(s.size),
			Detail: fmt.Sprintf("its direction has turned by %+.0f° against its neighbours'", s.size),
		}})
		c.Offset, c.Blocks, c.Fresh, c.Recent = angle.Signed(c.Offset+s.size), 1, 0, nil
	}
}

// step returns the size of a step that nearly all recent readings show, or 0, and
// the first of them to do so.
func (c *compass) step(limit float64) (size float64, from int) {
	if c.Blocks == 0 || len(c.Recent) < readings || math.Abs(angle.Signed(float64(c.Recent[readings-1].Diff)-c.Offset)) <= limit {
		return 0, 0
	}
	if size = c.departure(c.Recent); math.Abs(size) <= limit {
		return 0, 0
	}
	// Going back from the latest, the step is where those that show it lead by most.
	showing, lead, most := 0, 0, 0
	for i, r := range slices.Backward(c.Recent) {
		if lead--; math.Abs(angle.Signed(float64(r.Diff)-c.Offset-size)) < math.Abs(size)/2 {
			showing, lead = showing+1, lead+2
		}
		if lead > most {
			most, from = lead, i
		}
	}
	if showing < readings*9/10 {
		return 0, 0
	}
	return c.departure(c.Recent[from:]), from
}

// refine averages a block into the offset, unless a step may be under way. A
// mast's is never held, as no event tells of its steps.
func (c *compass) refine(limit float64, mast bool) {
	c.Fresh = 0
	d := c.departure(c.Recent)
	if mast || c.Blocks == 0 || c.Blocks < blocksLearnt && math.Abs(d) < limit/2 {
		c.Blocks = min(c.Blocks+1, blocksLearnt)
		c.Offset = angle.Signed(c.Offset + d/float64(max(c.Blocks, 2)))
	}
}
