package uplink

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"windedge/compute/record"
	"windedge/store"
)

// MQTT 3.1.1 has no way to refuse a message. A broker drops the link instead,
// just as a bad link does, and to mistake one for the other would skip a good
// record. So a record that has ended a few connections stands trial: a new
// connection must first outlast the one that failed, in time and in bytes, and
// deliver another record. Only if the suspect then fails, in more than one such
// trial, is it set aside.
const (
	strikesForTrial = 2
	trialsToLose    = 2
	minHold         = 200 * time.Millisecond
	maxPadding      = 32  // statuses sent to match the bytes of the failed connection
	lookAhead       = 256 // records searched for a witness
	maxAside        = 1000
)

// A suspect is the record that was oldest in flight when connections failed.
type suspect struct {
	at      store.Position
	strikes int
	age     time.Duration // of the last connection that it ended before a trial
	bytes   int           // that connection's, with the record

	mistrials int // the witness failed
	lost      int // trials
}

func (c *suspect) standsTrial(r store.Record) bool {
	return c.at == r.Position && c.strikes >= strikesForTrial
}

// blame learns from a failed connection, and adds to err what it failed on.
func (s *session) blame(err error) error {
	if errors.Is(err, errListen) || errors.Is(err, packets.ErrPacketTooLarge) {
		s.listening.fail()
		return err
	}
	if s.subscribed {
		s.listening = hazard{}
	}
	if len(s.flights) == 0 {
		return err
	}
	if errors.Is(err, errSilent) || s.pingFailed(err) {
		s.patience = min(2*s.patience, maxPatience*s.opts.Timeout)
	}
	f := s.flights[0]
	switch f.purpose {
	case forLive:
		if s.suspect.at != f.record.Position {
			s.suspect = suspect{at: f.record.Position}
		}
		if c := &s.suspect; c.strikes < strikesForTrial {
			c.strikes++
			c.age, c.bytes = time.Since(s.began), s.carried+f.size
		}
	case forWitness:
		s.suspect.mistrials++
	case forResend:
		s.resendFailed(f.record)
	case forStatus:
		s.fullStatus.fail()
		return fmt.Errorf("status of %d bytes: %w", f.size, err)
	case forShortStatus:
		s.shortStatus.fail()
		return err
	case forPresence:
		return err
	}
	return fmt.Errorf("record %d of %d bytes: %w", f.record.Seq, f.size, err)
}

// pingFailed reports whether err is paho's for an unanswered ping.
func (s *session) pingFailed(err error) bool {
	return errors.Is(err, errLost) && strings.Contains(err.Error(), "pingresp")
}

// try holds one trial of r.
func (s *session) try(ctx context.Context, r store.Record) error {
	witness, ok := s.witness(r)
	if !ok {
		return s.sendRecord(ctx, r, forLive, true) // it holds nothing up
	}
	if err := s.prove(ctx, witness); err != nil {
		return err
	}
	err := s.sendRecord(ctx, r, forLive, true)
	if err == nil {
		err = s.settle(ctx)
	}
	var reason string
	switch {
	case len(s.flights) == 0 && errors.Is(err, errRefused):
		reason = "the broker refuses the echo check on its topic"
	case len(s.flights) == 0 || errors.Is(err, packets.ErrPacketTooLarge):
		return err
	case errors.Is(err, errLost) && !s.pingFailed(err):
		reason = "the broker drops the link when it is sent"
	case errors.Is(err, errNoEcho) && s.answers(ctx):
		reason = "the broker acknowledges it and does not pass it on"
	case errors.Is(err, errSilent) && s.answers(ctx):
		reason = "the broker does not acknowledge it"
	default:
		return err
	}
	s.worked = true
	if s.suspect.lost++; s.suspect.lost == trialsToLose {
		s.setAside(r, fmt.Sprintf("%s (%d bytes)", reason, len(r.Data)))
	}
	return err
}

