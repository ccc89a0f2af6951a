package modbus

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// A Tag is the Modbus keys of one entry in [source.tags].
type Tag struct {
	Holding  *int `toml:"holding"`
	Input    *int `toml:"input"`
	Coil     *int `toml:"coil"`
	Discrete *int `toml:"discrete"`
	Register *int `toml:"register"` // as manuals give it, such as 40001

	Type    string    `toml:"type"`
	Order   string    `toml:"order"`
	Bit     *int      `toml:"bit"`     // 0 is the least significant
	Missing []float64 `toml:"missing"` // raw values that mean "no reading"
}

// Check reports what is wrong with the tag, in a source with the given options.
func (t Tag) Check(o Options, report func(key, problem string)) { t.point(o, report) }

// Modulus is the number of raw values of an integer tag, by which a counter
// wraps. It is 0 for a float or a bit.
func (t Tag) Modulus() float64 {
	typ, err := parseType(t.Type)
	e, place, _ := t.place(wire)
	if err != nil || e.key == "" || place.table.holdsBits() || t.Bit != nil || typ.class == float || typ.class == boolean {
		return 0
	}
	return math.Ldexp(1, 16*typ.registers)
}

// A table is one of a unit's four address spaces, by the function that reads it.
type table byte

const (
	coils table = iota + 1
	discretes
	holdings
	inputs
)

func (t table) holdsBits() bool { return t == coils || t == discretes }

func (t table) String() string { return [...]string{"", "coil", "discrete", "holding", "input"}[t] }

// A place is an address as it goes on the wire.
type place struct {
	table   table
	address int
}

func (p place) String() string { return fmt.Sprintf("%v %d", p.table, p.address) }

// fromManual reads an address whose first digit names its table and whose other
// four or five count from 1.
func fromManual(n int) (place, bool) {
	for _, t := range []struct {
		table table
		digit int
	}{{coils, 0}, {discretes, 1}, {inputs, 3}, {holdings, 4}} {
		if rest := n - t.digit*10_000; rest >= 1 && rest <= 9999 {
			return place{t.table, rest - 1}, true
		}
		if rest := n - t.digit*100_000; t.table != coils && rest >= 1 && rest <= 65536 {
			return place{t.table, rest - 1}, true
		}
	}
	return place{}, false
}

// An entry is a tag's address as the user wrote it.
type entry struct {
	key     string
	written int
}

// entry returns the tag's address key. The table is 0 for the key register.
func (t Tag) entry() (e entry, in table, err error) {
	for i, address := range []*int{t.Register, t.Coil, t.Discrete, t.Holding, t.Input} {
		if address == nil {
			continue
		}
		key := cmp.Or(table(i).String(), "register")
		if e.key != "" {
			return entry{key: key}, in, fmt.Errorf("a tag has one address, but this has both %s and %s", e.key, key)
		}
		e, in = entry{key, *address}, table(i)
	}
	if e.key == "" {
		err = errors.New("the address is missing (give holding, input, coil, discrete or register)")
	}
	return e, in, err
}

// place returns the tag's address, as written and as on the wire. On an error
// the table is still set if it is known.
func (t Tag) place(addressing string) (e entry, p place, err error) {
	if e, p.table, err = t.entry(); err != nil {
		return e, p, err
	}
	n := e.written
	numbered, isManual := fromManual(n)
	switch {
	case t.Register != nil:
		if !isManual {
			return e, p, fmt.Errorf("%d is not an address as manuals give them (use 40001 or 400001 and up for holding registers, 30001 or 300001 for input registers, 10001 or 100001 for discrete inputs, 1 to 9999 for coils)", n)
		}
		return e, numbered, nil
	case addressing == manual && p.table != coils:
		if numbered.table != p.table {
			first := map[table]int{discretes: 10001, inputs: 30001, holdings: 40001}[p.table]
			return e, p, fmt.Errorf("with addressing = %q, %s addresses start at %d or %d, and %d is not one", manual, e.key, first, (first-1)*10+1, n)
		}
		return e, numbered, nil
	}
	first := 0
	if addressing == oneBased || addressing == manual {
		first = 1
	}
	if p.address = n - first; p.address >= 0 && p.address <= 65535 {
		return e, p, nil
	}
	if numbered.table == p.table {
		return e, p, fmt.Errorf("%d is beyond the last address (if it is the manual's number, write register = %d)", n, n)
	}
	return e, p, fmt.Errorf("%d is not an address (use %d to %d)", n, first, first+65535)
}

