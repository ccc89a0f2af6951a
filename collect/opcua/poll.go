package opcua

import (
	"context"
	"fmt"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"windedge/collect"
	"windedge/collect/opcua/internal/channel"
)

// A poller reads its items with requests that are encoded once.
type poller struct {
	caller
	items   []*item
	limit   int
	batches []batch // nil until planned
	call    channel.Call
}

type batch struct {
	items   []*item
	request channel.Request
}

func newPoller(s *session, d Device, items []*item) *poller {
	return &poller{caller: caller{s.channel, s.token, d.timeout()}, items: items, limit: d.limit(s.maxRead)}
}

func (p *poller) read(ctx context.Context, s *collect.Sample) error {
	if p.batches == nil {
		return p.plan(ctx, s)
	}
	for _, b := range p.batches {
		if err := p.readBatch(ctx, b, s); tooLarge(err) {
			return p.plan(ctx, s)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// plan reads every item, and keeps the requests that the server accepted.
func (p *poller) plan(ctx context.Context, s *collect.Sample) error {
	p.batches = nil
	var batches []batch
	err := inBatches(p.items, &p.limit, func(items []*item) error {
		var nodes []*ua.NodeID
		for _, it := range items {
			nodes = append(nodes, it.id)
		}
		encoded, err := channel.Encode(readRequest(nodes...))
		if err != nil {
			return err
		}
		b := batch{items, encoded}
		if err = p.readBatch(ctx, b, s); err == nil {
			batches = append(batches, b)
		}
		return err
	})
	if err == nil {
		p.batches = batches
	}
	return err
}

func (p *poller) readBatch(ctx context.Context, b batch, s *collect.Sample) error {
	reply, err := p.exchange(ctx, &p.call, b.request)
	if err == nil {
		err = deliverResults(reply, b.items, s)
	}
	if err != nil {
		return fmt.Errorf("read: %w", err)
	}
	return nil
}

// results returns a decoder at the first of a ReadResponse's n values.
func results(reply []byte, n int) (decoder, error) {
	body, err := channel.Body(reply, id.ReadResponse_Encoding_DefaultBinary)
	if err != nil {
		return decoder{}, inWords(err)
	}
	d := decoder{rest: body}
	if have := d.length(); have != n {
		return d, fmt.Errorf("%w: %d values for %d nodes", channel.ErrMalformed, have, n)
	}
	return d, nil
}

// deliverResults decodes a ReadResponse into the sample.
func deliverResults(reply []byte, items []*item, s *collect.Sample) error {
	d, err := results(reply, len(items))
	if err != nil {
		return err
	}
	for _, it := range items {
		r := d.dataValue(it.index)
		if d.err != nil {
			return d.err
		}
		it.deliver(r, s)
	}
	return nil
}

func (p *poller) close() {}
