package sheet

import (
	"cmp"
	"slices"
	"strings"

	"windedge/agent/config/internal/doc"
)

// A Turbine is a row of a layout.
type Turbine struct {
	Entry *doc.Node         // as a [[turbine]] entry would give it
	Alias string            // its second name, if it has one
	Cells map[string]string // all of the row, by table.Key of the header
}

var (
	idHeading = heading{key: "id", names: "id asset assetid turbineid turbine turbinename windturbinename windturbineid windturbine " +
		"wtg wtgid wtgname wt wtid wea assetname name title label turbineno turbinenumber"}
	aliasHeading     = heading{key: "the second name", names: "alias alternativetitle alternativename alternatename altname shortname"}
	curveFileHeading = heading{key: "power_curve", names: "powercurve powercurvefile curve curvefile"}

	degrees = map[string]float64{"deg": 1, "degrees": 1, "dd": 1, "wgs84": 1}

	figureHeadings = []heading{
		{"rated_power", "ratedpower nominalpower ratedcapacity nameplatecapacity installedcapacity capacity rating prated pnom nennleistung power", kilowatts, "kW, MW or W"},
		{"rotor_diameter", "rotordiameter rotordiam diameter rotordurchmesser rotor", metres, "m or ft"},
		{"hub_height", "hubheight hubht nabenhöhe hub hh", metres, "m or ft"},
		{"elevation", "elevation groundelevation baseelevation groundlevel altitude elev", metres, "m or ft"},
		{"cut_in", "cutin cutinspeed cutinwindspeed", metresASecond, "m/s"},
		{key: "design_class", names: "designclass turbulenceclass"},
		{key: "curve_density", names: "curvedensity"},
		{key: "latitude", names: "latitude lat breitengrad", units: degrees},
		{key: "longitude", names: "longitude lon long lng längengrad", units: degrees},
		{"x", "x easting east utmx xutm utmeasting xcoordinate xcoord", metres, "m, km or ft"},
		{"y", "y northing north utmy yutm utmnorthing ycoordinate ycoord", metres, "m, km or ft"},
	}
)

// Layout reads a row a turbine. whole is false if some may be left out.
func (s *Sheet) Layout() (turbines []Turbine, whole bool) {
	s.dropTotal()
	id := s.find(idHeading)
	s.need(id, "the turbines' names", "id")
	alias := s.find(aliasHeading)
	if alias == nil {
		alias = s.secondName()
	}
	curve := s.find(curveFileHeading)
	var figures []*column
	for _, h := range figureHeadings {
		if c := s.find(h); c != nil {
			figures = append(figures, c)
		}
	}
	if len(s.Rows) == 0 && !s.failed {
		s.fail(s.HeaderLine, "the layout has no turbines (add a row for each)")
	}
	if s.failed {
		return nil, false
	}
	for _, row := range s.Rows {
		t := Turbine{Entry: &doc.Node{Pos: s.pos(row.Line)}, Alias: plainSpaces(s.text(row, alias)), Cells: make(map[string]string)}
		addText(t.Entry, id.key, plainSpaces(row.Cells[id.index]))
		addText(t.Entry, curveFileHeading.key, s.text(row, curve))
		for _, c := range figures {
			s.addNumber(t.Entry, row, c)
		}
		for i, c := range s.Columns {
			t.Cells[c.Key] = cmp.Or(t.Cells[c.Key], row.Cells[i])
		}
		turbines = append(turbines, t)
	}
	return turbines, true
}

// plainSpaces turns a name's no-break spaces into those that a source will have.
func plainSpaces(name string) string { return strings.ReplaceAll(name, "\u00a0", " ") }

// secondName returns a further column that is headed like the names and tells
// the rows apart, or nil.
func (s *Sheet) secondName() *column {
	for i, c := range s.Columns {
		if slices.Contains(s.taken, i) || !slices.Contains(strings.Fields(idHeading.names), c.Key) {
			continue
		}
		seen := make(map[string]bool)
		for _, row := range s.Rows {
			seen[row.Cells[i]] = true
		}
		if len(seen) == len(s.Rows) {
			return s.take(i, aliasHeading, "")
		}
	}
	return nil
}
