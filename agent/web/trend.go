package web

import (
	"maps"
	"math"
	"slices"
	"time"

	"windedge/compute/record"
)

const maxSpans = 200

// Each length is a multiple of the one before, so spans merge exactly.
var spanLengths = []time.Duration{time.Hour, 6 * time.Hour, day, 7 * day, 28 * day, 364 * day}

// An etaSpan is the local η of the valid windows in a span of time.
type etaSpan struct {
	Start       time.Time `json:"start"`
	Seconds     float64   `json:"seconds"`
	Eta         float64   `json:"eta"`     // Σ power over Σ expected power
	Scatter     float64   `json:"scatter"` // the windows' deviation about that, weighted by expected power
	ExpectedKWh float64   `json:"expected_kwh"`
}

// A trend follows η through time, in spans as short as their number allows.
type trend struct {
	length int // in spanLengths
	sums   map[time.Time]etaSums
}

type etaSums struct{ actual, expected, squares float64 } // kWh; squares is Σ actual²/expected

func (t *trend) add(r record.Record, expectedKW *float64) {
	if !r.Valid || expectedKW == nil || *expectedKW <= 0 || r.EnergyKWh == nil || r.Seconds == nil || slices.Contains(r.Flags, record.ClockUnsynced) {
		return
	}
	actual, expected := *r.EnergyKWh, *expectedKW**r.Seconds/3600
	t.merge(r.Start.UTC(), etaSums{actual, expected, actual * actual / expected})
	for len(t.sums) > maxSpans && t.length < len(spanLengths)-1 {
		fine := t.sums
		t.length, t.sums = t.length+1, nil
		for start, s := range fine {
			t.merge(start, s)
		}
	}
}

func (t *trend) merge(at time.Time, s etaSums) {
	if t.sums == nil {
		t.sums = map[time.Time]etaSums{}
	}
	at = at.Truncate(spanLengths[t.length])
	old := t.sums[at]
	t.sums[at] = etaSums{old.actual + s.actual, old.expected + s.expected, old.squares + s.squares}
}

func (t *trend) spans() (out []etaSpan) {
	for _, start := range slices.SortedFunc(maps.Keys(t.sums), time.Time.Compare) {
		s := t.sums[start]
		eta := s.actual / s.expected
		scatter := math.Sqrt(max(s.squares/s.expected-eta*eta, 0))
		out = append(out, etaSpan{start, spanLengths[t.length].Seconds(), record.Round(eta), record.Round(scatter), record.Round(s.expected)})
	}
	return out
}
