// Package sheet reads the tables that a configuration names: layouts, power
// curves and register lists. It finds columns by their usual headers.
package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"windedge/agent/config/internal/doc"
	"windedge/agent/config/internal/spell"
	"windedge/collect/table"
)

// A Sheet is a table, with the functions that are told what is wrong with it.
type Sheet struct {
	*table.Table
	Report, Warn func(at doc.Pos, problem string)

	taken  []int // the columns that have been given a meaning
	failed bool  // a problem has been reported
}

// A heading is the ways of writing one column's header.
type heading struct {
	key   string             // its name in the configuration
	names string             // as table.Key gives them, the most telling first
	units map[string]float64 // factors to the configuration's unit, by folded name
	usual string             // the units to suggest
}

// The units of the columns.
var (
	kilowatts = map[string]float64{"kw": 1, "kilowatt": 1, "kilowatts": 1, "mw": 1e3, "w": 1e-3, "watt": 1e-3, "watts": 1e-3}
	metres    = map[string]float64{
		"m": 1, "meter": 1, "meters": 1, "metre": 1, "metres": 1, "masl": 1, "mamsl": 1, "magl": 1,
		"km": 1e3, "ft": 0.3048, "feet": 0.3048,
	}
	metresASecond = map[string]float64{
		"ms": 1, "ms1": 1, "mps": 1, "msec": 1, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704,
		"kn": 1852.0 / 3600, "kt": 1852.0 / 3600, "knots": 1852.0 / 3600,
	}
)

// A column is where a heading was found.
type column struct {
	key    string
	index  int
	factor float64
	units  map[string]float64 // that a cell may give for itself
}

func (s *Sheet) pos(line int) doc.Pos { return doc.Pos{File: s.File, Line: line} }

func (s *Sheet) fail(line int, format string, args ...any) {
	s.failed = true
	s.Report(s.pos(line), fmt.Sprintf(format, args...))
}

func (s *Sheet) name(c *column) string { return doc.Show(s.Columns[c.index].Name) }

// find takes the column that best fits a heading, or returns nil. The unit may be
// in brackets or end the name, as in power_kw.
func (s *Sheet) find(h heading) *column {
	for name := range strings.FieldsSeq(h.names) {
		var found *column
		for i, c := range s.Columns {
			suffix, ok := strings.CutPrefix(c.Key, name)
			if !ok || suffix != "" && h.units[suffix] == 0 || slices.Contains(s.taken, i) {
				continue
			}
			if found != nil {
				s.fail(s.HeaderLine, "both %s and %s could be %s (remove or rename one)", s.name(found), doc.Show(c.Name), h.key)
				break
			}
			found = s.take(i, h, suffix)
		}
		if found != nil {
			return found
		}
	}
	return nil
}

// take gives a column a meaning. unit is the one in its name, if any.
func (s *Sheet) take(index int, h heading, unit string) *column {
	s.taken = append(s.taken, index)
	c := &column{key: h.key, index: index, factor: 1, units: h.units}
	if unit == "" {
		unit = s.Columns[index].Unit
	}
	switch factor := h.units[spell.Fold(unit)]; {
	case factor != 0:
		c.factor = factor
	case h.usual != "" && (spell.Fold(unit) != "" || unit == "%"):
		s.fail(s.HeaderLine, "%s: %s is not a unit of %s (use %s)", s.name(c), doc.Show(unit), h.key, h.usual)
	}
	return c
}

// need reports a column that was not found.
func (s *Sheet) need(c *column, what, example string) {
	if c != nil {
		return
	}
	var names []string
	for _, c := range s.Columns[:min(len(s.Columns), 20)] {
		names = append(names, doc.Show(c.Name))
	}
	s.fail(s.HeaderLine, "no column holds %s (name one %s; the columns are %s)", what, example, strings.Join(names, ", "))
}

// dropTotal removes a last row that sums up the others.
func (s *Sheet) dropTotal() {
	if len(s.Rows) < 2 {
		return
	}
	last := len(s.Rows) - 1
	if slices.Contains([]string{"total", "totals", "sum", "summe", "gesamt"}, spell.Fold(cmp.Or(s.Rows[last].Cells...))) {
		s.Warn(s.pos(s.Rows[last].Line), "the row of totals is not read")
		s.Rows = s.Rows[:last]
	}
}

// text returns a cell, or "" when it says nothing or there is no such column.
func (s *Sheet) text(row table.Row, c *column) string {
	if c == nil {
		return ""
	}
	cell := row.Cells[c.index]
	if slices.Contains([]string{"-", "--", "–", "—", "n/a", "#n/a", "na", "nan", "null", "none"}, strings.ToLower(cell)) {
		return ""
	}
	return cell
}

// withUnit matches a cell such as "80 m".
var withUnit = regexp.MustCompile(`^(.*\d)[\s\p{Zs}]*(\pL[\pL/.]*)$`)

// number returns a cell in the configuration's unit, or NaN when it is empty. ok
// is false for a cell that has been reported.
func (s *Sheet) number(row table.Row, c *column) (x float64, ok bool) {
	if c == nil {
		return math.NaN(), true
	}
	cell, factor := row.Cells[c.index], c.factor
	if m := withUnit.FindStringSubmatch(cell); m != nil && c.units[spell.Fold(m[2])] != 0 {
		cell, factor = m[1], c.units[spell.Fold(m[2])]
	}
	x, err := s.Number(cell)
	if strings.HasPrefix(cell, "#") {
		err = fmt.Errorf("%q is a spreadsheet's error (mend the formula, or empty the cell)", cell)
	}
	switch {
	case errors.Is(err, table.ErrAmbiguous):
		s.fail(row.Line, "%s: %v (write it with nothing between the thousands, or with more or fewer than three decimals)", s.name(c), err)
	case err != nil:
		s.fail(row.Line, "%s: %v", s.name(c), err)
	}
	if factor != 1 {
		// 2.05 MW is to be 2050 kW, without the product's last bit.
		x, _ = strconv.ParseFloat(strconv.FormatFloat(x*factor, 'g', 15, 64), 64)
	}
	return x, err == nil
}

// addNumber gives entry a cell's number under its column's key, if it has one.
func (s *Sheet) addNumber(entry *doc.Node, row table.Row, c *column) {
	if x, ok := s.number(row, c); !ok || !math.IsNaN(x) {
		entry.Add(numberNode(entry.Pos, c.key, x)).Faulty = !ok
	}
}

// addText gives entry a key, unless the text is empty.
func addText(entry *doc.Node, key, text string) {
	if text != "" {
		entry.Add(&doc.Node{Pos: entry.Pos, Key: key, Kind: doc.String, Text: text})
	}
}

func numberNode(at doc.Pos, key string, x float64) *doc.Node {
	return &doc.Node{Pos: at, Key: key, Kind: doc.Number, Text: strconv.FormatFloat(x, 'g', -1, 64)}
}
