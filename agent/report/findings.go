package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"windedge/compute/ledger"
	"windedge/compute/record"
)

// A Finding is something worth a look, and what to look at. Two findings may
// count the same energy, so they do not add up.
type Finding struct {
	Asset   string   `json:"asset"`
	Kind    string   `json:"kind"`
	LostKWh *float64 `json:"lost_kwh,omitempty"`
	Seconds float64  `json:"seconds,omitempty"`
	What    string   `json:"what"`
	Check   string   `json:"check"`
}

// rank puts the greatest loss first, and then the longest.
func rank(findings []Finding) {
	slices.SortStableFunc(findings, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(orZero(b.LostKWh), orZero(a.LostKWh)), cmp.Compare(b.Seconds, a.Seconds))
	})
}

func named(losses []record.Loss, name string) record.Loss {
	if i := slices.IndexFunc(losses, func(l record.Loss) bool { return l.Name == name }); i >= 0 {
		return losses[i]
	}
	return record.Loss{}
}

func (t *Turbine) find(m *ledger.Machine) []Finding {
	out := []Finding{}
	for _, l := range t.AlarmLosses {
		if orZero(l.LostKWh) > 0 {
			out = append(out, Finding{t.ID, "alarm", l.LostKWh, l.Seconds, "Alarm " + l.Name, "The controller's log"})
		}
	}
	if l := named(t.Losses, record.CategoryIcing); l.Seconds > 0 {
		out = append(out, Finding{t.ID, "icing", l.LostKWh, l.Seconds, "Ice on the blades", "De-icing"})
	}
	if e := t.Events.total(record.Derated); e.Count > 0 {
		out = append(out, Finding{t.ID, "derated", e.LostKWh, e.Seconds, "Power was capped", "An unlogged cap"})
	}
	rank(out)
	return out
}

func (m *Mast) find() (out []Finding) {
	for _, l := range m.Flags {
		if name, ok := strings.CutPrefix(l.Name, record.Stuck); ok {
			out = append(out, Finding{m.ID, "sensor", nil, l.Seconds, fmt.Sprintf("%s was stuck", name), "The sensor and its cable"})
		}
	}
	return out
}
