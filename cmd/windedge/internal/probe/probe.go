// Package probe reads every configured tag once, for commissioning. It says
// which values are implausible, and what change of keys would mend them.
package probe

import (
	"context"
	"fmt"
	"iter"
	"math"
	"sync"
	"time"

	"windedge/agent/config"
	"windedge/collect"
	"windedge/collect/modbus"
	"windedge/collect/opcua"
	"windedge/compute/signal"
)

// A Result is one reading of one source.
type Result struct {
	Source config.Source
	Err    error // why the source gave nothing at all
	Tags   []Tag
}

// A Tag is the reading of one tag.
type Tag struct {
	signal.Spec
	Address string        // on the wire, or the node
	Raw     string        // the bytes, or on OPC UA the value before scaling
	Took    time.Duration // 0 when it was not asked for
	Value   float64       // scaled; NaN when there is none
	Fault   error         // why there is none

	Doubt string // why the value is implausible, if it is

	// Guesses are changes that would mend a doubt or a fault, the likeliest
	// first. Their values are scaled.
	Guesses []modbus.Alternative
}

// Sources reads the wanted sources side by side, and yields their results in
// order. The others are given because their settings hold for a connection that
// they share.
func Sources(ctx context.Context, sources []config.Source, wanted func(config.Source) bool) iter.Seq[Result] {
	return func(yield func(Result) bool) {
		ctx, cancel := context.WithCancel(ctx)
		var running sync.WaitGroup
		var reads []func() Result
		p := pools{modbus.NewPool(), opcua.NewPool()}
		for _, s := range sources {
			source, read, err := p.open(s)
			if err == nil {
				defer source.Close()
			}
			if wanted(s) {
				reads = append(reads, sync.OnceValue(func() Result {
					r := newResult(s)
					if r.Err = err; err == nil {
						r.Err = read(ctx, r)
					}
					return r
				}))
			}
		}
		defer running.Wait()
		defer cancel()
		for _, read := range reads {
			running.Go(func() { read() })
		}
		for _, read := range reads {
			if r := read(); ctx.Err() != nil || !yield(r) {
				return
			}
		}
	}
}

type pools struct {
	modbus *modbus.Pool
	opcua  *opcua.Pool
}

// open returns a source, and a function that fills in a result's tags from it.
func (p pools) open(s config.Source) (collect.Source, func(context.Context, Result) error, error) {
	if s.Modbus != nil {
		source, err := p.modbus.Open(*s.Modbus)
		return source, func(ctx context.Context, r Result) error { return r.readModbus(ctx, source) }, err
	}
	source, err := p.opcua.Open(*s.OPCUA)
	return source, func(ctx context.Context, r Result) error { return r.readOPCUA(ctx, source) }, err
}

func newResult(s config.Source) Result {
	r := Result{Source: s, Tags: make([]Tag, len(s.Signals))}
	for i, spec := range s.Signals {
		r.Tags[i] = Tag{Spec: spec, Value: math.NaN()}
	}
	return r
}

// take judges the values of a sample.
func (r Result) take(sample *collect.Sample) {
	for i, raw := range sample.Values {
		t := &r.Tags[i]
		if t.Fault = sample.Faults[i]; t.Fault == nil {
			t.Value = r.Source.Scales[i].Apply(raw)
			t.Doubt = doubt(t.Spec, raw, t.Value)
		}
	}
}

func (r Result) readModbus(ctx context.Context, source *modbus.Source) error {
	sample := collect.NewSample(len(r.Tags))
	details, err := source.Inspect(ctx, sample)
	for i, d := range details {
		t := &r.Tags[i]
		t.Address, t.Raw, t.Took = d.Address, fmt.Sprintf("% X", d.Raw), d.Took
	}
	if err != nil {
		return err
	}
	r.take(sample)
	for i := range r.Tags {
		if t := &r.Tags[i]; t.Doubt != "" || t.Fault != nil {
			t.Guesses = guesses(t.Spec, r.Source.Scales[i], source.Alternatives(ctx, i, details[i], t.Fault))
		}
	}
	rank(r.Tags)
	return nil
}

func (r Result) readOPCUA(ctx context.Context, source *opcua.Source) error {
	sample := collect.NewSample(len(r.Tags))
	began := time.Now()
	err := source.Read(ctx, sample)
	took := time.Since(began)
	for i, node := range r.Source.OPCUA.Tags {
		t := &r.Tags[i]
		t.Address, t.Took = node.Node, took
		if node.Index != nil {
			t.Address += fmt.Sprintf("[%d]", *node.Index)
		}
		if err == nil && sample.Faults[i] == nil {
			t.Raw = number(sample.Values[i])
		}
	}
	if err == nil {
		r.take(sample)
	}
	return err
}
