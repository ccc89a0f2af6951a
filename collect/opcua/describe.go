package opcua

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"windedge/collect/opcua/internal/channel"
)

const longestValue = 40 // characters that a listing shows

// describe reads the value and the unit of each variable.
func describe(ctx context.Context, s *session, limit int, entries []*entry) ([]Variable, error) {
	type query struct {
		node *ua.NodeID
		take func(r reading, encoded []byte)
	}
	var queries []query
	variables := make([]Variable, len(entries))
	for i, e := range entries {
		v := &variables[i]
		v.node = formatNode(e.id, s.namespaces)
		v.Path, v.Node = printable(e.path), printable(v.node)
		queries = append(queries, query{e.id, v.setValue})
		if e.unit != nil {
			queries = append(queries, query{e.unit, v.setUnit})
		}
	}
	err := inBatches(queries, &limit, func(part []query) error {
		var nodes []*ua.NodeID
		for _, q := range part {
			nodes = append(nodes, q.node)
		}
		req, err := channel.Encode(readRequest(nodes...))
		if err != nil {
			return err
		}
		reply, err := s.exchange(ctx, new(channel.Call), req)
		var d decoder
		if err == nil {
			d, err = results(reply, len(part))
		}
		if len(part) == 1 && tooLarge(err) {
			part[0].take(reading{status: ua.StatusBadResponseTooLarge}, nil)
			return nil
		} else if err != nil {
			return err
		}
		for _, q := range part {
			encoded := d.rest
			if r := d.dataValue(scalar); d.err == nil {
				q.take(r, encoded)
			}
		}
		return d.err
	})
	if err != nil {
		return nil, fmt.Errorf("read: %w", err)
	}
	return variables, nil
}

// setValue takes a reading, and the well-formed DataValue that it came from.
func (v *Variable) setValue(r reading, encoded []byte) {
	v.reading = r
	if r.kind != ua.TypeIDNull {
		v.Type = typeName(r.kind)
		if r.length != scalar {
			v.Type += fmt.Sprintf("[%d]", r.length)
		}
	}
	switch {
	case !channel.Good(r.status):
		v.Value = statusName(r.status)
	case r.kind == ua.TypeIDFloat && r.found:
		v.Value = strconv.FormatFloat(r.number, 'g', -1, 32)
	case numeric(r.kind), r.kind == ua.TypeIDString, r.kind == ua.TypeIDDateTime:
		v.Value = showValue(encoded)
	}
}

func showValue(encoded []byte) string {
	var value ua.DataValue
	if err := channel.Guard(func() error { _, err := value.Decode(encoded); return err }); err != nil {
		return ""
	}
	var text string
	switch v := value.Value.Value().(type) {
	case time.Time:
		text = v.Format(time.RFC3339)
	case string, []string:
		text = fmt.Sprintf("%q", v)
	default:
		text = fmt.Sprint(v)
	}
	if runes := []rune(text); len(runes) > longestValue {
		text = string(runes[:longestValue-1]) + "…"
	}
	return text
}

// setUnit takes an EUInformation, or the plain string that some servers have
// in its place.
func (v *Variable) setUnit(r reading, encoded []byte) {
	if !channel.Good(r.status) || r.length != scalar || r.kind == ua.TypeIDNull {
		return
	}
	d := decoder{rest: encoded[2:]} // after the masks of the DataValue and its variant
	var unit []byte
	switch r.kind {
	case ua.TypeIDString:
		unit = d.bytes()
	case ua.TypeIDExtensionObject:
		encoding, body := d.extensionObject()
		if encoding != id.EUInformation_Encoding_DefaultBinary {
			return
		}
		d = decoder{rest: body}
		d.bytes()  // the namespace of the unit's number
		d.uint32() // and the number
		mask := d.byte()
		if mask&ua.LocalizedTextLocale != 0 {
			d.bytes()
		}
		if mask&ua.LocalizedTextText != 0 {
			unit = d.bytes()
		}
	}
	if d.err == nil {
		v.Unit = printable(fmt.Sprintf("%.*s", longestValue, unit))
	}
}
