package uplink

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// maxIncoming bounds the memory that one message from the broker can take.
const maxIncoming = 4 << 20

var (
	errLost    = errors.New("connection lost")
	errSilent  = errors.New("no answer from the broker")
	errRefused = errors.New("the broker refused the subscription")
)

// A message is something to publish, always at QoS 1.
type message struct {
	topic   string
	payload []byte
	retain  bool
}

// A link is one MQTT connection. It has a paho client of its own, because one
// that reconnects reports messages as delivered that were not.
type link struct {
	broker  string
	conn    net.Conn
	client  mqtt.Client
	timeout time.Duration
	outbox  chan outgoing
	acked   chan *flight

	// ctx ends with the link, and its cause says why.
	ctx  context.Context
	fail context.CancelCauseFunc
}

type outgoing struct {
	message
	flight *flight
}

// connect opens a link. patience is how long the broker may take to answer once
// connected. will, if not nil, is called when the broker has been reached.
func connect(ctx context.Context, b broker, o Options, patience time.Duration, will func() message) (*link, error) {
	user, password, err := b.credentials(o)
	if err != nil {
		return nil, err
	}
	conn, err := b.dial(ctx, o)
	if err != nil {
		return nil, b.explain(err)
	}
	l := &link{conn: conn, broker: b.name, timeout: patience, outbox: make(chan outgoing, o.MaxInFlight), acked: make(chan *flight)}
	l.ctx, l.fail = context.WithCancelCause(context.Background())

	opts := mqtt.NewClientOptions().
		AddBroker("tcp://" + b.url.Host).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return conn, nil }).
		SetProtocolVersion(4).SetCleanSession(o.kept == nil).SetAutoReconnect(false).SetConnectRetry(false).
		SetClientID(o.ClientID).SetUsername(user).SetPassword(password).
		SetKeepAlive(o.KeepAlive).SetConnectTimeout(o.Timeout).SetPingTimeout(patience).SetWriteTimeout(patience).
		SetMaxIncomingPacketSize(maxIncoming).
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { l.fail(whyLost(err)) })
	opts.Logger = slog.New(slog.DiscardHandler) // its default formats each line before dropping it
	if o.kept != nil {
		opts.SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) { o.kept(m) })
	}
	if will != nil {
		m := will()
		opts.SetBinaryWill(m.topic, m.payload, 1, m.retain)
	}
	l.client = mqtt.NewClient(opts)
	token := l.client.Connect()
	select {
	case <-token.Done(): // within the connect timeout
		err = token.Error()
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		l.abort()
		return nil, b.explain(err)
	}
	go l.write()
	return l, nil
}

// whyLost tells a broker that has gone quiet from one that closed the link. paho
// has no error value for an unanswered ping.
func whyLost(err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) || strings.Contains(err.Error(), "pingresp") {
		return errSilent
	}
	return fmt.Errorf("%w: %w", errLost, err)
}

// write hands messages to paho, which blocks when the network does.
func (l *link) write() {
	for {
		select {
		case m := <-l.outbox:
			go l.await(l.client.Publish(m.topic, 1, m.retain, m.payload), m.flight)
		case <-l.ctx.Done():
			return
		}
	}
}

// await reports f on l.acked once token succeeds. When a token fails, either the
// link's end or the lack of an acknowledgement gives the better reason.
func (l *link) await(token mqtt.Token, f *flight) {
	select {
	case <-token.Done():
		if token.Error() == nil {
			select {
			case l.acked <- f:
			case <-l.ctx.Done():
			}
		}
	case <-l.ctx.Done():
	}
}

// subscribe waits until the broker has granted filter. While each runs, the
// link receives nothing, acknowledgements included.
func (l *link) subscribe(ctx context.Context, filter string, qos byte, each func(mqtt.Message)) error {
	done := make(chan error, 1)
	go func() {
		token := l.client.Subscribe(filter, qos, func(_ mqtt.Client, m mqtt.Message) { each(m) })
		select {
		case <-token.Done():
		case <-l.ctx.Done():
			return
		}
		if token.Error() != nil {
			return // the link is ending
		}
		if token.(*mqtt.SubscribeToken).Result()[filter] > 2 {
			done <- fmt.Errorf("%w to %s (does its ACL let this client read there?)", errRefused, filter)
		}
		close(done)
	}()
	select {
	case err := <-done:
		return err
	case <-time.After(l.timeout):
		return errSilent
	case <-l.ctx.Done():
		return context.Cause(l.ctx)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// disconnect ends the link so that the broker discards the will.
func (l *link) disconnect() {
	l.client.Disconnect(200)
	l.abort()
}

// abort ends the link at once, so that the broker publishes the will.
func (l *link) abort() {
	l.fail(net.ErrClosed)
	go func() {
		l.conn.Close() // TLS can block here for seconds
		l.client.Disconnect(200)
	}()
}

// A rotation chooses the broker to try next, and when.
type rotation struct {
	brokers []broker
	backOff func(rounds int) time.Duration
	at      int
	rounds  int // times that all have failed since one worked
}

// next moves on after a connection has ended, and waits. After one that worked
// it starts again with the preferred broker. It returns false once ctx is done.
func (r *rotation) next(ctx context.Context, worked bool) bool {
	if worked {
		r.at, r.rounds = 0, 0
	} else if r.at = (r.at + 1) % len(r.brokers); r.at > 0 {
		return ctx.Err() == nil
	} else {
		r.rounds++
	}
	select {
	case <-time.After(r.backOff(r.rounds)):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// backOff returns a random wait that grows from about 0.1 s to at most 10 s.
func backOff(failures int) time.Duration {
	limit := min(100*time.Millisecond<<min(failures, 7), 10*time.Second)
	return limit/2 + rand.N(limit/2)
}
