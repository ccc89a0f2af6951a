package recorder

import (
	"encoding/binary"
	"math/bits"
)

// A bitWriter appends bits to buf, highest first.
type bitWriter struct {
	buf  []byte
	held uint64
	n    uint // bits in held; under 32 between calls
}

// write appends the low n bits of v, where n is at most 32 and v has no others.
func (w *bitWriter) write(v uint64, n uint) {
	w.held, w.n = w.held<<n|v, w.n+n
	if w.n >= 32 {
		w.n -= 32
		w.buf = binary.BigEndian.AppendUint32(w.buf, uint32(w.held>>w.n))
	}
}

// wide is write for any v, and n up to 64.
func (w *bitWriter) wide(v uint64, n uint) {
	if n > 32 {
		w.write(v>>32&(1<<(n-32)-1), n-32)
		n = 32
	}
	w.write(v&(1<<n-1), n)
}

func (w *bitWriter) flush() {
	if w.n > 0 {
		w.write(0, 32-w.n)
	}
}

// A bitReader reads what a bitWriter wrote. Past the end it gives zeros, and
// sets short.
type bitReader struct {
	buf   []byte
	at    uint // in bits
	short bool
}

func (r *bitReader) read(n uint) (v uint64) {
	for n > 0 {
		if r.at/8 >= uint(len(r.buf)) {
			r.short = true
			return 0
		}
		left := 8 - r.at%8
		take := min(left, n)
		v = v<<take | uint64(r.buf[r.at/8]>>(left-take))&(1<<take-1)
		r.at, n = r.at+take, n-take
	}
	return v
}

// escape is the run of ones that says that a value follows in full.
const escape = 14

// A rice codes a series of differences by Rice's code, with a parameter that
// follows their recent size.
type rice struct {
	size uint64 // about four times the mean
}

func (c *rice) parameter() uint { return uint(bits.Len64(c.size >> 3)) }

func (c *rice) learn(u uint64) {
	u = min(u, 1<<60)
	if c.size == 0 {
		c.size = 4 * u
	} else {
		c.size += u - c.size>>2
	}
}

// put writes d, or else the escape, and reports which.
func (c *rice) put(w *bitWriter, d int64) bool {
	u, k := zigzag(d), c.parameter()
	c.learn(u)
	q := u >> k
	if q >= escape {
		w.write(1<<escape-1, escape)
		return false
	}
	w.write(1<<(q+1)-2, uint(q)+1)
	w.wide(u, k)
	return true
}

// get reads a difference, or else the escape. After an escape the caller passes
// the difference to learn, as put did.
func (c *rice) get(r *bitReader) (d int64, ok bool) {
	var q uint64
	for r.read(1) == 1 {
		if q++; q == escape {
			return 0, false
		}
	}
	k := c.parameter()
	u := q<<k | r.read(k)
	c.learn(u)
	return int64(u>>1) ^ -int64(u&1), true
}

func zigzag(d int64) uint64 { return uint64(d<<1 ^ d>>63) }
