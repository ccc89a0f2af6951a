package report

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"windedge/agent/config"
	"windedge/compute"
	"windedge/compute/ledger"
	"windedge/compute/record"
)

// A Builder makes a Site from records, which it takes in the order in which they
// were made. It keeps no summary, so its memory grows only with the days.
type Builder struct {
	cfg       *config.Config
	selection Selection
	turbines  map[string]*turbine
	masts     map[string]*mast
	events    map[string]*eventLog

	// Of all summaries, selected or not.
	assets      map[string]bool
	first, last time.Time

	farm               Farm
	efficiency, wiring average
	farmFrom, farmTo   time.Time
	others             map[string]*record.Neighbours // of turbines with no summaries here
}

// NewBuilder returns a builder for the site that cfg describes.
func NewBuilder(cfg *config.Config, s Selection) *Builder {
	return &Builder{
		cfg: cfg, selection: s, assets: map[string]bool{}, turbines: map[string]*turbine{}, masts: map[string]*mast{},
		events: map[string]*eventLog{}, others: map[string]*record.Neighbours{},
	}
}

// asset finds an asset by its id or its other name. One that is not configured
// has no kind and no figures.
func (b *Builder) asset(name string) compute.Asset {
	for _, id := range []string{name, b.cfg.Aliases[name]} {
		if i := slices.IndexFunc(b.cfg.Assets, func(a compute.Asset) bool { return a.ID == id }); i >= 0 {
			return b.cfg.Assets[i]
		}
	}
	return compute.Asset{ID: name}
}

func (b *Builder) selected(name string) bool {
	only := b.selection.Turbines
	return len(only) == 0 || slices.ContainsFunc(only, func(id string) bool { return b.same(id, name) })
}

func (b *Builder) same(one, other string) bool { return b.asset(one).ID == b.asset(other).ID }

func (s Selection) holds(t time.Time) bool {
	return (s.From.IsZero() || !t.Before(s.From)) && (s.To.IsZero() || t.Before(s.To))
}

// Add takes the next record.
func (b *Builder) Add(r record.Record) {
	if r.Kind == record.KindSummary {
		if b.assets[r.Asset], b.last = true, r.Start; b.first.IsZero() {
			b.first = r.Start
		}
	}
	switch within := b.selection.holds(r.Start); {
	case r.Kind == record.KindFarm && r.Farm != nil:
		if within {
			b.addFarm(r)
		}
	case !b.selected(r.Asset):
	case r.Kind == record.KindEvent && r.Event != nil:
		if b.events[r.Asset] == nil {
			b.events[r.Asset] = newEventLog(b.selection)
		}
		b.events[r.Asset].add(r)
	case r.Kind == record.KindReport && r.Report != nil:
		b.turbine(r.Asset).addReport(r, b.selection)
	case r.Kind == record.KindReport && r.Neighbours != nil && within:
		// The farm record before it has a later verdict.
		n := b.other(r.Asset)
		verdict := cmp.Or(n.Verdict, r.Neighbours.Verdict)
		*n = *r.Neighbours
		n.Verdict = verdict
	case r.Kind != record.KindSummary || r.Summary == nil || r.Seconds == nil || !within:
	case r.Category != "":
		b.turbine(r.Asset).addSummary(r)
	case b.masts[r.Asset] != nil:
		b.masts[r.Asset].add(r)
	default:
		if a := b.asset(r.Asset); a.Kind == compute.Mast {
			b.masts[r.Asset] = newMast(a.Heights)
			b.masts[r.Asset].add(r)
		}
	}
}

func (b *Builder) turbine(id string) *turbine {
	if b.turbines[id] == nil {
		b.turbines[id] = &turbine{machine: b.asset(id).Machine(b.cfg.Compute)}
	}
	return b.turbines[id]
}

func (b *Builder) addFarm(r record.Record) {
	b.farm.Windows++
	if r.Seconds == nil {
		return
	}
	b.addVerdicts(r)
	if r.Efficiency != nil {
		b.efficiency = b.efficiency.plus(*r.Efficiency, *r.Seconds)
	}
	if r.ElectricalLoss != nil {
		b.wiring = b.wiring.plus(*r.ElectricalLoss, *r.Seconds)
	}
}

// Unmatched says why there is nothing to report on, or on a turbine that was asked
// for. It is nil if there is.
func (b *Builder) Unmatched() error {
	if len(b.assets)+len(b.others) == 0 {
		return errors.New("there is nothing to report on yet: no window has closed")
	}
	assets := slices.AppendSeq(slices.Collect(maps.Keys(b.assets)), maps.Keys(b.others))
	slices.Sort(assets)
	for _, id := range b.selection.Turbines {
		if !slices.ContainsFunc(assets, func(name string) bool { return b.same(id, name) }) {
			return fmt.Errorf("there is no data of %q, only of %s", id, tame(strings.Join(assets, ", ")))
		}
	}
	for _, t := range b.turbines {
		if t.book.Open || len(t.done.days) > 0 {
			return nil
		}
	}
	if len(b.masts)+len(b.others) > 0 {
		return nil
	}
	return fmt.Errorf("no turbine or mast has data in that period; the data runs from %s to %s UTC", b.first.Format(minute), b.last.Format(minute))
}

// Site returns the report of the records so far. More may be added afterwards.
func (b *Builder) Site() *Site {
	site := &Site{Schema: record.Schema, Site: b.cfg.Site, Turbines: []Turbine{}, Findings: []Finding{}}
	span := new(record.Sums)
	for _, id := range slices.Sorted(maps.Keys(b.turbines)) {
		t, sums := b.turbines[id].describe(id)
		if len(t.Days) == 0 {
			continue
		}
		t.Events = b.events[id].describe(t.Production.To)
		t.Findings = t.find(b.turbines[id].machine, b.turbines[id].corrected)
		site.Turbines, site.Findings = append(site.Turbines, t), append(site.Findings, t.Findings...)
		ledger.Merge(span, &record.Sums{From: sums.From, To: sums.To, Tables: sums.Tables})
	}
	site.Taylor = b.cfg.Compute.Taylor(span)
	for _, id := range slices.Sorted(maps.Keys(b.masts)) {
		m := b.masts[id].describe(id)
		m.Events = b.events[id].describe(m.To)
		site.Masts, site.Findings = append(site.Masts, m), append(site.Findings, m.find()...)
		ledger.Merge(span, &record.Sums{From: m.From, To: m.To})
	}
	site.From, site.To = span.From, span.To
	b.describeOthers(site)
	if b.farm.Windows > 0 {
		site.Farm = new(b.farm)
		site.Farm.Efficiency = record.Number(b.efficiency.mean())
		if b.wiring.seconds > 0 {
			site.Farm.ElectricalLossKWh, site.Farm.MeteredSeconds = record.Number(b.wiring.sum/3600), b.wiring.seconds
		}
	}
	rank(site.Findings)
	return site
}
