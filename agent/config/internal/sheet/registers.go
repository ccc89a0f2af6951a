package sheet

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"windedge/agent/config/internal/doc"
	"windedge/agent/config/internal/spell"
	"windedge/collect/table"
	"windedge/compute/signal"
)

var (
	nameHeading    = heading{key: "the signal's name", names: "signal signalname name tag tagname variable parameter point"}
	missingHeading = heading{key: "missing", names: "missing missingvalue invalid invalidvalue nan nanvalue noreading"}
	scaleHeading   = heading{key: "scale", names: "scale factor scalefactor scalingfactor scaling multiplier resolution"}

	textHeadings = []heading{
		{key: "type", names: "datatype type format dataformat"},
		{key: "order", names: "order byteorder wordorder endianness"},
		{key: "unit", names: "unit units engineeringunit engineeringunits uom"},
		{key: "node", names: "node nodeid"},
		{key: "kind", names: "kind"},
	}
	numberHeadings = []heading{
		{key: "offset", names: "offset"},
		{key: "bit", names: "bit bitnumber"},
		{key: "index", names: "arrayindex"},
		{key: "min", names: "min"},
		{key: "max", names: "max"},
		{key: "wrap", names: "wrap"},
	}

	// Manuals differ on whether these multiply or divide.
	unclearScales = strings.Fields("gain divisor divider decimals")

	descriptions = strings.Fields("description desc comment comments note notes remark remarks meaning label text access rw no name tag")
)

// Registers reads a register list as a table of tags, like [source.tags].
// addressing is the source's key of that name. It returns nil when it has reported
// a problem with the header.
func (s *Sheet) Registers(addressing string) *doc.Node {
	name, scale, missing := s.find(nameHeading), s.find(scaleHeading), s.find(missingHeading)
	s.need(name, "the signals' names", "signal")
	addresses := s.findAddresses()
	texts, numbers := s.findAll(textHeadings), s.findAll(numberHeadings)
	if len(addresses.direct) == 0 && !slices.ContainsFunc(texts, func(c *column) bool { return c.key == "node" }) {
		s.need(addresses.address, "the addresses", "holding, input, register or node")
	}
	s.checkUnused()
	if s.failed {
		return nil
	}
	// A list that has both the manual's names and ours marks the rows to read.
	picked := strings.HasPrefix(s.Columns[name.index].Key, "signal")
	rows := slices.DeleteFunc(slices.Clone(s.Rows), func(row table.Row) bool { return picked && s.text(row, name) == "" })
	for _, c := range numbers {
		if c.key == "offset" && addresses.follows(rows, c) {
			s.fail(s.HeaderLine, "%s goes up with the address, but would be added to each value (remove or rename the column)", s.name(c))
		}
	}
	if !addresses.settle(rows, addressing) {
		return nil
	}

	tags := &doc.Node{Pos: s.pos(s.HeaderLine)}
	for _, row := range rows {
		tag := &doc.Node{Pos: s.pos(row.Line), Key: signalName(row.Cells[name.index])}
		if tag.Key == "" {
			s.fail(row.Line, "the signal's name is missing (give it, or remove the row)")
			continue
		}
		if first := tags.Get(tag.Key); first != nil {
			s.fail(row.Line, "%s is already given on line %d (remove or rename one)", doc.Show(tag.Key), first.Line)
			continue
		}
		addresses.add(tag, row)
		for _, c := range texts {
			text := s.text(row, c)
			if c.key == "type" || c.key == "order" {
				text = strings.NewReplacer(" ", "", "_", "", "-", "").Replace(text)
			} else if c.key == "kind" {
				text = strings.ToLower(text)
			}
			addText(tag, c.key, text)
		}
		for _, c := range numbers {
			s.addNumber(tag, row, c)
		}
		s.addScale(tag, row, scale)
		s.addMissing(tag, row, missing)
		tags.Add(tag)
	}
	return tags
}

func (s *Sheet) findAll(headings []heading) []*column {
	var found []*column
	for _, h := range headings {
		if c := s.find(h); c != nil {
			found = append(found, c)
		}
	}
	return found
}

// checkUnused tells of the columns that have no meaning, as one could be a scale
// or a type under a name that is not known.
func (s *Sheet) checkUnused() {
	var unused []string
	for i, c := range s.Columns {
		switch {
		case slices.Contains(s.taken, i) || c.Key == "" || slices.Contains(descriptions, c.Key):
		case slices.Contains(unclearScales, c.Key):
			s.fail(s.HeaderLine, "%s could multiply or divide (replace it with a column scale, which multiplies)", doc.Show(c.Name))
		default:
			unused = append(unused, doc.Show(c.Name))
		}
	}
	if len(unused) > 0 {
		s.Warn(s.pos(s.HeaderLine), "these columns are not read: "+strings.Join(unused, ", "))
	}
}

// signalName turns a manual's "Wind Speed" into wind_speed. It leaves a name of
// one word as it is, unless that is a fixed name in capitals.
func signalName(cell string) string {
	words := strings.FieldsFunc(cell, spell.PartsWords)
	name := strings.Join(words, "_")
	if lower := strings.ToLower(name); len(words) > 1 || signal.Family(lower) != "" {
		return lower
	}
	return name
}

// addScale also reads a fraction such as 1/10.
func (s *Sheet) addScale(tag *doc.Node, row table.Row, c *column) {
	if above, below, ok := strings.Cut(s.text(row, c), "/"); ok {
		a, errA := s.Number(strings.TrimSpace(above))
		b, errB := s.Number(strings.TrimSpace(below))
		if errA == nil && errB == nil && !math.IsNaN(a/b) {
			tag.Add(numberNode(tag.Pos, c.key, a/b))
			return
		}
	}
	s.addNumber(tag, row, c)
}

// addMissing reads raw values with spaces, semicolons or bars between them.
func (s *Sheet) addMissing(tag *doc.Node, row table.Row, c *column) {
	words := strings.FieldsFunc(s.text(row, c), func(r rune) bool { return strings.ContainsRune(" ;|", r) })
	if len(words) == 0 {
		return
	}
	list := tag.Add(&doc.Node{Pos: tag.Pos, Key: c.key, Kind: doc.Array})
	for _, word := range words {
		x, _, err := s.raw(strings.TrimSuffix(word, ","), false)
		if err != nil {
			s.fail(row.Line, "%s: %v", s.name(c), err)
			list.Faulty = true
		}
		list.Items = append(list.Items, numberNode(tag.Pos, c.key, x))
	}
}

// raw reads a number that may be hexadecimal: 0x7FFF, 7FFFh or 16#7FFF.
func (s *Sheet) raw(cell string, hexColumn bool) (x float64, hex bool, err error) {
	lower := strings.ToLower(cell)
	digits := strings.TrimSuffix(strings.TrimPrefix(strings.TrimPrefix(lower, "0x"), "16#"), "h")
	if hex = hexColumn || digits != lower; hex {
		var n uint64
		if _, err = fmt.Sscanf(digits+"\n", "%x\n", &n); err == nil {
			return float64(n), true, nil
		}
	} else if x, err = s.Number(cell); err == nil && !math.IsNaN(x) {
		return x, false, nil
	}
	return 0, hex, fmt.Errorf("%q is not a number (write it like 100, or 0x64 for hexadecimal)", cell)
}

// isHex reports whether a column's header says that it is hexadecimal.
func (s *Sheet) isHex(c *column) bool {
	header := s.Columns[c.index]
	return strings.HasSuffix(header.Key, "hex") || strings.HasPrefix(spell.Fold(header.Unit), "hex")
}
