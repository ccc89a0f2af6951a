package sparkplug

import (
	"math"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

// Field numbers of Payload and Payload.Metric in the specification's schema.
const (
	payloadTimestamp = 1
	payloadMetric    = 2
	payloadSeq       = 3

	metricName       = 1
	metricTimestamp  = 3
	metricType       = 4
	metricHistorical = 5
	metricNull       = 7
	metricLong       = 11
	metricDouble     = 13
	metricBoolean    = 14
	metricString     = 15
)

type dataType uint8

const (
	typeInt64    dataType = 4
	typeUInt64   dataType = 8
	typeDouble   dataType = 10
	typeBoolean  dataType = 11
	typeString   dataType = 12
	typeDateTime dataType = 13
)

// A metric is a name and a value, which is in text for a string and otherwise in bits.
type metric struct {
	name string
	typ  dataType
	null bool
	bits uint64
	text string
}

func double(name string, v float64) metric {
	return metric{name: name, typ: typeDouble, bits: math.Float64bits(v)}
}

func millis(t time.Time) uint64 { return uint64(max(0, t.UnixMilli())) }

func appendVarint(b []byte, field protowire.Number, v uint64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(b, field, protowire.VarintType), v)
}

func appendString(b []byte, field protowire.Number, s string) []byte {
	return protowire.AppendString(protowire.AppendTag(b, field, protowire.BytesType), s)
}

// appendMetrics adds metrics that share a time to a payload.
func appendMetrics(payload []byte, at time.Time, historical bool, metrics ...metric) []byte {
	var b []byte
	for _, m := range metrics {
		b = appendString(b[:0], metricName, m.name)
		b = appendVarint(b, metricTimestamp, millis(at))
		b = appendVarint(b, metricType, uint64(m.typ))
		if historical {
			b = appendVarint(b, metricHistorical, 1)
		}
		switch {
		case m.null:
			b = appendVarint(b, metricNull, 1)
		case m.typ == typeString:
			b = appendString(b, metricString, m.text)
		case m.typ == typeDouble:
			b = protowire.AppendFixed64(protowire.AppendTag(b, metricDouble, protowire.Fixed64Type), m.bits)
		case m.typ == typeBoolean:
			b = appendVarint(b, metricBoolean, m.bits)
		default:
			b = appendVarint(b, metricLong, m.bits)
		}
		payload = protowire.AppendBytes(protowire.AppendTag(payload, payloadMetric, protowire.BytesType), b)
	}
	return payload
}

// AsksRebirth reports whether an NCMD payload sets Node Control/Rebirth to true.
func AsksRebirth(payload []byte) bool {
	asks := false
	whole := eachField(payload, func(field protowire.Number, _ uint64, m []byte) {
		if field != payloadMetric {
			return
		}
		var named, set bool
		whole := eachField(m, func(field protowire.Number, v uint64, b []byte) {
			switch field {
			case metricName:
				named = string(b) == rebirthName
			case metricBoolean:
				set = v != 0
			}
		})
		asks = asks || whole && named && set
	})
	return whole && asks
}

// eachField calls visit with each varint or byte string of a message, and reports
// whether the message was well formed.
func eachField(b []byte, visit func(field protowire.Number, v uint64, b []byte)) bool {
	for len(b) > 0 {
		field, typ, n := protowire.ConsumeTag(b)
		if n < 0 || typ == protowire.StartGroupType { // the schema has no groups
			return false
		}
		b = b[n:]
		if n = protowire.ConsumeFieldValue(field, typ, b); n < 0 {
			return false
		}
		switch typ {
		case protowire.VarintType:
			v, _ := protowire.ConsumeVarint(b)
			visit(field, v, nil)
		case protowire.BytesType:
			v, _ := protowire.ConsumeBytes(b)
			visit(field, 0, v)
		}
		b = b[n:]
	}
	return true
}
