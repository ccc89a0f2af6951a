package web

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"time"

	"windedge/agent/report"
	"windedge/compute"
	"windedge/compute/ledger"
	"windedge/compute/record"
)

const maxFindings = 100

// farmView compares the turbines over a period.
type farmView struct {
	Turbines []digest         `json:"turbines"`
	Findings []report.Finding `json:"findings"` // the greatest loss first
}

// A digest is the main figures of a report.Turbine.
type digest struct {
	ID           string            `json:"id"`
	Production   record.Production `json:"production"`
	Losses       []record.Loss     `json:"losses,omitempty"`
	Eta          *record.Eta       `json:"eta,omitempty"`
	Availability *float64          `json:"availability,omitempty"` // of the time
}

func newFarmView() farmView { return farmView{[]digest{}, []report.Finding{}} }

func (f *farmView) add(site *report.Site) {
	for _, t := range site.Turbines {
		d := digest{ID: t.ID, Production: t.Production, Losses: t.Losses, Eta: t.LocalEta}
		if t.Availability != nil {
			d.Availability = t.Availability.Time
		}
		f.Turbines = append(f.Turbines, d)
	}
	lost := func(f report.Finding) float64 { return *cmp.Or(f.LostKWh, new(0.0)) }
	f.Findings = append(f.Findings, site.Findings...)
	slices.SortStableFunc(f.Findings, func(a, b report.Finding) int {
		return cmp.Or(cmp.Compare(lost(b), lost(a)), cmp.Compare(b.Seconds, a.Seconds))
	})
	f.Findings = f.Findings[:min(len(f.Findings), maxFindings)]
}

// serveFarm reports on one asset at a time, so its memory does not grow with the farm.
func (p *Page) serveFarm(w http.ResponseWriter, q *query) error {
	since := q.since()
	if q.err != nil {
		return q.err
	}
	return p.desk.serve(q.ctx, w, fmt.Sprint("farm ", since), func(x *index, pause pause) (any, error) {
		if err := x.update(pause); err != nil {
			return nil, err
		}
		view := newFarmView()
		for i, a := range p.cfg.Assets {
			part := func(share float64) error { return pause((float64(i) + share) / float64(len(p.cfg.Assets))) }
			covered, err := p.reportedDays(x, a.ID, since, func(float64) error { return part(0) })
			if err != nil {
				return nil, err
			}
			summary := x.of(record.KindSummary, a.ID, since)
			site, err := p.report(x, a, since, part, func(m mark) bool { return summary(m) && !covered[m.day] }, func(record.Record) {})
			if err != nil {
				return nil, err
			}
			view.add(site)
		}
		return view, nil
	})
}

// reportedDays returns the days whose report accounts for all their summaries,
// which then need not be read.
func (p *Page) reportedDays(x *index, id string, since time.Time, pause pause) (map[uint16]bool, error) {
	windows, summary := map[uint16]float64{}, x.of(record.KindSummary, id, since)
	x.count(func(m mark) bool {
		if summary(m) {
			windows[m.day]++
		}
		return false
	})
	covered := map[uint16]bool{}
	return covered, x.each(x.of(record.KindReport, id, since), pause, func(r record.Record) error {
		if r.Report != nil && r.Sums != nil && r.Sums.Version == record.SumsVersion {
			covered[dayOf(r.Start)] = ledger.Seen(r.Sums) == windows[dayOf(r.Start)]*p.cfg.Compute.Window.Seconds()
		}
		return nil
	})
}

// report builds an asset's report from its events, its daily reports, its open
// day and what else is wanted. All of these go to also as well.
func (p *Page) report(x *index, a compute.Asset, since time.Time, pause pause, wanted func(mark) bool, also func(record.Record)) (*report.Site, error) {
	builder := report.NewBuilder(p.cfg, report.Selection{From: since, Turbines: []string{a.ID}})
	// An event that began before the period may reach into it.
	event, daily := x.of(record.KindEvent, a.ID, time.Time{}), x.of(record.KindReport, a.ID, since)
	var last record.Record
	err := x.each(func(m mark) bool { return event(m) || daily(m) || wanted(m) }, pause, func(r record.Record) error {
		if r.Report != nil {
			last = r
		}
		builder.Add(r)
		also(r)
		return nil
	})
	if r, ok := p.agent.OpenDay(a.ID); ok && !r.Start.Equal(last.Start) {
		if last.Report != nil {
			r.Eta30Days, r.EtaYear = last.Eta30Days, last.EtaYear
		}
		builder.Add(r)
		also(r)
	}
	return builder.Site(), err
}
