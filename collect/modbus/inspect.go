package modbus

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"windedge/collect"
)

// A Detail is what commissioning wants to know about one tag's reading.
type Detail struct {
	Address string        // as on the wire, such as "holding 0"
	Raw     []byte        // in the order received; nil if none were
	Took    time.Duration // by the request that held the tag; 0 if none was sent
}

// Inspect is Read, with a Detail for each tag even when there is an error.
func (s *Source) Inspect(ctx context.Context, sample *collect.Sample) ([]Detail, error) {
	details := make([]Detail, len(s.fields))
	for _, f := range s.fields {
		details[f.slot].Address = f.place.String()
		if f.bit != wholeValue {
			details[f.slot].Address += fmt.Sprint(" bit ", f.bit)
		}
	}
	s.trace = func(b *block, data []byte, took time.Duration) {
		for _, f := range b.fields {
			d, at := &details[f.slot], f.address-b.address
			d.Took = took
			switch {
			case data == nil:
			case f.table.holdsBits():
				d.Raw = []byte{bitAt(data, at)}
			default:
				d.Raw = bytes.Clone(data[2*at : 2*(at+f.registers)])
			}
		}
	}
	defer func() { s.trace = nil }()
	return details, s.Read(ctx, sample)
}

// An Alternative is what a tag would read if some of its keys were different.
type Alternative struct {
	Keys    string // as they would be written, such as `order = "CDAB"`
	Changes int    // how many keys those are
	Shift   int    // by how much the address differs: −1, 0 or 1
	Value   float64
}

// Alternatives returns what a tag would read but for the usual mistakes: another
// byte order, an address that is off by one, or the wrong sign. It takes the
// tag's Detail and fault from Inspect, and asks the device for the registers on
// either side. There are none for a bit, or a fault that they could not explain.
func (s *Source) Alternatives(ctx context.Context, slot int, d Detail, fault error) []Alternative {
	var f field
	for _, f = range s.fields {
		if f.slot == slot {
			break
		}
	}
	explicable := fault == nil || fault == errNotFinite || errors.Is(fault, illegalAddress) || errors.Is(fault, illegalValue)
	if !explicable || f.class == boolean || f.bit != wholeValue {
		return nil
	}
	var shifted []Alternative
	for _, shift := range []int{-1, 1} {
		b := block{place: place{f.table, f.address + shift}, count: f.registers}
		if b.address >= 0 && b.address+b.count <= 65536 && s.request(ctx, &b) == nil {
			shifted = append(shifted, f.variants(shift, s.call.data)...)
		}
	}
	// Few devices swap the bytes of a single register.
	if f.registers == 1 {
		return append(shifted, f.variants(0, d.Raw)...)
	}
	return append(f.variants(0, d.Raw), shifted...)
}

// variants decodes the registers at the point's address plus shift in each way
// but the configured one.
func (p point) variants(shift int, data []byte) []Alternative {
	if data == nil {
		return nil
	}
	var variants []Alternative
	try := func(f format, keys ...string) {
		if shift != 0 {
			keys = append([]string{fmt.Sprintf("%s = %d", p.key, p.written+shift)}, keys...)
		}
		if v, err := f.decode(data); err == nil && len(keys) > 0 {
			variants = append(variants, Alternative{strings.Join(keys, ", "), len(keys), shift, v})
		}
	}
	try(p.format)
	if p.class == unsigned {
		f := p.format
		f.valueType, _ = parseType(strings.TrimPrefix(p.name, "u"))
		try(f, fmt.Sprintf("type = %q", f.name))
	}
	// The commonest mistake comes first. One register has no words to swap.
	for _, swap := range []order{swapWords, swapBytes | swapWords, swapBytes} {
		if p.registers > 1 || swap == swapBytes {
			f := p.format
			f.order ^= swap
			try(f, fmt.Sprintf("order = %q", orderNames[f.order][0]))
		}
	}
	return variants
}
