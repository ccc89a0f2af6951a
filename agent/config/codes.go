package config

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"windedge/agent/config/internal/doc"
	"windedge/compute"
	"windedge/compute/record"
)

// codeTables say what the values of the alarm and status signals mean: for the
// site at the top level, and for one turbine in its entry.
type codeTables struct {
	AlarmCodes  map[string]codeKeys `toml:"alarm_codes"`
	StatusCodes map[string]codeKeys `toml:"status_codes"`
}

type codeKeys struct {
	Category string `toml:"category"`
	State    string `toml:"state"`
}

var codeCategories = []string{record.CategoryAlarm, record.CategoryCurtailment, record.CategoryIcing, record.CategoryDowntime}

// codes lays a table of codes over those that there are.
func (s scope) codes(under map[float64]compute.Code, written map[string]codeKeys) map[float64]compute.Code {
	if len(written) == 0 {
		return under
	}
	codes := map[float64]compute.Code{}
	maps.Copy(codes, under)
	for _, key := range slices.Sorted(maps.Keys(written)) {
		value, err := strconv.ParseFloat(key, 64)
		if whole, hexErr := strconv.ParseInt(key, 0, 64); err != nil && hexErr == nil {
			value, err = float64(whole), nil
		}
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			s.report(key, "is not a code (write a number, such as 6540 or 0x1A)")
			continue
		}
		entry := s.l.scope(s.node.Get(key), s.asset, s.name+" "+doc.Show(key))
		k := written[key]
		entry.oneOf("category", k.Category, codeCategories)
		entry.oneOf("state", k.State, record.OperativeStates())
		codes[value] = compute.Code{Category: k.Category, Operative: k.State}
	}
	return codes
}

// oneOf reports a word that is written and is none of the choices.
func (s scope) oneOf(key, word string, choices []string) {
	if s.has(key) && !slices.Contains(choices, word) {
		s.reportf(key, "%s is not one of %s", doc.Show(word), strings.Join(choices, ", "))
	}
}
