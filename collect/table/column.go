package table

import (
	"slices"
	"strings"
	"unicode"
)

// Key returns what Column.Key is for a column of that name.
func Key(name string) string { return NewColumn(name).Key }

// NewColumn takes a header's cell apart.
func NewColumn(name string) Column {
	c := Column{Name: name}
	// The unit is in the last brackets, if they end the name or hold a unit
	// that we know: "Blade angle (pitch position) A" has none.
	if end := strings.LastIndexAny(name, ")]"); end > 0 {
		if start := strings.LastIndexAny(name[:end], "(["); start > 0 {
			if unit := strings.TrimSpace(name[start+1 : end]); end == len(name)-1 || isUnit(unit) {
				c.Unit, name = unit, name[:start]+name[end+1:]
			}
		}
	}
	if isMissing(c.Unit) {
		c.Unit = ""
	}
	c.Key = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
	return c
}

// units are those by which a row of units is told from a row of data.
var units = strings.Fields(`w kw mw kwh mwh kvar kva v kv a hz m/s km/h mph kn knots m km ft s ms sec min h % ° º deg degrees rad
	rad/s rpm 1/min °c ºc degc c k °f degf hpa pa kpa mbar bar nm knm kg/m3 kg/m³ utc ts rn`)

func isUnit(s string) bool {
	s = strings.ToLower(s)
	return slices.Contains(units, strings.ReplaceAll(s, " ", "")) || strings.Contains(s, "yyyy") || strings.Contains(s, "hh:mm")
}

func isUnitLabel(s string) bool {
	return slices.Contains([]string{"unit", "units", "text"}, strings.ToLower(s))
}

// isUnits reports whether the first of the lines is a row of units: it has no
// value, and is mostly units or has one above a number.
func isUnits(lines []line) bool {
	if len(lines) == 0 {
		return false
	}
	known, other := 0, 0
	aboveNumber := false
	for i, cell := range lines[0].cells {
		bare := strings.Trim(cell, "()[] ")
		switch {
		case isMissing(bare):
		case isUnit(bare), isUnitLabel(bare), len(cell) >= len(bare)+2:
			known++
			aboveNumber = aboveNumber || len(bare) > 1 && len(lines) > 1 && i < len(lines[1].cells) && isValue(lines[1].cells[i])
		case isValue(bare):
			return false
		default:
			other++
		}
	}
	return len(lines[0].cells) > 1 && (known > other || other == 0) || aboveNumber
}