// A point is a checked tag: where its value is and how to decode it.
type point struct {
	entry
	place
	format
}

// end is the address after the point's last.
func (p point) end() int { return p.address + p.registers }

// point resolves the tag, and reports its faults.
func (t Tag) point(o Options, report func(key, problem string)) point {
	e, place, err := t.place(o.addressing())
	if err != nil {
		report(e.key, err.Error())
	}
	p := point{entry: e, place: place, format: t.format(o, place.table.holdsBits(), report)}
	if err == nil && p.end() > 65536 {
		report(e.key, fmt.Sprintf("a %s at wire address %d would run past the last register, 65535", p.name, p.address))
	}
	if o.MaxRegisters > 0 && p.registers > o.MaxRegisters {
		report("type", fmt.Sprintf("a %s takes %d registers, more than the source's max_registers", p.name, p.registers))
	}
	return p
}

// hint says what to try if the device refuses the point's address.
func (p point) hint(o Options) string {
	switch numbered, _ := fromManual(p.written); {
	case p.key == "register" || o.addressing() == manual:
		return "is it in this unit's register list?"
	case numbered.table == p.table && p.table != coils:
		return fmt.Sprintf("if %d is the manual's number, write register = %[1]d, or set addressing = %q", p.written, manual)
	case o.addressing() == oneBased:
		return "is the manual's numbering really 1-based?"
	}
	return fmt.Sprintf("is the manual's numbering 1-based? Then set addressing = %q", oneBased)
}

// format resolves the keys that say how to decode the tag.
func (t Tag) format(o Options, isBit bool, report func(key, problem string)) format {
	typ, err := parseType(t.Type)
	if err != nil {
		report("type", err.Error())
		return format{valueType: typ}
	}
	if isBit {
		switch {
		case t.Type == "" || typ.class == boolean:
		case t.Register != nil:
			report("type", fmt.Sprintf("register %d is a coil or discrete input, which is one bit (if it is a holding or input register, write holding = %[1]d or input = %[1]d)", *t.Register))
		default:
			report("type", "a coil or discrete input is one bit (remove type)")
		}
		if t.Bit != nil {
			report("bit", "a coil or discrete input is one bit already (remove bit)")
		}
		if len(t.Missing) > 0 {
			report("missing", "a coil or discrete input has no value to spare for \"no reading\" (remove missing)")
		}
		return format{valueType: typeBool, bit: wholeValue}
	}

	f := format{valueType: typ, bit: wholeValue, missing: t.Missing}
	if f.order, err = parseOrder(cmp.Or(t.Order, o.ByteOrder)); err != nil && t.Order != "" {
		report("order", err.Error())
	}
	switch {
	case t.Bit == nil:
	case typ.class == float:
		report("bit", "a float has no bits to pick (use an integer type)")
	case *t.Bit < 0 || *t.Bit >= 16*typ.registers:
		report("bit", fmt.Sprintf("a %s has bits 0 to %d, counted from the least significant", typ.name, 16*typ.registers-1))
	default:
		f.bit = *t.Bit
	}
	span := math.Ldexp(1, 16*typ.registers)
	for _, m := range t.Missing {
		if typ.class != float && (m != math.Trunc(m) || m < -span/2 || m > span-1) {
			report("missing", fmt.Sprintf("a %s cannot hold %v (give the raw value, before any scale)", typ.name, m))
		}
	}
	return f
}
