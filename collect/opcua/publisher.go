package opcua

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"windedge/collect/opcua/internal/channel"
)

const (
	maxPublishes = 10 // requests that wait at the server

	// publishTimeout only bounds how long a request is remembered. Silence is
	// judged by each subscription.
	publishTimeout = 5 * time.Minute
	publishPause   = 50 * time.Millisecond // after a request that the server turned down
)

// A publisher keeps a session's Publish requests waiting at the server, and
// passes each answer to its subscription. Its zero value is ready.
type publisher struct {
	mu            sync.Mutex
	subscriptions map[uint32]*subscription // guarded by mu
	added         chan struct{}            // made with the first subscription
}

func (p *publisher) add(s *session, sub *subscription) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.subscriptions == nil {
		p.subscriptions, p.added = make(map[uint32]*subscription), make(chan struct{}, 1)
		go func() { s.channel.Fail(channel.Guard(func() error { return p.run(s) })) }()
	}
	p.subscriptions[sub.id] = sub
	select {
	case p.added <- struct{}{}:
	default:
	}
}

func (p *publisher) remove(sub *subscription) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.subscriptions[sub.id] == sub {
		delete(p.subscriptions, sub.id)
	}
}

// othersAlive reports whether the server still publishes for any other
// subscription of the session's.
func (p *publisher) othersAlive(except *subscription) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, sub := range p.subscriptions {
		if sub != except && sub.alive() {
			return true
		}
	}
	return false
}

func (p *publisher) count() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.subscriptions)
}

// run publishes until the session fails. A server answers Publish requests in
// the order in which they came, so waiting for the oldest keeps the
// notifications in order.
func (p *publisher) run(s *session) error {
	var waiting []*channel.Call // oldest first
	var acknowledgements []*ua.SubscriptionAcknowledgement
	spare, depth := new(channel.Call), maxPublishes
	for {
		for len(waiting) < min(p.count(), depth) {
			req, err := channel.Encode(&ua.PublishRequest{SubscriptionAcknowledgements: acknowledgements})
			if err == nil {
				err = s.channel.Start(spare, req, s.token, publishTimeout)
			}
			if err != nil {
				return err
			}
			waiting, spare, acknowledgements = append(waiting, spare), new(channel.Call), nil
		}
		if len(waiting) == 0 {
			select {
			case <-p.added:
				continue
			case <-s.channel.Done():
				return nil
			}
		}
		spare, waiting = waiting[0], waiting[1:]
		reply, err := spare.Wait(context.Background())
		if err == nil {
			acknowledgements, err = p.dispatch(reply, acknowledgements)
		}
		switch {
		case err == nil:
			continue
		case hasStatus(err, ua.StatusBadTooManyPublishRequests):
			depth = max(depth-1, 1)
		case errors.Is(err, channel.ErrTimeout), hasStatus(err, ua.StatusBadNoSubscription, ua.StatusBadTimeout):
		default:
			return inWords(err)
		}
		select {
		case <-time.After(publishPause):
		case <-s.channel.Done():
			return nil
		}
	}
}

// dispatch passes a PublishResponse on, and adds what the server is owed for it.
func (p *publisher) dispatch(reply []byte, owed []*ua.SubscriptionAcknowledgement) ([]*ua.SubscriptionAcknowledgement, error) {
	body, err := channel.Body(reply, id.PublishResponse_Encoding_DefaultBinary)
	if err != nil {
		return owed, err
	}
	d := decoder{rest: body}
	id := d.uint32()
	d.take(d.length(), 4) // the sequence numbers that could be sent again
	d.byte()              // whether more is to come
	p.mu.Lock()
	sub := p.subscriptions[id]
	p.mu.Unlock()
	if sub == nil || d.err != nil {
		return owed, d.err
	}
	if sequence := sub.receive(&d); sequence != 0 {
		owed = append(owed, &ua.SubscriptionAcknowledgement{SubscriptionID: id, SequenceNumber: sequence})
	}
	return owed, nil
}
