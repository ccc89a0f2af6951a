package web

import (
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"time"

	"windedge/agent/report"
	"windedge/compute/record"
)

const (
	maxRecent   = 144 // windows
	maxVerdicts = 500
)

// assetView is one asset over a period.
type assetView struct {
	ID       string           `json:"id"`
	AsOf     time.Time        `json:"as_of,omitzero"` // fast samples are counted up to then
	Turbine  *report.Turbine  `json:"turbine,omitempty"`
	Mast     *report.Mast     `json:"mast,omitempty"`
	Findings []report.Finding `json:"findings"`

	Recent     []window           `json:"recent"`
	Neighbours *record.Neighbours `json:"neighbours,omitempty"`
	Verdicts   []verdict          `json:"verdicts,omitempty"`

	BaselineCurve [][2]float64 `json:"baseline_curve,omitempty"` // m/s and kW
	EtaWarranted  []etaSpan    `json:"eta_warranted,omitempty"`
	EtaBaseline   []etaSpan    `json:"eta_baseline,omitempty"`
}

type verdict struct {
	Time time.Time `json:"time"`
	record.Verdict
}

// A history gathers what the page shows of an asset beyond its report.
type history struct {
	recent              []window
	neighbours          *record.Neighbours
	verdicts            thinned[verdict]
	curve               map[int][2]float64 // the baseline where a window last met it, by 0.25 m/s
	warranted, baseline trend
}

func newHistory() *history {
	return &history{curve: map[int][2]float64{}, verdicts: thinned[verdict]{limit: maxVerdicts}}
}

// add takes one of the asset's own records.
func (h *history) add(r record.Record) {
	if r.Neighbours != nil {
		h.neighbours = r.Neighbours
	}
	if r.Summary == nil {
		return
	}
	h.recent = append(h.recent[max(len(h.recent)+1-maxRecent, 0):], windowOf(r))
	if r.BaselinePower != nil && r.NormalisedWind != nil {
		h.curve[int(math.Round(4**r.NormalisedWind))] = [2]float64{*r.NormalisedWind, *r.BaselinePower}
	}
	h.warranted.add(r, r.ExpectedPower)
	h.baseline.add(r, r.BaselinePower)
}

func (h *history) judge(at time.Time, v record.Verdict) {
	if v.Eta != nil {
		h.verdicts.add(verdict{at, v})
	}
}

func (h *history) view(id string, site *report.Site) assetView {
	v := assetView{
		ID: id, Findings: []report.Finding{}, Recent: append([]window{}, h.recent...), Neighbours: h.neighbours, Verdicts: h.verdicts.items,
		EtaWarranted: h.warranted.spans(), EtaBaseline: h.baseline.spans(),
	}
	for _, bin := range slices.Sorted(maps.Keys(h.curve)) {
		v.BaselineCurve = append(v.BaselineCurve, h.curve[bin])
	}
	if i := slices.IndexFunc(site.Turbines, func(t report.Turbine) bool { return t.ID == id }); i >= 0 {
		v.Turbine = &site.Turbines[i]
	}
	if i := slices.IndexFunc(site.Masts, func(m report.Mast) bool { return m.ID == id }); i >= 0 {
		v.Mast = &site.Masts[i]
	}
	for _, f := range site.Findings {
		if f.Asset == id {
			v.Findings = append(v.Findings, f)
		}
	}
	return v
}

func (p *Page) serveAsset(w http.ResponseWriter, q *query) error {
	a, since := q.asset(), q.since()
	if q.err != nil {
		return q.err
	}
	return p.desk.serve(q.ctx, w, fmt.Sprint("asset ", a.ID, " ", since), func(x *index, pause pause) (any, error) {
		if err := x.update(pause); err != nil {
			return nil, err
		}
		h := newHistory()
		site, err := p.report(x, a, since, pause, x.of(record.KindSummary, a.ID, since), h.add)
		if err != nil {
			return nil, err
		}
		asOf := p.agent.Now().UTC()
		// A verdict moves slowly and farm records are large, so only some are read.
		err = x.sample(x.of(record.KindFarm, record.FarmAsset, since), maxVerdicts/2, pause, func(r record.Record) error {
			if r.Farm != nil {
				h.judge(r.Start, r.Turbines[a.ID].Verdict)
			}
			return nil
		})
		view := h.view(a.ID, site)
		view.AsOf = asOf
		return view, err
	})
}

// thinned keeps every so-manieth of what it is given, and never more than limit.
type thinned[T any] struct {
	limit, seen int
	halvings    uint
	items       []T
}

func (t *thinned[T]) add(item T) {
	if t.seen++; (t.seen-1)%(1<<t.halvings) != 0 {
		return
	}
	if t.items = append(t.items, item); len(t.items) > t.limit {
		for i := 0; i < len(t.items); i += 2 {
			t.items[i/2] = t.items[i]
		}
		t.items, t.halvings = t.items[:(len(t.items)+1)/2], t.halvings+1
	}
}
