package farm

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"windedge/compute/record"
	"windedge/compute/wake"
)

// A Baseline is what has been learned of a farm: its part of a baseline file.
type Baseline struct {
	Method   string                     `json:"method"`
	Anchor   float64                    `json:"anchor"`         // °, that the turbines' north reads too high
	Wake     *wake.Fit                  `json:"wake,omitempty"` // nil unless a model was tuned
	Turbines map[string]*TurbineHistory `json:"turbines"`
}

// A TurbineHistory is what has been learned of one turbine.
type TurbineHistory struct {
	NorthOffset *float64           `json:"north_offset,omitempty"` // ° against the turbines' north
	Relation    relation           `json:"relation"`
	Biases      map[string]float32 `json:"biases,omitempty"` // of its pairs
	Slopes      map[string]float64 `json:"slopes,omitempty"` // of its trusted anemometer pairs
}

// Check reports what is wrong with a baseline that was read from a file.
func (b *Baseline) Check() (err error) {
	if b.Wake != nil {
		b.Wake.Check(func(key, problem string) { err = fmt.Errorf("wake: %s: %s", key, problem) })
	}
	if math.Abs(b.Anchor) > 360 {
		err = errors.New("its anchor is not an angle")
	}
	for _, id := range slices.Sorted(maps.Keys(b.Turbines)) {
		if b.Turbines[id] == nil {
			return fmt.Errorf("turbine %q is empty", id)
		} else if err := b.Turbines[id].Relation.check(); err != nil {
			return fmt.Errorf("turbine %q: %w", id, err)
		}
	}
	return err
}

// adopt takes up a baseline, unless it has done so before: a turbine may have been
// told to relearn since.
func (m *Monitor) adopt(b *Baseline) {
	if b == nil {
		return
	}
	text, _ := json.Marshal(b) // it was read from JSON, or is finite
	sum := crc32.ChecksumIEEE(text) | 1
	if sum == m.Adopted {
		return
	}
	m.Adopted, m.Anchor = sum, b.Anchor
	for _, id := range slices.Sorted(maps.Keys(b.Turbines)) {
		t, h := m.byName[id], b.Turbines[id]
		if t == nil || t.index >= len(m.turbines) {
			continue
		}
		m.endEvents(t, m.Judged+m.window, true)
		t.memberState = memberState{Latest: t.Latest, Relation: h.Relation, Method: b.Method}
		if o := h.NorthOffset; o != nil {
			t.Compass = compass{Known: true, Offset: *o, Applied: math.Abs(*o) > m.site.Settings.NorthLimit, Blocks: blocksLearnt}
			m.Rebased = true
		}
		for name, bias := range h.Biases {
			t.Pairs = append(t.Pairs, pair{Reference: name, Bias: bias})
		}
		for name, slope := range h.Slopes {
			t.Checks = append(t.Checks, check{Reference: name, Learned: slope})
		}
	}
}

// Baseline ends the learning, and returns what has been learned, or nil. The
// error names each turbine that there was too little data for.
func (m *Monitor) Baseline() (*Baseline, error) {
	b := &Baseline{Method: m.method(), Turbines: map[string]*TurbineHistory{}}
	m.findAnchor()
	b.Anchor, b.Wake = record.Round(m.Anchor), m.tune()
	var short []error
	for _, t := range m.turbines {
		if l := t.Lessons; len(t.references) == 0 {
			continue
		} else if l != nil && l.Usable < leastUsable {
			short = append(short, fmt.Errorf("%s: too little data to compare it with its neighbours: it takes %d hours of running, and there are %.0f",
				t.id(), leastUsable, l.Usable))
			continue
		} else if l != nil {
			m.makeRelation(t)
			m.complete(t)
		}
		b.Turbines[t.id()] = m.history(t)
	}
	if len(b.Turbines) == 0 && b.Wake == nil {
		b = nil
	}
	return b, errors.Join(short...)
}

func (m *Monitor) history(t *member) *TurbineHistory {
	h := &TurbineHistory{Relation: t.Relation, Biases: map[string]float32{}, Slopes: map[string]float64{}}
	if m.Rebased && t.Compass.Known {
		h.NorthOffset = record.Number(t.Compass.Offset)
	}
	for _, p := range t.Pairs {
		if p.Bias != 0 {
			h.Biases[p.Reference] = p.Bias
		}
	}
	for _, c := range t.Checks {
		if c.Learned != 0 {
			h.Slopes[c.Reference] = c.Learned
		}
	}
	return h
}

// tune fits the wake model to the sampled windows, and finds the pairs' biases
// anew by the fitted table.
func (m *Monitor) tune() *wake.Fit {
	const least, most = 200, 1500 // windows
	layout, err := m.site.layout()
	if err != nil || m.site.Table != nil || m.sampler == nil {
		return nil
	}
	var samples []wake.Sample
	for _, s := range m.sampler.kept {
		if s.Direction -= m.Anchor; s.allRunning {
			samples = append(samples, s.Sample)
		}
	}
	if len(samples) < least {
		return nil
	}
	m.sampler.rand.Shuffle(len(samples), func(i, j int) { samples[i], samples[j] = samples[j], samples[i] })
	fit := wake.Tune(layout, m.site.Settings.Wake, samples[:min(len(samples), most)])
	fit.Before, fit.After, fit.Unbiased = record.Round(fit.Before), record.Round(fit.After), record.Round(fit.Unbiased)
	m.table = wake.Build(layout, fit.Model)
	m.profile = newProfile(m.table, len(layout))
	for _, t := range m.turbines {
		t.forgetPairs()
	}
	for _, s := range m.sampler.kept {
		m.addToPairs(s)
	}
	return &fit
}

// A sampler keeps an even sample of any number of windows.
type sampler struct {
	kept []sample
	seen int
	rand *rand.Rand
}

func newSampler() *sampler { return &sampler{rand: rand.New(rand.NewPCG(1, 1))} }

func (s *sampler) add(w sample) {
	const size = 20_000
	if s.seen++; len(s.kept) < size {
		s.kept = append(s.kept, w)
	} else if i := s.rand.IntN(s.seen); i < size {
		s.kept[i] = w
	}
}
