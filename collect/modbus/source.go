package modbus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"windedge/collect"
	"windedge/collect/modbus/internal/frame"
)

// How long a block is set aside. One that the device ignores costs a timeout
// each time it is tried, and one that it refuses costs little.
const (
	retryRefused    = 5 * time.Second
	retryIgnored    = time.Minute
	ignoredSilences = 3
)

var errClosed = errors.New("the source is closed")

// A Source reads the tags of one unit. It implements collect.Source.
type Source struct {
	pool     *Pool
	bus      *bus
	options  Options
	interval time.Duration
	fields   []field
	blocks   []block
	polls    int64
	call     call
	closed   bool

	cause, explained error // the last fault, and what explain made of it

	// trace, if set, is told of each block's last request in a poll.
	trace func(b *block, data []byte, took time.Duration)
}

func newSource(p *Pool, b *bus, d Device, fields []field) *Source {
	return &Source{
		pool: p, bus: b, options: d.Options, interval: cmp.Or(d.Interval, time.Second),
		fields: fields, blocks: plan(fields, d.Options),
		call: call{
			unit:    b.join(d.Options),
			timeout: cmp.Or(d.Timeout, defaultTimeout),
			done:    make(chan error, 1),
			timer:   time.NewTimer(0),
		},
	}
}

// Close ends the source, and the connection if no other source shares it.
func (s *Source) Close() error {
	if !s.closed {
		s.closed = true
		s.pool.release(s.bus, s.call.unit)
	}
	return nil
}

// Read reads every tag once. A tag that the device refuses fails alone. A
// request that gets no answer ends the poll, and is an error unless earlier ones
// were answered.
func (s *Source) Read(ctx context.Context, sample *collect.Sample) error {
	if s.closed {
		return errClosed
	}
	s.polls++
	retry := s.dueForRetry()
	answered, recovered := false, false
	for i := 0; i < len(s.blocks); i++ {
		b := &s.blocks[i]
		if b.fault != nil && i != retry {
			s.fail(b, sample, b.fault)
			continue
		}
		err := s.request(ctx, b)
		code, refused := err.(exception)
		switch {
		case err == nil:
			answered, recovered = true, recovered || b.fault != nil
			b.fault, b.silences = nil, 0
			b.decode(s.call.data, sample)
		case ctx.Err() != nil:
			return ctx.Err()
		case refused && !code.ofGateway():
			answered = true
			if s.refuse(i, code, sample) {
				i, retry = i-1, -1
			}
		default:
			return s.abort(i, err, answered, sample)
		}
	}
	if recovered {
		// The device has changed, as when a PLC has loaded its program.
		s.blocks = plan(s.fields, s.options)
	}
	return nil
}

func (s *Source) request(ctx context.Context, b *block) error {
	s.call.Request = b.request(s.call.unit.id)
	err := s.bus.exchange(ctx, &s.call)
	if s.trace != nil {
		s.trace(b, s.call.data, s.call.took)
	}
	return err
}

// dueForRetry returns the block set aside that has been due the longest, or -1.
// Only one is tried in a poll, so that many wrong tags do not slow the rest.
func (s *Source) dueForRetry() int {
	due, busy := -1, false
	for i := range s.blocks {
		switch b := &s.blocks[i]; {
		case b.fault == nil:
			busy = true
		case due < 0 || b.retry < s.blocks[due].retry:
			due = i
		}
	}
	if due >= 0 && busy && s.blocks[due].retry > s.polls {
		return -1
	}
	return due
}

func (s *Source) setAside(b *block, fault error, wait time.Duration) {
	b.fault, b.retry = fault, s.polls+1+int64(wait/s.interval)
}

// refuse deals with an exception to block i. It reports whether it has put two
// smaller blocks in its place, to be read in turn.
func (s *Source) refuse(i int, code exception, sample *collect.Sample) (split bool) {
	b := &s.blocks[i]
	if code.ofRange() {
		if left, right, ok := b.split(); ok {
			s.blocks = slices.Replace(s.blocks, i, i+1, left, right)
			return true
		}
	}
	if code.ofRange() || code == illegalFunction || b.fault != nil {
		s.setAside(b, code, retryRefused)
	}
	s.fail(b, sample, code)
	return false
}

// abort ends a poll whose block i got no answer.
func (s *Source) abort(i int, cause error, answered bool, sample *collect.Sample) error {
	err := s.explain(cause)
	for j := i; j < len(s.blocks); j++ {
		s.fail(&s.blocks[j], sample, cmp.Or(s.blocks[j].fault, err))
	}
	// Some devices ignore a request for an address that they lack. Asked last,
	// such a block costs only its own tags.
	b := s.blocks[i]
	if answered && (cause == errSilent || cause == noAnswer) {
		b.silences++
	}
	switch {
	case b.fault != nil:
		s.setAside(&b, b.fault, retryIgnored)
	case b.silences >= ignoredSilences:
		s.setAside(&b, fmt.Errorf("%v: no reply, though the unit answers for other addresses (%s)", b.place, b.fields[0].hint(s.options)), retryIgnored)
	}
	s.blocks = append(slices.Delete(s.blocks, i, i+1), b)
	if answered {
		return nil
	}
	return err
}

func (b *block) request(unit byte) frame.Request {
	return frame.Request{Unit: unit, Function: byte(b.table), Address: uint16(b.address), Count: uint16(b.count)}
}

func (b *block) decode(data []byte, sample *collect.Sample) {
	for i := range b.fields {
		f := &b.fields[i]
		at := f.address - b.address
		if b.table.holdsBits() {
			sample.Set(f.slot, float64(bitAt(data, at)))
		} else if v, err := f.decode(data[2*at:]); err == nil {
			sample.Set(f.slot, v)
		} else {
			sample.Fail(f.slot, err)
		}
	}
}

func bitAt(data []byte, i int) byte { return data[i/8] >> (i % 8) & 1 }

func (s *Source) fail(b *block, sample *collect.Sample, fault error) {
	code, refused := fault.(exception)
	for i := range b.fields {
		f := &b.fields[i]
		if refused {
			fault = f.refused(code, &s.options)
		}
		sample.Fail(f.slot, fault)
	}
}
