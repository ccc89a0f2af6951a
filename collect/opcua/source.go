package opcua

import (
	"context"
	"errors"
	"fmt"

	"windedge/collect"
)

// A Source reads one device's tags. It implements collect.Source.
type Source struct {
	device Device
	pool   *Pool
	items  []*item

	link    *link    // from the first Read until Close
	session *session // for which the items are bound
	reader  reader
}

// A reader gets the values of a source's items within one session.
type reader interface {
	read(ctx context.Context, s *collect.Sample) error
	close()
}

// Open returns a source that shares a session with others of the pool's, where
// it can. It does no I/O.
func (p *Pool) Open(d Device) (*Source, error) {
	var problems []error
	report := func(key, problem string) {
		if key != "" {
			problem = key + ": " + problem
		}
		problems = append(problems, errors.New(problem))
	}
	d.Check(report)
	s := &Source{device: d, pool: p}
	for slot, tag := range d.Tags {
		tag.Check(report)
		s.items = append(s.items, newItem(slot, tag))
	}
	if problems != nil {
		return nil, fmt.Errorf("OPC UA source: %w", errors.Join(problems...))
	}
	return s, nil
}

// Read implements collect.Source. With a subscription it gives the latest value
// that the server has reported for each tag, and fails if the server has been
// silent for too long.
func (s *Source) Read(ctx context.Context, sample *collect.Sample) error {
	if s.session == nil || s.session.channel.Err() != nil {
		if err := s.attach(ctx); err != nil {
			return err
		}
	}
	for _, it := range s.items {
		if it.unbound != nil {
			sample.Fail(it.slot, it.unbound)
		}
	}
	err := s.reader.read(ctx, sample)
	if err != nil && s.session.spoiledBy(err, s.device.timeout()) {
		s.session.channel.Fail(err)
	}
	return err
}

// attach gets a session, and finds the items in its namespaces.
func (s *Source) attach(ctx context.Context) error {
	s.detach()
	if s.link == nil {
		s.link = s.pool.join(s.device)
	}
	session, err := s.link.connect(ctx, s.device)
	if err != nil {
		return err
	}
	var bound []*item
	for _, it := range s.items {
		if it.bind(session.namespaces); it.unbound == nil {
			bound = append(bound, it)
		}
	}
	s.session = session
	if s.device.Subscribe && bound != nil {
		s.reader = newSubscriber(session, s.device, bound)
	} else {
		s.reader = newPoller(session, s.device, bound)
	}
	return nil
}

func (s *Source) detach() {
	if s.reader != nil {
		s.reader.close()
	}
	s.session, s.reader = nil, nil
}

// Close implements collect.Source. A later Read connects again.
func (s *Source) Close() error {
	s.detach()
	if s.link != nil {
		s.pool.leave(s.link)
		s.link = nil
	}
	return nil
}

// limit returns how many nodes go in one request, given the server's own limit.
func (d Device) limit(server int) int {
	if d.MaxNodes > 0 {
		return min(d.MaxNodes, server)
	}
	return server
}
