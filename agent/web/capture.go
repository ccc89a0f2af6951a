package web

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"time"

	"windedge/agent/internal/recorder"
	"windedge/compute/signal"
	"windedge/store"
)

const (
	captureStep    = 500 * time.Millisecond
	captureSteps   = int((recorder.Before + recorder.After) / captureStep)
	captureSignals = 24
)

// A capture is the fast samples around an event's start, as the least and the
// greatest in each step. So no spike is lost, at any rate of polling.
type capture struct {
	From    time.Time `json:"from"`
	Step    float64   `json:"step"` // seconds
	Signals []trace   `json:"signals"`
}

type trace struct {
	Signal string  `json:"signal"`
	Unit   string  `json:"unit,omitempty"`
	Min    numbers `json:"min"`
	Max    numbers `json:"max"`
}

func newCapture(start time.Time) *capture {
	return &capture{From: start.Add(-recorder.Before).UTC(), Step: captureStep.Seconds(), Signals: []trace{}}
}

func (c *capture) to() time.Time { return c.From.Add(recorder.Before + recorder.After) }

// trace returns a signal's place, or −1 if there is none left. Half of them are
// kept for the signals that have a fixed meaning.
func (c *capture) trace(name string) int {
	i := slices.IndexFunc(c.Signals, func(t trace) bool { return t.Signal == name })
	if n := len(c.Signals); i >= 0 || n == captureSignals || n >= captureSignals/2 && signal.Family(name) == "" {
		return i
	}
	none := slices.Repeat(numbers{math.NaN()}, captureSteps)
	c.Signals = append(c.Signals, trace{name, signal.Default(name, 0).Unit, none, slices.Clone(none)})
	return len(c.Signals) - 1
}

// add takes a block of the asset. To add one twice does no harm.
func (c *capture) add(b store.Block) error {
	if b.End.Before(c.From) || !b.Start.Before(c.to()) {
		return nil
	}
	r, err := recorder.NewReader(b)
	if err != nil {
		return err
	}
	places := make([]int, len(r.Signals))
	for i, name := range r.Signals {
		places[i] = c.trace(name)
	}
	for r.Next() && r.Time.Before(c.to()) {
		if r.Time.Before(c.From) {
			continue
		}
		step := r.Time.Sub(c.From) / captureStep
		for i, v := range r.Values {
			if places[i] < 0 || math.IsNaN(v) || math.IsInf(v, 0) {
				continue
			}
			t := &c.Signals[places[i]]
			if !(t.Min[step] <= v) {
				t.Min[step] = v
			}
			if !(t.Max[step] >= v) {
				t.Max[step] = v
			}
		}
	}
	return r.Err()
}

func (p *Page) serveCapture(w http.ResponseWriter, q *query) error {
	a, c := q.asset(), newCapture(q.time("start"))
	if q.err != nil {
		return q.err
	}
	// The samples of a fresh event are still coming, with or without new records.
	key := fmt.Sprint("capture ", a.ID, " ", c.From)
	if stored := p.store.Health().RawTo; stored.Before(c.to()) {
		key += stored.String()
	}
	return p.desk.serve(q.ctx, w, key, func(_ *index, pause pause) (any, error) {
		add := func(b store.Block) error {
			if b.Label == a.ID {
				if err := c.add(b); err != nil {
					return err
				}
			}
			return pause(0.5)
		}
		if err := p.store.CaptureBlocks(c.From, c.to(), add); err != nil {
			return nil, err
		}
		return c, p.store.RawBlocks(c.From, c.to(), add)
	})
}
