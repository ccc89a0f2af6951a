package modbus

import (
	"cmp"
	"slices"
)

// A field is a point with its slot in the sample.
type field struct {
	point
	slot    int
	refusal *refusal // the last that the device gave for it
}

// A block is the fields that one request reads.
type block struct {
	fields []field // in order of address
	place
	count int

	// A block that fails while the unit answers others is set aside, with its
	// fault, and tried again from the poll numbered retry.
	fault    error
	retry    int64
	silences int // timeouts in a row, in polls where the unit answered others
}

func newBlock(fields []field) block {
	b := block{fields: fields, place: fields[0].place}
	for _, f := range fields {
		b.count = max(b.count, f.end()-b.address)
	}
	return b
}

// fields resolves the tags and sorts them by address.
func (d Device) fields(report func(key, problem string)) []field {
	fields := make([]field, len(d.Tags))
	for slot, t := range d.Tags {
		fields[slot] = field{point: t.point(d.Options, report), slot: slot}
	}
	slices.SortStableFunc(fields, func(a, b field) int {
		return cmp.Or(cmp.Compare(a.table, b.table), cmp.Compare(a.address, b.address), cmp.Compare(a.registers, b.registers))
	})
	return fields
}

// plan merges sorted fields into as few requests as the options allow. No value
// is split between two requests, where it could change in between.
func plan(fields []field, o Options) []block {
	var blocks []block
	for len(fields) > 0 {
		first := fields[0]
		most, gap := cmp.Or(o.MaxRegisters, mostRegisters), o.MaxGap
		if first.table.holdsBits() {
			most, gap = 16*most, 16*gap
		}
		n, end := 1, first.end()
		for ; n < len(fields); n++ {
			f := &fields[n]
			if f.table != first.table || f.address > end+gap || f.end()-first.address > most {
				break
			}
			end = max(end, f.end())
		}
		blocks = append(blocks, newBlock(fields[:n]))
		fields = fields[n:]
	}
	return blocks
}

// split parts a block that the device refused: at its widest gap, which is the
// likeliest cause, or else near the middle. It fails when all the fields lie on
// the same registers.
func (b *block) split() (left, right block, ok bool) {
	cut, widest, end := 0, 0, b.address
	offCentre := func(i int) int { return max(i, len(b.fields)-i) }
	for i := 1; i < len(b.fields); i++ {
		before, f := &b.fields[i-1], &b.fields[i]
		end = max(end, before.end())
		if f.address == before.address && f.registers == before.registers {
			continue
		}
		if gap := max(f.address-end, 0); cut == 0 || gap > widest || gap == widest && offCentre(i) < offCentre(cut) {
			cut, widest = i, gap
		}
	}
	if cut == 0 {
		return block{}, block{}, false
	}
	return newBlock(b.fields[:cut]), newBlock(b.fields[cut:]), true
}
