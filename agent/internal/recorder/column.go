package recorder

import (
	"math"

	"windedge/collect"
)

// A form is how a value is turned into an integer whose differences are small.
// The first two undo the tag's scale, to get at what the controller sent.
type form uint64

const (
	missing form = iota
	integer
	single
	double
)

var widths = [...]uint{missing: 0, integer: 64, single: 32, double: 64}

// A column codes one signal's values, exactly. Each is a 0 if it repeats the
// last; or else a 1 and its difference from the last in the same form; or else a
// 1, the escape, a form and the value in full.
type column struct {
	scale collect.Scale
	form  form
	last  int64
	value float64
	rice  rice
}

func newColumn(scale collect.Scale) column { return column{scale: scale, value: math.NaN()} }

// pack returns v in form f, and whether unpack gives it back exactly.
func (c *column) pack(f form, v float64) (n int64, exact bool) {
	switch raw := (v - c.scale.Offset) / c.scale.Factor; f {
	case missing:
		return 0, math.IsNaN(v)
	case integer:
		if !(math.Abs(raw) < 1<<53) {
			return 0, false
		}
		n = int64(math.Round(raw))
	case single:
		n = int64(math.Float32bits(float32(raw)))
		n = n>>31 | n<<1&math.MaxUint32 // the sign last, so a value that crosses zero stays near
	default:
		n = int64(math.Float64bits(v))
	}
	return n, c.unpack(f, n) == v
}

func (c *column) unpack(f form, n int64) float64 {
	switch f {
	case missing:
		return math.NaN()
	case integer:
		return c.scale.Apply(float64(n))
	case single:
		return c.scale.Apply(float64(math.Float32frombits(uint32(n)>>1 | uint32(n)<<31)))
	}
	return math.Float64frombits(uint64(n))
}

func (c *column) put(w *bitWriter, v float64) {
	if v == c.value || math.IsNaN(v) && c.form == missing {
		w.write(0, 1)
		return
	}
	w.write(1, 1)
	n, exact := c.pack(c.form, v)
	switch {
	case !exact:
		w.write(1<<escape-1, escape)
		was := c.form
		for c.form = missing; ; c.form++ {
			if n, exact = c.pack(c.form, v); exact {
				break
			}
		}
		if c.form != missing && was != missing {
			c.rice = rice{}
		}
		fallthrough
	case !c.rice.put(w, n-c.last):
		w.write(uint64(c.form), 2)
		w.wide(uint64(n), widths[c.form])
	}
	c.last, c.value = n, v
}

func (c *column) get(r *bitReader) float64 {
	if r.read(1) == 0 {
		return c.value
	}
	d, ok := c.rice.get(r)
	n := c.last + d
	if !ok {
		was := c.form
		c.form = form(r.read(2))
		n = int64(r.read(widths[c.form]))
		if c.form == was {
			c.rice.learn(zigzag(n - c.last))
		} else if c.form != missing && was != missing {
			c.rice = rice{}
		}
	}
	c.last, c.value = n, c.unpack(c.form, n)
	return c.value
}
