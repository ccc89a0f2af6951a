package uplink

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"windedge/store"
)

// MQTT 3.1.1 has no way to refuse a message. A broker drops the link instead,
// just as a bad link does, and to mistake one for the other would skip a good
// record. So a record that has ended a few connections stands trial: a new
// connection must first outlast the one that failed, in time and in bytes, and
// deliver another record, the witness. Only if the suspect then fails, on several
// connections in a row, is it set aside.
const (
	strikesForTrial = 2
	trialsToLose    = 3
	minHold         = 200 * time.Millisecond
	maxPadding      = 64  // statuses sent to outdo the bytes of the failed connection
	lookAhead       = 256 // records searched for a witness
)

// A suspect is the record that was oldest in flight when connections failed.
type suspect struct {
	at      store.Position
	strikes int
	age     time.Duration // of the last connection that it ended before a trial
	bytes   int           // that connection's, with the record

	mistrials int    // the witness failed
	lost      int    // trials in a row
	broker    string // where it lost them
}

// blame learns from a failed connection, and adds to err what it failed on.
func (s *session) blame(err error) error {
	if !s.convicted && s.suspect.broker == s.link.broker {
		s.suspect.lost = 0 // the link fails without the suspect too
	}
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
	if errors.Is(err, errSilent) && !s.convicted {
		s.patience = min(2*s.patience, maxPatience*s.opts.Timeout)
	}
	f := s.flights[0]
	if s.node != nil && (f.birth || f.purpose == forWitness || s.convicted) {
		// What a rejected record added to its device must not weigh on the others.
		s.node.Forget()
	}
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

func (s *session) standsTrial(r store.Record) bool {
	return s.suspect.at == r.Position && s.suspect.strikes >= strikesForTrial || s.hasPrecedent(r)
}

// hasPrecedent reports whether a record of the same topic and about the same size
// or less has been set aside. One trial is then enough, or an asset whose every
// record is rejected would hold up the others.
func (s *session) hasPrecedent(r store.Record) bool {
	if len(s.precedents) == 0 {
		return false
	}
	size, ok := s.precedents[readHeader(r.Data, s.id)]
	return ok && len(r.Data) >= size-size/10
}

// try holds one trial of r.
func (s *session) try(ctx context.Context, r store.Record) error {
	if err := s.settle(ctx); err != nil {
		return err
	}
	if s.suspect.at != r.Position {
		s.suspect = suspect{at: r.Position}
	}
	if time.Since(s.deliveredAt) > time.Second { // else that record was the witness
		witness, ok := s.witness(r)
		if !ok {
			return s.sendRecord(ctx, r, forLive) // it holds nothing up
		}
		if err := s.prove(ctx, witness); err != nil {
			return err
		}
	}
	err := s.sendRecord(ctx, r, forLive)
	if err == nil {
		err = s.settle(ctx)
	}
	if err == nil {
		delete(s.precedents, readHeader(r.Data, s.id))
	}
	if len(s.flights) == 0 {
		return err
	}
	reason := s.rejection(ctx, err)
	if reason == "" {
		return err
	}
	s.worked, s.convicted, s.suspect.broker = true, true, s.link.broker
	if s.suspect.lost++; s.suspect.lost < trialsToLose && !s.hasPrecedent(r) {
		return err
	}
	s.setAside(r, fmt.Sprintf("%s (%d bytes)", reason, len(r.Data)))
	if errors.Is(err, errNoEcho) {
		s.convicted = false
		return nil // the link is sound
	}
	return err
}

// rejection says how the broker rejected what is in flight, or "" if err may be
// the link's fault.
func (s *session) rejection(ctx context.Context, err error) string {
	switch {
	case errors.Is(err, errLost) && !errors.Is(err, packets.ErrPacketTooLarge):
		return "the broker drops the link when it is sent"
	case errors.Is(err, errNoEcho) && s.overtaken(ctx):
		return "the broker acknowledges it and does not pass it on"
	case errors.Is(err, errSilent) && s.overtaken(ctx):
		return "the broker does not acknowledge it"
	}
	return ""
}

// overtaken reports whether the broker confirms a status while what was sent
// before it stays unconfirmed. A stalled link would confirm neither, and a slow
// one both.
func (s *session) overtaken(ctx context.Context) bool {
	oldest, n := s.flights[0], len(s.flights)
	s.window, s.pace.next, s.heard = n+1, time.Time{}, time.Now()
	defer func() { s.window = 1 }()
	if s.sendStatus(ctx) != nil || len(s.flights) == n {
		return false
	}
	for status := s.flights[n]; !status.acked; {
		if s.wait(ctx) != nil {
			return false
		}
	}
	// Acknowledgements that arrive together are reported in any order.
	for until := time.Now().Add(s.patience / 100); !due(until); {
		if s.wait(ctx, until) != nil {
			return false
		}
	}
	return !oldest.done()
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
	for i := 0; i < maxPadding && s.carried < 2*s.suspect.bytes; i++ {
		if err := s.sendStatus(ctx); err != nil {
			return err
		}
		if err := s.settle(ctx); err != nil {
			return err
		}
	}
	if s.suspect.strikes > 0 {
		// The length varies, so that it cannot keep in step with a link that flaps.
		hold := max(minHold, min(2*s.suspect.age, 2*s.opts.Timeout))
		for until := s.began.Add(hold + rand.N(hold/2)); !due(until); {
			if err := s.wait(ctx, until); err != nil {
				return err
			}
		}
	}
	if err := s.sendRecord(ctx, witness, forWitness); err != nil {
		return err
	}
	return s.settle(ctx)
}
