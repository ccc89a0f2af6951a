package modbus

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

var (
	errMissing   = errors.New(`the device gives a value that means "no reading"`)
	errNotFinite = errors.New("the device gives NaN or infinity")
)

type class byte

const (
	unsigned class = iota
	signed
	float
	boolean
)

type valueType struct {
	name      string
	class     class
	registers int
	aliases   []string // as in PLC programs and register lists
}

var (
	typeUint16 = &valueType{"uint16", unsigned, 1, []string{"u16", "word"}}
	typeBool   = &valueType{"bool", boolean, 1, []string{"bit", "boolean"}}

	valueTypes = []*valueType{
		typeUint16,
		typeBool,
		{"int16", signed, 1, []string{"i16", "s16", "sint16"}},
		{"uint32", unsigned, 2, []string{"u32", "udint", "dword"}},
		{"int32", signed, 2, []string{"i32", "s32", "sint32", "dint"}},
		{"uint64", unsigned, 4, []string{"u64", "ulint", "lword"}},
		{"int64", signed, 4, []string{"i64", "s64", "sint64", "lint"}},
		{"float32", float, 2, []string{"f32", "float", "real"}},
		{"float64", float, 4, []string{"f64", "double", "lreal"}},
	}
)

// parseType returns the named type. For no name, or a wrong one, it is uint16.
func parseType(name string) (*valueType, error) {
	if name == "" {
		return typeUint16, nil
	}
	lower := strings.ToLower(name)
	for _, t := range valueTypes {
		if lower == t.name || slices.Contains(t.aliases, lower) {
			return t, nil
		}
	}
	return typeUint16, fmt.Errorf("%q is not a type (use int16, uint16, int32, uint32, int64, uint64, float32, float64 or bool)", name)
}

// An order says how a value's bytes lie on the wire, as a set of swaps from the
// most significant first.
type order byte

const (
	swapBytes order = 1 << iota // within each register
	swapWords                   // the least significant register first
)

// orderNames holds each order's name, then its spellings for 64 and 16 bits.
var orderNames = [4][]string{
	0:                     {"ABCD", "ABCDEFGH", "AB"},
	swapBytes:             {"BADC", "BADCFEHG", "BA"},
	swapWords:             {"CDAB", "GHEFCDAB"},
	swapBytes | swapWords: {"DCBA", "HGFEDCBA"},
}

func parseOrder(name string) (order, error) {
	for o, names := range orderNames {
		if name == "" || slices.Contains(names, strings.ToUpper(name)) {
			return order(o), nil
		}
	}
	return 0, fmt.Errorf("%q is not a byte order (use ABCD, CDAB, BADC or DCBA, where A is the most significant byte)", name)
}

// wholeValue is the bit of a format that picks none.
const wholeValue = -1

// A format says how registers become a number.
type format struct {
	*valueType
	order   order
	bit     int
	missing []float64
}

// decode returns the value in the registers at the start of data.
func (f *format) decode(data []byte) (float64, error) {
	var raw uint64
	for i := range f.registers {
		if f.order&swapWords != 0 {
			i = f.registers - 1 - i
		}
		high, low := data[2*i], data[2*i+1]
		if f.order&swapBytes != 0 {
			high, low = low, high
		}
		raw = raw<<16 | uint64(high)<<8 | uint64(low)
	}

	var v float64
	switch {
	case f.class == float && f.registers == 2:
		v = float64(math.Float32frombits(uint32(raw)))
	case f.class == float:
		v = math.Float64frombits(raw)
	case f.class == signed:
		v = float64(f.extend(raw))
	default:
		v = float64(raw)
	}
	switch {
	case len(f.missing) > 0 && f.isMissing(raw, v):
		return 0, errMissing
	case math.IsNaN(v) || math.IsInf(v, 0):
		return 0, errNotFinite
	case f.bit != wholeValue:
		return float64(raw >> f.bit & 1), nil
	case f.class == boolean:
		return min(v, 1), nil
	}
	return v, nil
}

// extend reads raw as a two's complement number of the format's width.
func (f *format) extend(raw uint64) int64 {
	unused := 64 - 16*f.registers
	return int64(raw<<unused) >> unused
}

// isMissing matches a marker by value or by bit pattern, since manuals write
// both −32768 and 0x8000.
func (f *format) isMissing(raw uint64, v float64) bool {
	for _, m := range f.missing {
		switch {
		case m == v, m == float64(raw):
			return true
		case f.class != float && m == float64(f.extend(raw)):
			return true
		case f.class == float && f.registers == 2 && float32(m) == float32(v):
			return true
		}
	}
	return false
}