// witness picks another record. One that was delivered already keeps the order.
// If there is none, or the broker no longer takes it, a later one goes early.
func (s *session) witness(r store.Record) (store.Record, bool) {
	turn := s.suspect.mistrials % 3
	if turn == 0 && s.delivered.Data != nil {
		return s.delivered, true
	}
	later, _ := s.queue.Unsent(r.Position, lookAhead) // readBatch reports a failing store
	switch {
	case len(later) == 0:
		return s.delivered, s.delivered.Data != nil
	case turn == 2:
		return later[rand.N(len(later))], true
	}
	return slices.MinFunc(later, func(a, b store.Record) int { return len(a.Data) - len(b.Data) }), true
}

// prove shows that this connection is better than the one that the suspect ended,
// and that the broker takes records on it.
func (s *session) prove(ctx context.Context, witness store.Record) error {
	for i := 0; i < maxPadding && s.carried < s.suspect.bytes; i++ {
		if err := s.sendStatus(ctx); err != nil {
			return err
		}
		if err := s.settle(ctx); err != nil {
			return err
		}
	}
	// The length varies, so that it cannot keep in step with a link that flaps.
	hold := max(minHold, min(2*s.suspect.age, 2*s.opts.Timeout))
	for until := s.began.Add(hold + rand.N(hold/2)); !due(until); {
		if err := s.wait(ctx, until); err != nil {
			return err
		}
	}
	if err := s.sendRecord(ctx, witness, forWitness, true); err != nil {
		return err
	}
	return s.settle(ctx)
}

// answers reports whether the broker confirms a status sent after the flights
// that it has left unconfirmed. A stalled link would not.
func (s *session) answers(ctx context.Context) bool {
	ignored := s.flights
	s.flights = nil
	before := s.carried
	ok := s.sendStatus(ctx) == nil && s.settle(ctx) == nil && s.carried > before
	s.flights = ignored
	return ok && !ignored[0].done()
}

func (s *session) setAside(r store.Record, reason string) {
	s.markSent(r.Position)
	s.suspect, s.flights, s.patience = suspect{}, nil, s.opts.Timeout
	if due(s.retryAt) {
		s.retryAt = time.Now().Add(s.every.retry)
	}
	s.update(func(h *Health) {
		h.SetAsideCount++
		s.aside = append(s.aside[max(0, len(s.aside)+1-maxAside):], SetAside{r.Stream, r.Seq, reason})
	})
	h := readHeader(r.Data, s.id)
	s.log.Error("record set aside; check the broker's size limit and ACL",
		"stream", r.Stream, "seq", r.Seq, "asset", h.Asset, "kind", h.Kind, "reason", reason)
	if s.OnSetAside != nil && (h.Kind != record.KindEvent || h.Asset != s.id.Agent) {
		s.OnSetAside(r.Position, reason)
	}
}

// retry sends the record that has been aside longest, if it is time. A failure
// costs the connection, so they take turns, and only a success is followed at
// once by the next.
func (s *session) retry(ctx context.Context) (busy bool, err error) {
	if len(s.aside) == 0 || len(s.flights) > 0 || !due(s.retryAt) {
		return false, nil
	}
	next := s.aside[0]
	s.retryAt = time.Now().Add(s.every.retry)
	s.update(func(*Health) { s.aside = append(s.aside[1:], next) })
	held, err := s.queue.Range(next.Stream, next.Seq, next.Seq, 1)
	if err != nil {
		return false, nil // until its next turn
	}
	if len(held) == 0 {
		s.log.Error("a record that was set aside is no longer in the store", "stream", next.Stream, "seq", next.Seq)
		s.update(func(*Health) { s.aside = s.aside[:len(s.aside)-1] })
		s.retryAt = time.Time{}
		return true, nil
	}
	return true, s.sendRecord(ctx, held[0], forRetry, true)
}

// release takes a record off the list of those set aside, if it is on it.
func (s *session) release(at store.Position) bool {
	i := slices.IndexFunc(s.aside, func(a SetAside) bool { return a.Stream == at.Stream && a.Seq == at.Seq })
	if i < 0 {
		return false
	}
	s.update(func(h *Health) {
		h.SetAsideCount--
		s.aside = slices.Delete(s.aside, i, i+1)
	})
	s.retryAt = time.Time{}
	s.statusSoon()
	return true
}
