// Package broker keeps a persistent MQTT session, and hands over its messages in
// batches that the caller acknowledges.
package broker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/url"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/agent/uplink"
)

const (
	steady  = 10 * time.Second // a connection that lasts this long has worked
	maxWait = 5 * time.Second  // between attempts
)

// A Session receives the messages of some topic filters.
type Session struct {
	opts       uplink.Options
	filters    []string
	maxPayload int
	log        *slog.Logger
	inbox      *inbox

	link  atomic.Pointer[Link]
	fault string // the last that was logged; only Run touches it
}

// A Link is one connection of a session.
type Link struct {
	client  mqtt.Client
	filters map[string]byte
}

// New returns a session that does nothing until Run. o must have passed its
// Check. A payload longer than maxPayload arrives cut short, but still too long.
func New(o uplink.Options, filters []string, maxPayload int, log *slog.Logger) *Session {
	return &Session{opts: o, filters: filters, maxPayload: maxPayload, log: log, inbox: newInbox()}
}

// Ready is signalled when Take may have messages.
func (s *Session) Ready() <-chan struct{} { return s.inbox.ready }

// Take returns the messages that are waiting, in order. Those that are not
// acknowledged on the connection that brought them come again on the next.
func (s *Session) Take() []mqtt.Message { return s.inbox.take() }

// Link returns the present connection, or nil until there is one that has subscribed.
func (s *Session) Link() *Link { return s.link.Load() }

// Publish sends a message, and does not wait to hear whether it arrived.
func (l *Link) Publish(topic string, payload []byte) { l.client.Publish(topic, 1, false, payload) }

// Refresh has the broker send its retained messages again.
func (l *Link) Refresh() { l.client.SubscribeMultiple(l.filters, nil) }

// Run connects to each broker in turn until ctx is done.
func (s *Session) Run(ctx context.Context) {
	for failures := 0; ; {
		address := s.opts.Broker[failures%len(s.opts.Broker)]
		began := time.Now()
		subscribed, err := s.attend(ctx, address)
		if ctx.Err() != nil {
			return
		}
		if failures++; subscribed && time.Since(began) > steady {
			failures = 0
		} else if subscribed && failures > 2 {
			err = fmt.Errorf("%w (does another hub have the client_id %s?)", err, s.opts.ClientID)
		}
		// With several brokers the faults take turns, so only the first one's are told.
		if fault := rootCause(err); fault != s.fault && (subscribed || (failures-1)%len(s.opts.Broker) == 0) {
			s.fault = fault
			s.log.Warn("no link to the broker; trying again", "broker", shown(address), "error", err)
		}
		wait := min(100*time.Millisecond<<min(failures/len(s.opts.Broker), 6), maxWait)
		select {
		case <-time.After(wait/2 + rand.N(wait/2)):
		case <-ctx.Done():
			return
		}
	}
}

// shown leaves out of a checked URL whatever may be secret.
func shown(address string) string {
	u, _ := url.Parse(address)
	return u.Scheme + "://" + u.Host
}

// rootCause leaves out what differs each time, such as the local port.
func rootCause(err error) string {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err.Error()
	}
	return err.Error()
}

// attend makes one connection and returns when it has ended. Each has a paho
// client of its own, so that a late acknowledgement cannot reach the next, where
// its packet id may mean another message.
func (s *Session) attend(ctx context.Context, address string) (subscribed bool, err error) {
	conn, user, password, err := s.opts.Dial(ctx, address)
	if err != nil {
		return false, err
	}
	defer conn.Close()
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)

	o := mqtt.NewClientOptions().AddBroker(shown(address))
	o.CustomOpenConnectionFn = func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return clip(conn, s.maxPayload), nil }
	o.DefaultPublishHandler = func(_ mqtt.Client, m mqtt.Message) { s.inbox.put(ctx, m) }
	o.OnConnectionLost = func(_ mqtt.Client, err error) { end(fmt.Errorf("connection lost: %w", err)) }
	o.CleanSession, o.AutoReconnect, o.AutoAckDisabled = false, false, true
	o.ClientID, o.Username, o.Password = s.opts.ClientID, user, password
	o.Logger = slog.New(slog.DiscardHandler) // the default formats each line before it drops it
	o.PingTimeout, o.WriteTimeout = s.opts.Timeout, s.opts.Timeout
	o.SetProtocolVersion(4).SetKeepAlive(s.opts.KeepAlive).SetConnectTimeout(s.opts.Timeout)

	l := &Link{client: mqtt.NewClient(o), filters: map[string]byte{}}
	if err := await(ctx, l.client.Connect()); err != nil {
		return false, err
	}
	defer func() {
		end(nil) // paho waits for the handler
		l.client.Disconnect(250)
	}()
	if err := l.subscribe(ctx, s.filters); err != nil {
		return false, err
	}
	s.fault = ""
	s.log.Info("subscribed", "broker", shown(address), "client_id", s.opts.ClientID)
	s.link.Store(l)
	defer s.link.Store(nil)
	<-ctx.Done()
	return true, context.Cause(ctx)
}

// subscribe has no time limit, as the grant may be behind messages for which
// there is no room yet. The keep-alive notices a broker that has gone.
func (l *Link) subscribe(ctx context.Context, filters []string) error {
	for _, f := range filters {
		l.filters[f] = 1
	}
	token := l.client.SubscribeMultiple(l.filters, nil)
	if err := await(ctx, token); err != nil {
		return err
	}
	for filter, granted := range token.(*mqtt.SubscribeToken).Result() {
		if granted != 1 {
			return fmt.Errorf("the broker refused the subscription to %s at QoS 1 (does its ACL let this client read there?)", filter)
		}
	}
	return nil
}

func await(ctx context.Context, token mqtt.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
