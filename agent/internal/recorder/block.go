// Package recorder packs a source's fast samples into compact blocks, without
// loss, and decides which of them are kept around events.
//
// A block stands alone. It is a byte of version; the number of samples as four
// bytes; the signals, each a name and perhaps a scale; then for each sample its
// distance from the last in milliseconds and its values, as columns code them.
package recorder

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"windedge/collect"
	"windedge/store"
)

const (
	version = 1

	fullBlock = 48 << 10 // bytes at which a block is ended

	// longestBlock ends a block at a step of the clock, so that its Start and End
	// are true of all that is in it.
	longestBlock = time.Hour
)

var unscaled = collect.Scale{Factor: 1}

// A Writer packs the samples of one source. It allocates only to end a block.
type Writer struct {
	asset  string
	header []byte
	scales []collect.Scale

	bits       bitWriter
	columns    []column
	gaps       column
	n          uint32
	start, end time.Time
	full       []store.Block
}

// NewWriter returns a writer for samples of the named signals, scaled as given.
func NewWriter(asset string, signals []string, scales []collect.Scale) *Writer {
	header := binary.AppendUvarint([]byte{version, 0, 0, 0, 0}, uint64(len(signals)))
	for i, name := range signals {
		scaled := uint64(0)
		if scales[i] != unscaled {
			scaled = 1
		}
		header = append(binary.AppendUvarint(header, uint64(len(name))<<1|scaled), name...)
		if scaled == 1 {
			header = binary.BigEndian.AppendUint64(header, math.Float64bits(scales[i].Factor))
			header = binary.BigEndian.AppendUint64(header, math.Float64bits(scales[i].Offset))
		}
	}
	return &Writer{asset: asset, header: header, scales: scales, columns: make([]column, len(signals))}
}

// Add packs a sample. t is a whole millisecond. It reports whether that ended a block.
func (w *Writer) Add(t time.Time, values []float64) (ended bool) {
	if w.n > 0 && (len(w.bits.buf) >= fullBlock || t.Before(w.end) || t.Sub(w.start) > longestBlock) {
		w.seal()
		ended = true
	}
	if w.n == 0 {
		w.bits = bitWriter{buf: append(w.bits.buf[:0], w.header...)}
		w.gaps, w.start, w.end = newColumn(unscaled), t, t
		for i := range w.columns {
			w.columns[i] = newColumn(w.scales[i])
		}
	}
	w.gaps.put(&w.bits, float64(t.Sub(w.end).Milliseconds()))
	for i, v := range values {
		w.columns[i].put(&w.bits, v)
	}
	w.n, w.end = w.n+1, t
	return ended
}

func (w *Writer) seal() {
	w.bits.flush()
	data := append([]byte(nil), w.bits.buf...)
	binary.BigEndian.PutUint32(data[1:], w.n)
	w.full = append(w.full, store.Block{Start: w.start, End: w.end, Label: w.asset, Data: data})
	w.n = 0
}

// Ended returns the blocks that have been ended since the last call.
func (w *Writer) Ended() []store.Block {
	full := w.full
	w.full = nil
	return full
}

// Flush is Ended, after ending the open block.
func (w *Writer) Flush() []store.Block {
	if w.n > 0 {
		w.seal()
	}
	return w.Ended()
}

var errDamaged = errors.New("a block of raw samples is damaged")

// A Reader unpacks one block.
type Reader struct {
	Asset   string
	Signals []string

	// The sample that Next read. A bad value is NaN.
	Time   time.Time
	Values []float64

	bits    bitReader
	columns []column
	gaps    column
	left    uint32
}

// NewReader reads a block's header.
func NewReader(b store.Block) (*Reader, error) {
	data := b.Data
	if len(data) < 6 {
		return nil, errDamaged
	}
	if data[0] != version {
		return nil, errors.New("a block of raw samples is of a version that this release does not know")
	}
	r := &Reader{Asset: b.Label, Time: b.Start.UTC(), gaps: newColumn(unscaled), left: binary.BigEndian.Uint32(data[1:])}
	signals, n := binary.Uvarint(data[5:])
	if n <= 0 {
		return nil, errDamaged
	}
	for data = data[5+n:]; signals > 0; signals-- {
		word, n := binary.Uvarint(data)
		length, extra := word>>1, word&1*16
		if n <= 0 || length+extra > uint64(len(data)-n) {
			return nil, errDamaged
		}
		r.Signals, data = append(r.Signals, string(data[n:][:length])), data[n:][length:]
		scale := unscaled
		if extra > 0 {
			scale.Factor = math.Float64frombits(binary.BigEndian.Uint64(data))
			scale.Offset = math.Float64frombits(binary.BigEndian.Uint64(data[8:]))
		}
		r.columns, data = append(r.columns, newColumn(scale)), data[extra:]
	}
	r.bits.buf, r.Values = data, make([]float64, len(r.columns))
	return r, nil
}

// Next reads the next sample. It returns false at the end, or at damage; see Err.
func (r *Reader) Next() bool {
	if r.left == 0 || r.bits.short {
		return false
	}
	r.left--
	r.Time = r.Time.Add(time.Duration(r.gaps.get(&r.bits)) * time.Millisecond)
	for i := range r.columns {
		r.Values[i] = r.columns[i].get(&r.bits)
	}
	return !r.bits.short
}

// Err reports whether the block ended too soon.
func (r *Reader) Err() error {
	if r.bits.short {
		return errDamaged
	}
	return nil
}
