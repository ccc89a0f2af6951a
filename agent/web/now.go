package web

import (
	"encoding/json"
	"net/http"
	"slices"
	"sync"
	"time"

	"windedge/compute"
	"windedge/compute/record"
	"windedge/compute/signal"
	"windedge/store"
)

// nowView is the present, or the end of a report's period.
type nowView struct {
	Status  json.RawMessage              `json:"status,omitempty"`
	Farm    *record.Record               `json:"farm,omitempty"` // the latest
	Windows map[string]window            `json:"windows"`        // each asset's latest
	Live    map[string][]compute.Reading `json:"live,omitempty"`
}

// A window is the little of a summary that tables show.
type window struct {
	Start         time.Time `json:"start"`
	Seconds       *float64  `json:"seconds,omitempty"`
	WindSpeed     *float64  `json:"wind_speed,omitempty"`
	WindDirection *float64  `json:"wind_direction,omitempty"`
	TI            *float64  `json:"ti,omitempty"`
	Power         *float64  `json:"power,omitempty"`
	ExpectedPower *float64  `json:"expected_power,omitempty"`
	EtaPower      *float64  `json:"eta_power,omitempty"`
	LostKWh       *float64  `json:"lost_kwh,omitempty"`
	AlarmCode     *float64  `json:"alarm_code,omitempty"`
	Category      string    `json:"category,omitempty"`
	Flags         []string  `json:"flags"`
}

func windowOf(r record.Record) window {
	return window{
		Start: r.Start, Seconds: r.Seconds, WindSpeed: r.Signals[signal.WindSpeed].Mean, WindDirection: r.Signals[signal.WindDirection].Mean,
		TI: r.TI, Power: r.Signals[signal.Power].Mean, ExpectedPower: r.ExpectedPower, EtaPower: r.EtaPower,
		LostKWh: r.LostKWh, AlarmCode: r.AlarmCode, Category: r.Category, Flags: r.Flags,
	}
}

// A tail is the latest records of the store. It needs no index, so a page says
// at once how things stand.
type tail struct {
	mu   sync.Mutex
	held store.Stretch // when view was read
	view nowView
}

// read looks back far enough to pass a midnight's reports and a burst of events.
func (t *tail) read(s *store.Store, assets int) (nowView, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	held := lastOf(s.Held())
	if held == t.held && t.view.Windows != nil {
		return t.view, nil
	}
	view := nowView{Windows: map[string]window{}}
	first := max(held.From, held.To-min(held.To, uint64(8*assets+100)), 1)
	for to := held.To; to >= first && (len(view.Windows) < assets || view.Farm == nil); to -= min(to, batchSize) {
		records, err := s.Range(held.Stream, to+1-min(to, batchSize), to, batchSize)
		if err != nil {
			return view, err
		}
		for _, stored := range slices.Backward(records) {
			h := peek(stored.Data)
			if _, has := view.Windows[h.asset]; !(h.kind == record.KindSummary && !has || h.kind == record.KindFarm && view.Farm == nil) {
				continue
			}
			switch r, err := record.Parse(stored.Data); {
			case err != nil:
				return view, err
			case r.Farm != nil:
				view.Farm = &r
			case r.Summary != nil:
				view.Windows[r.Asset] = windowOf(r)
			}
		}
	}
	t.held, t.view = held, view
	return view, nil
}

func (p *Page) serveNow(w http.ResponseWriter, q *query) error {
	var whole string
	if q.Has("asset") {
		if whole = q.asset().ID; q.err != nil {
			return q.err
		}
	}
	view, err := p.tail.read(p.store, len(p.cfg.Assets))
	if err != nil {
		return err
	}
	view.Status, view.Live = p.agent.Status(), map[string][]compute.Reading{}
	for _, a := range p.cfg.Assets {
		signals := []string{signal.Power, signal.WindSpeed, signal.WindDirection, signal.Alarm}
		if a.ID == whole {
			signals = nil
		}
		if readings := p.agent.Latest(a.ID, signals...); readings != nil {
			view.Live[a.ID] = readings
		}
	}
	return send(w, view)
}
