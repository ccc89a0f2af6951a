package report

import (
	"maps"
	"slices"
	"time"

	"windedge/compute/record"
)

// An Other is a turbine that another agent polls. Only its comparison is known.
type Other struct {
	ID         string             `json:"id"`
	Neighbours *record.Neighbours `json:"neighbours"`
	Events     Events             `json:"events"`
}

// other returns what is known so far of a turbine's comparison.
func (b *Builder) other(id string) *record.Neighbours {
	if b.others[id] == nil {
		b.others[id] = new(record.Neighbours)
	}
	return b.others[id]
}

func (b *Builder) addVerdicts(r record.Record) {
	if b.farmFrom.IsZero() {
		b.farmFrom = r.Start
	}
	b.farmTo = r.Start.Add(time.Duration(*r.Seconds * float64(time.Second)))
	for id, t := range r.Turbines {
		if !b.assets[id] && b.selected(id) {
			n := b.other(id)
			n.Verdict, n.Method = t.Verdict, r.Method
		}
	}
}

func (b *Builder) describeOthers(site *Site) {
	for _, id := range slices.Sorted(maps.Keys(b.others)) {
		if b.assets[id] {
			continue // its summaries began later
		}
		o := Other{id, new(*b.others[id]), b.events[id].describe(b.farmTo)}
		r := review{inquiry: inquiry{id: id}, Turbine: &Turbine{Neighbours: o.Neighbours, Events: o.Events}}
		r.neighbours()
		site.Others, site.Findings = append(site.Others, o), append(site.Findings, r.found...)
	}
	if site.From.IsZero() && len(site.Others) > 0 {
		site.From, site.To = b.farmFrom, b.farmTo
	}
}
