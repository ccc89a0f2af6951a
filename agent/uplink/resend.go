package uplink

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/agent/uplink/internal/sparkplug"
	"windedge/compute/record"
	"windedge/store"
)

const (
	maxRequest     = 1024 // bytes
	maxResends     = 64   // requests that wait
	maxResendTries = 3    // connections that one resent record may end
)

var errListen = errors.New("subscribe to requests")

// parseRequest reads what was published on the resend topic.
func parseRequest(payload []byte) (record.Range, error) {
	var r record.Range
	switch {
	case len(payload) > maxRequest:
		return r, fmt.Errorf("longer than %d bytes", maxRequest)
	case json.Unmarshal(payload, &r) != nil:
		return r, errors.New(`not of the form {"stream":"9f3c2a71d04be658","from":1,"to":9}`)
	case r.Stream == "" || len(r.Stream) > 64:
		return r, errors.New("stream must be that of a record")
	case r.To == 0 || r.From > r.To:
		return r, errors.New("to must be at least 1, and not less than from")
	}
	r.From = max(r.From, 1)
	return r, nil
}

// resends are the requests that are being served, one after the other.
type resends struct {
	ranges []record.Range // From moves up as records are confirmed
	batch  []store.Record // of the first range: read, and not yet sent
	tries  int            // connections that its next record has ended
	pace   pacer
	warned time.Time
}

// rewind makes a new connection start with what was not confirmed.
func (r *resends) rewind() { r.batch = nil }

// pass moves the first range beyond seq.
func (r *resends) pass(seq uint64) {
	r.tries = 0
	if r.ranges[0].From = seq + 1; seq >= r.ranges[0].To {
		r.ranges = slices.Delete(r.ranges, 0, 1)
	}
}

// listen subscribes to the topics that take requests.
func (s *session) listen(ctx context.Context) error {
	if err := s.settle(ctx); err != nil {
		return err
	}
	s.subscribed = true
	if s.node != nil {
		err := s.listenTo(ctx, s.node.CommandTopic(), func(payload []byte) {
			if sparkplug.AsksRebirth(payload) {
				signal(s.rebirth)
			}
		})
		if err != nil {
			return err
		}
	}
	if s.opts.ResendRate == 0 {
		return nil
	}
	return s.listenTo(ctx, s.opts.Topic(s.id.Site, s.id.Agent, resendLevel), func(payload []byte) {
		r, err := parseRequest(payload)
		select {
		case s.requests <- request{r, err}:
		default:
		}
	})
}

// listenTo leaves out retained messages, which would be obeyed again on every
// connection. A refusal is no reason to hold records back.
func (s *session) listenTo(ctx context.Context, topic string, each func(payload []byte)) error {
	err := s.link.subscribe(ctx, topic, 1, func(m mqtt.Message) {
		if !m.Retained() {
			each(m.Payload())
		}
	})
	if errors.Is(err, errRefused) {
		s.warnResend("requests cannot be received", "error", err)
	} else if err != nil {
		return fmt.Errorf("%w: %w", errListen, err)
	}
	return nil
}

// A request is a message on the resend topic, or what is wrong with it.
type request struct {
	record.Range
	err error
}

func (s *session) request(r request) {
	q := &s.resends
	if r.err == nil && len(q.ranges) == maxResends {
		r.err = fmt.Errorf("%d requests are waiting already", maxResends)
	}
	if r.err == nil && !slices.Contains(q.ranges, r.Range) {
		q.ranges = append(q.ranges, r.Range)
	}
	if r.err != nil {
		s.warnResend("resend request ignored", "error", r.err)
	}
}

// warnResend logs at most once a minute, as others decide how often it is called.
func (s *session) warnResend(msg string, args ...any) {
	if due(s.resends.warned.Add(time.Minute)) {
		s.resends.warned = time.Now()
		s.log.Warn(msg, args...)
	}
}

// sendOld sends a record that was asked for or set aside. It is called only when
// no live record waits.
func (s *session) sendOld(ctx context.Context) (busy bool, err error) {
	q := &s.resends
	if len(q.ranges) == 0 {
		return s.retry(ctx)
	}
	if !due(q.pace.next) {
		return false, nil
	}
	if len(q.batch) == 0 {
		if len(s.flights) > 0 {
			return false, nil // until From is up to date
		}
		r := q.ranges[0]
		if q.batch, err = s.queue.Range(r.Stream, r.From, r.To, batchSize); len(q.batch) == 0 {
			s.warnResend("records asked for are not in the store", "stream", r.Stream, "from", r.From, "to", r.To, "error", err)
			q.pass(r.To)
			q.pace.spend(1)
			return true, nil
		}
	}
	r := q.batch[0]
	q.batch = q.batch[1:]
	q.pace.spend(1)
	return true, s.sendRecord(ctx, r, forResend)
}

func (s *session) resent(f *flight) {
	if f.purpose == forResend {
		s.resends.pass(f.record.Seq)
	}
	s.worked = true
	s.update(func(h *Health) { h.Resent++ })
	if s.release(f.record.Position) {
		s.log.Info("a record that was set aside has been delivered", "stream", f.record.Stream, "seq", f.record.Seq)
	}
}

// resendFailed gives up on a record that keeps ending the connection.
func (s *session) resendFailed(r store.Record) {
	if s.resends.tries++; s.resends.tries == maxResendTries {
		s.warnResend("a record could not be resent", "stream", r.Stream, "seq", r.Seq)
		s.resends.pass(r.Seq)
	}
}
