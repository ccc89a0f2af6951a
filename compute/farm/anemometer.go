package farm

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"windedge/compute/internal/angle"
	"windedge/compute/record"
)

const (
	leastR2      = 0.7
	slopeLimit   = 0.05
	usualShear   = 0.14 // for what the heights predict
	checkHours   = 7 * 24
	checkWind    = 3 // m/s
	checkSectors = 12
)

// A check compares a turbine's anemometer, y, with a neighbour's or a mast's, x.
// Its sums fade over checkHours.
type check struct {
	Reference           string
	N, X, Y, XX, XY, YY float64 // while both stand in free wind
	Learned             float64 // the slope when learning ended, if it was trusted

	// For filling gaps, waked or not.
	SectorX, SectorY [checkSectors]float32
}

// chooseChecks checks a turbine against its references and the masts.
func (m *Monitor) chooseChecks(t *member) {
	t.checked = slices.DeleteFunc(slices.Concat(t.references, m.masts), func(r *member) bool { return r == nil })
	stored := t.Checks
	t.Checks = make([]check, len(t.checked))
	for k, ref := range t.checked {
		if i := slices.IndexFunc(stored, func(c check) bool { return slices.Contains(ref.Names, c.Reference) }); i >= 0 {
			t.Checks[k] = stored[i]
		}
		t.Checks[k].Reference = ref.id()
	}
}

func checkSector(direction float64) int {
	return int(math.Round(angle.Compass(direction)*checkSectors/360)) % checkSectors
}

func (m *Monitor) crossCheck(v *view) {
	keep := 1 - m.hours/checkHours
	for _, t := range m.turbines {
		own := &v.seen[t.index]
		for k, ref := range t.checked {
			// A rotor that stands changes what the anemometer behind it reads.
			theirs := &v.seen[ref.index]
			x, y, c := theirs.Speed, own.Speed, &t.Checks[k]
			if !known(x+y) || max(x, y) < checkWind || own.Held || theirs.Held || own.Iced || theirs.Iced || own.Power <= 0 || theirs.Power <= 0 {
				continue
			}
			if known(v.frame) && !t.Drifting && !ref.Drifting {
				s := checkSector(v.frame)
				c.SectorX[s], c.SectorY[s] = float32(keep)*c.SectorX[s]+float32(m.hours*x), float32(keep)*c.SectorY[s]+float32(m.hours*y)
			}
			if h := m.hours; !v.waked[t.index] && !v.waked[ref.index] {
				c.N, c.X, c.Y = keep*c.N+h, keep*c.X+h*x, keep*c.Y+h*y
				c.XX, c.XY, c.YY = keep*c.XX+h*x*x, keep*c.XY+h*x*y, keep*c.YY+h*y*y
			}
		}
		m.judgeAnemometer(t, v.start)
	}
}

// checkFigures returns the slope over what the heights predict, and R². They are NaN
// until there is half a day of data.
func (t *member) checkFigures(k int) (slope, r2 float64) {
	c, ref := &t.Checks[k], t.checked[k]
	if c.N < 12 {
		return nan, nan
	}
	if slope = c.Y / c.X; t.Height > 0 && ref.Height > 0 {
		slope /= math.Pow(t.Height/ref.Height, usualShear)
	}
	xy := c.N*c.XY - c.X*c.Y
	return slope, xy * xy / ((c.N*c.XX - c.X*c.X) * (c.N*c.YY - c.Y*c.Y))
}

func trusted(slope, r2 float64) bool { return r2 > leastR2 && math.Abs(slope-1) <= slopeLimit }

func (t *member) fixSlopes() {
	for k := range t.Checks {
		if slope, r2 := t.checkFigures(k); trusted(slope, r2) {
			t.Checks[k].Learned = record.Round(slope)
		}
	}
}

// judgeAnemometer names a turbine whose pairs, once trusted, have drifted out the
// same way. One pair cannot say which of its two has.
func (m *Monitor) judgeAnemometer(t *member, start int64) {
	var pairs, back int
	var out [2][]string // reading low, and high
	for k, ref := range t.checked {
		slope, r2 := t.checkFigures(k)
		learned := t.Checks[k].Learned
		if learned == 0 || !known(slope) || ref.Drifting {
			continue
		}
		pairs++
		switch drift := slope/learned - 1; {
		case math.Abs(drift) <= 0.6*slopeLimit:
			back++
		case trusted(slope, r2) || math.Abs(drift) <= slopeLimit || t.Checks[k].N < checkHours/4:
		case drift < 0:
			out[0] = append(out[0], ref.id())
		default:
			out[1] = append(out[1], ref.id())
		}
	}
	if t.Drifting && 2*back > pairs {
		m.clearDrift(t, start+m.window, false)
	}
	for way, against := range out {
		if !t.Drifting && len(against) >= 2 && 4*len(against) >= 3*pairs {
			t.Drifting, t.DriftSince = true, start
			m.event(t, start, record.Record{Event: &record.Event{
				Name: record.AnemometerDrift, State: record.Begin,
				Detail: fmt.Sprintf("it has come to read over %.0f %% %s against %s", 100*slopeLimit, [2]string{"low", "high"}[way], strings.Join(against, ", ")),
			}})
		}
	}
}

func (m *Monitor) clearDrift(t *member, at int64, truncated bool) {
	t.Drifting = false
	m.event(t, t.DriftSince, record.Record{
		Seconds: new(time.Duration(at - t.DriftSince).Seconds()),
		Event:   &record.Event{Name: record.AnemometerDrift, State: record.End, Truncated: truncated},
	})
}

// fill returns a wind speed for a turbine whose own is faulty: from the neighbour
// that correlates best, else from a mast. from is nil if there is none.
func (m *Monitor) fill(v *view, t *member) (speed float64, from *member) {
	speed, best := nan, 0.0
	for k, ref := range t.checked {
		c := &t.Checks[k]
		slope, r2 := t.checkFigures(k)
		rank, isMast := 1+r2, ref.index >= len(m.turbines)
		if isMast {
			rank = r2
		}
		if ref.Drifting || !known(v.seen[ref.index].Speed) || !(rank > best) || !isMast && !trusted(slope, r2) && c.Learned == 0 {
			continue
		}
		ratio := c.Y / c.X
		if t.Drifting {
			ratio *= c.Learned / slope
		}
		if known(v.frame) {
			// With under some hours of a sector, the ratio in free wind counts for more.
			const prior = 30 // m/s·h
			s := checkSector(v.frame)
			ratio = (float64(c.SectorY[s]) + prior*ratio) / (float64(c.SectorX[s]) + prior)
		}
		if r2 > leastR2*leastR2 && (c.Learned != 0 || !t.Drifting) {
			speed, from, best = ratio*v.seen[ref.index].Speed, ref, rank
		}
	}
	return speed, from
}

func (t *member) crossChecks() (out []record.CrossCheck) {
	for k, c := range t.Checks {
		if slope, r2 := t.checkFigures(k); record.Number(slope+r2) != nil {
			out = append(out, record.CrossCheck{Reference: c.Reference, Slope: record.Round(slope), R2: record.Round(r2), Trusted: trusted(slope, r2)})
		}
	}
	return out
}
