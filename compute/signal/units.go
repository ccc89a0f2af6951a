package signal

import (
	"fmt"
	"math"
	"strings"
)

// A conversion takes a value to a signal's own unit: value × factor + offset.
// The first spelling is the one shown in messages.
type conversion struct {
	spellings      []string
	factor, offset float64
}

var conversions = map[string][]conversion{
	"kW": {
		{[]string{"kW"}, 1, 0},
		{[]string{"W"}, 1e-3, 0},
		{[]string{"MW"}, 1e3, 0},
	},
	"rpm": {
		{[]string{"rpm", "1/min", "r/min", "U/min", "min-1", "tr/min"}, 1, 0},
		{[]string{"rad/s"}, 30 / math.Pi, 0},
		{[]string{"Hz", "1/s"}, 60, 0},
	},
	"°": {
		{[]string{"deg", "°", "º", "degree", "degrees"}, 1, 0},
		{[]string{"rad"}, 180 / math.Pi, 0},
	},
	"°C": {
		{[]string{"degC", "°C", "ºC", "C", "℃", "celsius"}, 1, 0},
		{[]string{"K", "kelvin"}, 1, -273.15},
		{[]string{"degF", "°F", "ºF", "F"}, 5.0 / 9, -32 * 5.0 / 9},
	},
	"hPa": {
		{[]string{"hPa", "mbar", "mb"}, 1, 0},
		{[]string{"Pa"}, 1e-2, 0},
		{[]string{"kPa"}, 10, 0},
		{[]string{"bar"}, 1e3, 0},
	},
	"%": {
		{[]string{"%", "%RH", "percent"}, 1, 0},
	},
	"m/s": {
		{[]string{"m/s", "ms-1", "mps", "m/sec"}, 1, 0},
		{[]string{"km/h", "kph"}, 1 / 3.6, 0},
		{[]string{"kn", "kt", "kts", "knots"}, 1852.0 / 3600, 0},
		{[]string{"mph"}, 0.44704, 0},
	},
	"kN·m": {
		{[]string{"kNm", "kN·m"}, 1, 0},
		{[]string{"Nm", "N·m"}, 1e-3, 0},
	},
}

// Convert returns what takes a value of the named signal from the given unit to
// the signal's own: value × factor + offset. Case and spaces in unit are
// ignored. A signal without a unit of its own is left as it is.
func Convert(name, unit string) (factor, offset float64, err error) {
	known := conversions[Default(name, 0).Unit]
	if known == nil || unit == "" {
		return 1, 0, nil
	}
	bare := strings.ReplaceAll(unit, " ", "")
	var choices []string
	for _, c := range known {
		for _, s := range c.spellings {
			if strings.EqualFold(s, bare) {
				return c.factor, c.offset, nil
			}
		}
		choices = append(choices, c.spellings[0])
	}
	return 0, 0, fmt.Errorf("%q is not a unit of %s (use %s)", unit, name, strings.Join(choices, ", "))
}
