package sheet

import (
	"math"
	"slices"
	"strings"

	"windedge/compute/power"
)

var (
	speedHeading = heading{"wind_speed", "windspeed ws wind speed v u vhub velocity windgeschwindigkeit", metresASecond, "m/s, km/h, mph or knots"}
	powerHeading = heading{"power", "power activepower electricalpower poweroutput output p pel leistung puissance", kilowatts, "kW, MW or W"}
	ctHeading    = heading{key: "ct", names: "ct thrustcoefficient thrustcoeff"}
)

// mostCt is above any rotor's thrust coefficient, and below one in per cent.
const mostCt = 3

// Curve reads a power curve, or returns nil when it has reported a problem.
func (s *Sheet) Curve() *power.Curve {
	speed, output, ct := s.find(speedHeading), s.find(powerHeading), s.find(ctHeading)
	if speed == nil {
		speed = s.findByWord(speedHeading, "wind")
	}
	if output == nil {
		output = s.findByWord(powerHeading, "power")
	}
	s.need(speed, "the wind speed", "wind_speed")
	s.need(output, "the power", "power")
	if s.failed {
		return nil
	}
	if ct != nil && s.Columns[ct.index].Unit == "%" {
		ct.factor = 0.01
	}
	var points []power.Point
	lines := make(map[float64]int)
	for _, row := range s.Rows {
		v, okV := s.number(row, speed)
		p, okP := s.number(row, output)
		thrust, okCt := s.number(row, ct)
		switch {
		case !okV || !okP || !okCt || math.IsNaN(v) && math.IsNaN(p):
		case math.IsNaN(v):
			s.fail(row.Line, "the wind speed is missing (give it, or remove the row)")
		case math.IsNaN(p):
			s.Warn(s.pos(row.Line), "a row without a power is left out of the curve")
		case v < 0 || v > 60:
			s.fail(row.Line, `%g m/s is not a wind speed of a power curve (give another unit in the header, as "wind_speed (km/h)")`, v)
		case lines[v] != 0:
			s.fail(row.Line, "%g m/s is already given on line %d (a file holds one curve)", v, lines[v])
		case thrust < 0 || thrust > mostCt:
			s.fail(row.Line, "%g is not a thrust coefficient (give a share, such as 0.8)", thrust)
		default:
			lines[v] = row.Line
			points = append(points, power.Point{WindSpeed: v, Power: p, Ct: thrust})
		}
	}
	if s.failed {
		return nil
	}
	curve, err := power.NewCurve(points)
	if err != nil {
		s.fail(0, "%v", err)
	}
	return curve
}

// findByWord takes the only column left that has a word in its name, such as
// "Warranted power", or returns nil.
func (s *Sheet) findByWord(h heading, word string) *column {
	found := -1
	for i, c := range s.Columns {
		if strings.Contains(c.Key, word) && !strings.Contains(c.Key, "coef") && !slices.Contains(s.taken, i) {
			if found >= 0 {
				return nil
			}
			found = i
		}
	}
	if found < 0 {
		return nil
	}
	name := strings.ToLower(s.Columns[found].Name)
	unit := name[strings.LastIndexAny(name, " _")+1:]
	if h.units[strings.ReplaceAll(unit, "/", "")] == 0 {
		unit = ""
	}
	return s.take(found, h, unit)
}
