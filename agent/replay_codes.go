package agent

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode"

	"windedge/collect/replay"
	"windedge/collect/table"
	"windedge/compute"
	"windedge/compute/record"
)

var icingWords = []string{"ice", "iced", "icing", "eis", "eisansatz", "eiserkennung", "vereisung", "givre", "hielo"}

// withLogged adds what a status log says of its codes to what is configured.
func withLogged(configured map[float64]compute.Code, logged map[float64]replay.Code) map[float64]compute.Code {
	codes := map[float64]compute.Code{}
	maps.Copy(codes, configured)
	for value, l := range logged {
		var code compute.Code
		message := strings.ToLower(l.Message)
		words := strings.FieldsFunc(message, func(r rune) bool { return !unicode.IsLetter(r) })
		if slices.ContainsFunc(words, func(w string) bool { return slices.Contains(icingWords, w) }) {
			code.Category = record.CategoryIcing
		} else if strings.Contains(message, "curtail") {
			code.Category = record.CategoryCurtailment
		}
		for _, state := range record.OperativeStates() {
			if strings.HasPrefix(table.Key(l.Category), table.Key(state)) {
				code.Operative = state
			}
		}
		set := configured[value]
		codes[value] = compute.Code{Category: cmp.Or(set.Category, code.Category), Operative: cmp.Or(set.Operative, code.Operative)}
	}
	return codes
}
