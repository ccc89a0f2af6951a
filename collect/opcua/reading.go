package opcua

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strings"

	"github.com/gopcua/opcua/ua"

	"windedge/collect/opcua/internal/channel"
)

// A reading is what matters here of a DataValue.
type reading struct {
	status ua.StatusCode
	kind   ua.TypeID
	length int  // of an array, or scalar
	found  bool // number is the value, or the element that was asked for
	number float64
}

// widths gives the size in bytes of each type that is a number.
var widths = [...]int{
	ua.TypeIDBoolean: 1, ua.TypeIDSByte: 1, ua.TypeIDByte: 1,
	ua.TypeIDInt16: 2, ua.TypeIDUint16: 2,
	ua.TypeIDInt32: 4, ua.TypeIDUint32: 4, ua.TypeIDFloat: 4,
	ua.TypeIDInt64: 8, ua.TypeIDUint64: 8, ua.TypeIDDouble: 8,
}

func numeric(kind ua.TypeID) bool { return int(kind) < len(widths) && widths[kind] > 0 }

func typeName(kind ua.TypeID) string {
	return strings.Replace(strings.TrimPrefix(kind.String(), "TypeID"), "Uint", "UInt", 1)
}

// A decoder reads the binary encoding (OPC 10000-6, 5.2) of the replies that
// carry values, without allocating. After an error it reads zeros.
type decoder struct {
	rest  []byte
	depth int
	err   error
}

const maxNesting = 100 // of variants in variants

var zeros [8]byte

// take returns count elements of the given width.
func (d *decoder) take(count, width int) []byte {
	if d.err != nil || count > len(d.rest)/width {
		d.err = channel.ErrMalformed
		return zeros[:]
	}
	b := d.rest[:count*width]
	d.rest = d.rest[count*width:]
	return b
}

func (d *decoder) byte() byte     { return d.take(1, 1)[0] }
func (d *decoder) uint32() uint32 { return binary.LittleEndian.Uint32(d.take(1, 4)) }

// length reads that of an array or a string. A null one is empty.
func (d *decoder) length() int {
	n := max(int(int32(d.uint32())), 0)
	if n > len(d.rest) {
		d.err = channel.ErrMalformed
		return 0
	}
	return n
}

func (d *decoder) bytes() []byte { return d.take(d.length(), 1) }

// dataValue reads a DataValue, and of an array the element at index.
func (d *decoder) dataValue(index int) reading {
	var r reading
	mask := d.byte()
	if mask&ua.DataValueValue != 0 {
		r = d.variant(index)
	}
	if mask&ua.DataValueStatusCode != 0 {
		r.status = ua.StatusCode(d.uint32())
	}
	d.take(bits.OnesCount8(mask&(ua.DataValueSourceTimestamp|ua.DataValueServerTimestamp)), 8)
	d.take(bits.OnesCount8(mask&(ua.DataValueSourcePicoseconds|ua.DataValueServerPicoseconds)), 2)
	return r
}

func (d *decoder) variant(index int) reading {
	mask := d.byte()
	r := reading{kind: ua.TypeID(mask & 0x3f), length: scalar}
	if r.kind == ua.TypeIDNull {
		return r
	}
	count := 1
	if mask&ua.VariantArrayValues != 0 {
		count = d.length()
		r.length = count
	}
	if numeric(r.kind) {
		elements := d.take(count, widths[r.kind])
		if d.err == nil && (index == scalar) == (r.length == scalar) && index < count {
			r.number, r.found = number(r.kind, elements[max(index, 0)*widths[r.kind]:]), true
		}
	} else {
		for ; count > 0 && d.err == nil; count-- {
			d.skip(r.kind)
		}
	}
	if mask&ua.VariantArrayDimensions != 0 {
		d.take(d.length(), 4)
	}
	return r
}

func number(kind ua.TypeID, b []byte) float64 {
	le := binary.LittleEndian
	switch kind {
	case ua.TypeIDBoolean:
		return float64(min(b[0], 1))
	case ua.TypeIDSByte:
		return float64(int8(b[0]))
	case ua.TypeIDByte:
		return float64(b[0])
	case ua.TypeIDInt16:
		return float64(int16(le.Uint16(b)))
	case ua.TypeIDUint16:
		return float64(le.Uint16(b))
	case ua.TypeIDInt32:
		return float64(int32(le.Uint32(b)))
	case ua.TypeIDUint32:
		return float64(le.Uint32(b))
	case ua.TypeIDInt64:
		return float64(int64(le.Uint64(b)))
	case ua.TypeIDUint64:
		return float64(le.Uint64(b))
	case ua.TypeIDFloat:
		return float64(math.Float32frombits(le.Uint32(b)))
	}
	return math.Float64frombits(le.Uint64(b))
}

// skip passes over a value that is not a number, so that it costs only its own tag.
func (d *decoder) skip(kind ua.TypeID) {
	switch kind {
	case ua.TypeIDString, ua.TypeIDByteString, ua.TypeIDXMLElement:
		d.bytes()
	case ua.TypeIDStatusCode:
		d.take(1, 4)
	case ua.TypeIDDateTime:
		d.take(1, 8)
	case ua.TypeIDGUID:
		d.take(2, 8)
	case ua.TypeIDNodeID, ua.TypeIDExpandedNodeID:
		d.nodeID()
	case ua.TypeIDQualifiedName:
		d.take(1, 2)
		d.bytes()
	case ua.TypeIDLocalizedText:
		for range bits.OnesCount8(d.byte() & (ua.LocalizedTextLocale | ua.LocalizedTextText)) {
			d.bytes()
		}
	case ua.TypeIDExtensionObject:
		d.extensionObject()
	case ua.TypeIDVariant, ua.TypeIDDataValue:
		if d.depth++; d.depth > maxNesting {
			d.err = channel.ErrMalformed
		} else if kind == ua.TypeIDVariant {
			d.variant(scalar)
		} else {
			d.dataValue(scalar)
		}
		d.depth--
	default:
		d.err = channel.ErrMalformed
	}
}

// nodeID reads a node id, plain or expanded. It returns the number of one of
// the standard's own nodes, and 0 for any other.
func (d *decoder) nodeID() (standard uint32) {
	const hasURI, hasServer = 0x80, 0x40
	mask := d.byte()
	switch ua.NodeIDType(mask &^ (hasURI | hasServer)) {
	case ua.NodeIDTypeTwoByte:
		standard = uint32(d.byte())
	case ua.NodeIDTypeFourByte:
		if b := d.take(3, 1); b[0] == 0 {
			standard = uint32(binary.LittleEndian.Uint16(b[1:]))
		}
	case ua.NodeIDTypeNumeric:
		if b := d.take(6, 1); b[0]|b[1] == 0 {
			standard = binary.LittleEndian.Uint32(b[2:])
		}
	case ua.NodeIDTypeString, ua.NodeIDTypeByteString:
		d.take(1, 2)
		d.bytes()
	case ua.NodeIDTypeGUID:
		d.take(9, 2)
	default:
		d.err = channel.ErrMalformed
	}
	if mask&hasURI != 0 {
		d.bytes()
	}
	if mask&hasServer != 0 {
		d.uint32()
	}
	return standard
}

// extensionObject returns a structure's encoding id and its body.
func (d *decoder) extensionObject() (encoding uint32, body []byte) {
	if encoding = d.nodeID(); d.byte() != ua.ExtensionObjectEmpty {
		body = d.bytes()
	}
	return encoding, body
}
