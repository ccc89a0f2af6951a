package sheet

import (
	"math"
	"slices"
	"strings"

	"windedge/agent/config/internal/doc"
	"windedge/agent/config/internal/spell"
	"windedge/collect/table"
)

var (
	bases = map[string]float64{"hex": 1, "dec": 1}

	addressHeading  = heading{key: "the address", names: "address addr modbusaddress registeraddress startaddress adresse register reg modbusregister registernumber", units: bases}
	tableHeading    = heading{key: "the table", names: "table registertype regtype area"}
	functionHeading = heading{key: "the function", names: "function functioncode fc readfunction"}

	directHeadings = []heading{
		{key: "holding", names: "holding holdingregister", units: bases},
		{key: "input", names: "input inputregister", units: bases},
		{key: "coil", names: "coil", units: bases},
		{key: "discrete", names: "discrete discreteinput", units: bases},
	}
)

// tables holds the names of Modbus's four tables, and the function that reads
// each. 4x is read by function 3, and 3x by function 4.
var tables = []struct{ key, function, names string }{
	{"coil", "1", "coil coils 0x readcoils"},
	{"discrete", "2", "discrete discreteinput discreteinputs di 1x readdiscreteinputs"},
	{"holding", "3", "holding holdingregister holdingregisters hr 4x readholdingregisters"},
	{"input", "4", "input inputregister inputregisters ir 3x readinputregisters"},
}

// addresses are the columns of a register list that say where a tag is.
type addresses struct {
	*Sheet
	direct                   []*column // each named for a table
	address, table, function *column
	manual                   bool // address is in the style of 40001
}

func (s *Sheet) findAddresses() *addresses {
	a := &addresses{Sheet: s, direct: s.findAll(directHeadings), address: s.find(addressHeading)}
	if a.table = s.find(tableHeading); a.table == nil {
		a.function = s.find(functionHeading)
	}
	return a
}

// tableOf returns the key of the table that a row names, or "". A bare number
// counts only as a function: as a table, 3 could as well be 3x.
func (a *addresses) tableOf(row table.Row) string {
	// A manual lists the functions that write after the one that reads: 03/06.
	function, _, _ := strings.Cut(strings.ReplaceAll(a.text(row, a.function), ",", "/"), "/")
	name := spell.Fold(a.text(row, a.table) + strings.TrimSuffix(function, ".0"))
	code, isCode := strings.CutPrefix(name, "fc")
	code = strings.TrimLeft(strings.TrimPrefix(code, "0x"), "0")
	for _, t := range tables {
		if slices.Contains(strings.Fields(t.names), name) || code == t.function && (isCode || a.function != nil) {
			return t.key
		}
	}
	return ""
}

// manualTable returns the table that n names if it is in the style of 40001.
func manualTable(n float64) string {
	for key, digit := range map[string]float64{"discrete": 1, "input": 3, "holding": 4} {
		if n > digit*1e4 && n <= digit*1e4+9999 || n > digit*1e5 && n <= digit*1e5+65536 {
			return key
		}
	}
	return ""
}

// settle decides from the whole list how its address column is numbered, and
// reports whether that is clear.
func (a *addresses) settle(rows []table.Row, addressing string) bool {
	if a.address == nil {
		return !a.failed
	}
	named := a.table != nil || a.function != nil
	manual, registers := true, false // all look like 40001; some are 3xxxx or 4xxxx
	example := ""
	for _, row := range rows {
		cell := a.text(row, a.address)
		n, hex, err := a.raw(cell, a.isHex(a.address))
		if err != nil || n != math.Trunc(n) || named && a.tableOf(row) == "coil" {
			continue
		}
		t := manualTable(n)
		registers = registers || t == "input" || t == "holding"
		if manual {
			example = doc.Show(cell)
		}
		manual = manual && !hex && t != "" && (!named || t == a.tableOf(row) || a.tableOf(row) == "")
	}
	headed := strings.Contains(a.Columns[a.address.index].Key, "reg") && !strings.Contains(a.Columns[a.address.index].Key, "addr")
	switch {
	case example == "" || named && (!manual || addressing != ""):
	case !named && manual && (registers || headed) && (addressing == "" || strings.EqualFold(addressing, "manual")), named && headed:
		a.manual = true
	case named:
		a.fail(a.HeaderLine, `%s: %s could be a manual's number or the address on the wire (set addressing = "manual" or "wire" in the source)`, a.name(a.address), example)
	default:
		a.fail(a.HeaderLine, "%s: %s does not say which table it is in (name the column holding or input, or add a column table)", a.name(a.address), example)
	}
	return !a.failed
}

// follows reports whether a column gives the addresses again, as many manuals give
// an offset of 0 beside 40001.
func (a *addresses) follows(rows []table.Row, c *column) bool {
	offsets := make(map[float64]bool)
	for _, row := range rows {
		address, _, errA := a.raw(a.text(row, a.address), false)
		offset, _, errB := a.raw(a.text(row, c), false)
		if errA != nil || errB != nil {
			continue
		}
		if math.Abs(math.Mod(address, 10_000)-math.Mod(offset, 10_000)) > 1 {
			return false
		}
		offsets[offset] = true
	}
	return len(offsets) > 1
}

// add gives a tag the address in its row.
func (a *addresses) add(tag *doc.Node, row table.Row) {
	for _, c := range a.direct {
		a.addAddress(tag, row, c, c.key)
	}
	switch key := a.tableOf(row); {
	case a.text(row, a.address) == "":
	case key == "" && a.table == nil && a.function == nil:
		a.addAddress(tag, row, a.address, "register")
	case key == "" && (!a.manual || a.text(row, a.table)+a.text(row, a.function) != ""):
		a.fail(row.Line, "%s: %q names no table (write holding, input, coil or discrete, or 1 to 4 in a column function)",
			doc.Show(tag.Key), a.text(row, a.table)+a.text(row, a.function))
		tag.Faulty = true
	case a.manual:
		a.addAddress(tag, row, a.address, "register")
	default:
		a.addAddress(tag, row, a.address, key)
	}
}

func (a *addresses) addAddress(tag *doc.Node, row table.Row, c *column, key string) {
	cell := a.text(row, c)
	if cell == "" || tag.Get(key) != nil {
		return
	}
	n, _, err := a.raw(cell, a.isHex(c))
	if err != nil {
		a.fail(row.Line, "%s: %v", a.name(c), err)
	} else if n != math.Trunc(n) {
		a.fail(row.Line, "%s: %q is not a whole number (leave out thousands marks; a bit's number goes in a column bit)", a.name(c), cell)
	}
	tag.Add(numberNode(tag.Pos, key, n)).Faulty = err != nil || n != math.Trunc(n)
}
