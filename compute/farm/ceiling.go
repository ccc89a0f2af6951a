package farm

import "math"

// A cap binds only in strong wind, and would take days to show in η. But power that
// keeps meeting one level and never passes it, while the neighbours say that it
// should, is no scatter. Powers are shares of rated power.
const (
	ceilingBand    = 0.01
	ceilingSpare   = 0.03 // that the neighbours must predict above the level, for a window to count
	ceilingShort   = 0.07 // and on average
	ceilingHighest = 0.85 // above it, a small loss at rated wind would look the same
	ceilingWindows = 8
	ceilingHours   = 1.25
)

// A ceiling is a level that a turbine's power has not passed of late, and the
// windows in which it was held there.
type ceiling struct {
	Level        float64
	Since        int64
	N            int
	Hours, Short float64
}

// add takes a window, and the share of the one before.
func (c *ceiling) add(start int64, share, last, predicted, hours float64) {
	wanting := predicted > share+ceilingSpare
	if share > c.Level+ceilingBand || share < c.Level-ceilingBand && wanting && c.N < ceilingWindows/2 && math.Abs(share-last) < ceilingBand {
		*c = ceiling{Level: share}
	}
	if wanting && share >= c.Level-ceilingBand && share > partStop && share <= ceilingHighest {
		if c.N == 0 {
			c.Since = start
		}
		c.N, c.Hours, c.Short = c.N+1, c.Hours+hours, c.Short+hours*(predicted-share)
	}
}

func (c *ceiling) binds() bool {
	return c.N >= ceilingWindows && c.Hours >= ceilingHours && c.Short >= ceilingShort*c.Hours
}

// capFinding books the loss since a ceiling began to bind as a cap's.
func (s *standing) capFinding() *finding {
	f := new(finding)
	for i := len(s.Blocks) - 1; i >= 0 && (f.N == 0 || f.since > s.Ceiling.Since); i-- {
		b := &s.Blocks[i]
		f.merge(b.Sums)
		f.since, b.Capped = b.Start, max(b.Capped, b.Lost, 0)
	}
	s.Cap = float32(s.Ceiling.Level)
	return f
}
