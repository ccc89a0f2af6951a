package uplink

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"slices"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/agent/uplink/internal/sparkplug"
	"windedge/store"
)

var errNoEcho = errors.New("the broker acknowledged it and did not pass it on (check its ACL and size limit)")

// A purpose says why a message was published.
type purpose int

const (
	forLive    purpose = iota // the next record in the queue
	forResend                 // a record that was asked for
	forRetry                  // a record that was set aside
	forWitness                // a record that shows that the broker takes records
	forStatus
	forShortStatus
	forPresence // a birth or the goodbye
)

// A flight is a message that the broker has not yet confirmed.
type flight struct {
	purpose purpose
	record  store.Record
	birth   bool // it only prepares for record, which follows
	size    int
	sent    time.Time

	acked       bool
	latency     time.Duration // of the acknowledgement
	wantsEcho   bool
	fingerprint uint64 // of the payload, while wantsEcho
}

func (f *flight) done() bool { return f.acked && !f.wantsEcho }

var echoSeed = maphash.MakeSeed()

// send publishes m once the window and the byte rate allow it.
func (s *session) send(ctx context.Context, m message, f *flight) error {
	for !s.room() {
		if err := s.wait(ctx, s.pace.next); err != nil {
			return err
		}
	}
	f.size, f.sent = len(m.topic)+len(m.payload)+8, time.Now() // 8 for MQTT's header
	if len(s.flights) == 0 {
		s.heard = f.sent
	}
	s.flights = append(s.flights, f)
	s.pace.spend(f.size)
	s.link.outbox <- outgoing{m, f} // it holds a whole window
	return nil
}

func (s *session) room() bool { return len(s.flights) < s.window && due(s.pace.next) }

func (s *session) sendRecord(ctx context.Context, r store.Record, why purpose) error {
	age := sparkplug.Repeat
	if why == forLive && s.backlog {
		age = sparkplug.Backlog
	} else if why == forLive {
		age = sparkplug.Live
	}
	messages := s.format.record(r, age)
	for i, m := range messages {
		f := &flight{purpose: why, record: r, birth: i < len(messages)-1}
		if s.opts.Echo && !f.birth {
			if err := s.listenForEcho(ctx, m.topic); err != nil {
				return err
			}
			f.wantsEcho, f.fingerprint = true, maphash.Bytes(echoSeed, m.payload)
		}
		if err := s.send(ctx, m, f); err != nil {
			return err
		}
	}
	return nil
}

// listenForEcho subscribes to one topic, as a wildcard would bring every other
// agent's records down this link.
func (s *session) listenForEcho(ctx context.Context, topic string) error {
	if s.echoTopics[topic] {
		return nil
	}
	if err := s.settle(ctx); err != nil {
		return err
	}
	s.echoTopics[topic] = true
	err := s.link.subscribe(ctx, topic, 0, func(m mqtt.Message) {
		select {
		case s.echoes <- maphash.Bytes(echoSeed, m.Payload()):
		default: // the record will be sent again
		}
	})
	if err != nil {
		return fmt.Errorf("echo check: %w", err)
	}
	return nil
}

// settle waits until nothing is in flight.
func (s *session) settle(ctx context.Context) error {
	for len(s.flights) > 0 {
		if err := s.wait(ctx); err != nil {
			return err
		}
	}
	return nil
}

// wait handles one thing that happens, or returns at the first of alarms that
// has not passed since the last wait. An error means that the session is over.
func (s *session) wait(ctx context.Context, alarms ...time.Time) error {
	deadline, overdue := s.deadline()
	until := deadline
	for _, t := range alarms {
		if t.After(s.woke) && t.Before(until) {
			until = t
		}
	}
	s.timer.Reset(time.Until(until))
	defer func() { s.woke = time.Now() }()
	select {
	case f := <-s.link.acked:
		s.acknowledged(f)
	case sum := <-s.echoes:
		if i := slices.IndexFunc(s.flights, func(f *flight) bool { return f.wantsEcho && f.fingerprint == sum }); i >= 0 {
			s.flights[i].wantsEcho = false
			s.land()
		}
	case m := <-s.requests:
		s.request(m)
	case <-s.queue.Changed():
		s.readAt = time.Time{}
	case <-s.statusChanged:
		s.statusSoon()
	case <-s.rebirth:
		s.wantsBirths = true
	case <-s.preferredUp:
		s.leave(errFailBack)
	case <-s.stop:
		s.stop = nil
		s.leave(nil)
	case <-s.timer.C:
		if until.Equal(deadline) {
			return overdue
		}
	case <-s.link.ctx.Done():
		return context.Cause(s.link.ctx)
	case <-ctx.Done():
		return ctx.Err()
	}
	return nil
}

// deadline says when to give up on what is in flight, and with what error. It
// runs from the last progress, so a slow link is not taken for a dead one.
func (s *session) deadline() (time.Time, error) {
	switch {
	case len(s.flights) == 0:
		return time.Now().Add(time.Hour), nil
	case s.flights[0].acked:
		return s.heard.Add(s.patience/5 + 2*s.flights[0].latency), errNoEcho
	}
	return s.heard.Add(s.patience), errSilent
}

// acknowledged also fits the window to the link: what is queued on a slow one
// must not keep a ping waiting past its timeout.
func (s *session) acknowledged(f *flight) {
	f.acked, f.latency = true, time.Since(f.sent)
	switch {
	case f.latency > s.opts.Timeout/4:
		s.window = max(1, s.window/2)
	case f.purpose == forLive || f.purpose == forResend:
		s.window = min(s.window+1, s.opts.MaxInFlight)
	}
	if len(s.flights) > 0 && f == s.flights[0] {
		s.heard = time.Now()
	}
	s.land()
}

// land retires the flights that are done, in the order that they were sent.
func (s *session) land() {
	for len(s.flights) > 0 && s.flights[0].done() {
		f := s.flights[0]
		s.flights = slices.Delete(s.flights, 0, 1)
		s.heard = time.Now()
		s.carried += f.size
		if !f.birth {
			s.landed(f)
		}
	}
}

func (s *session) landed(f *flight) {
	switch f.purpose {
	case forLive:
		s.markSent(f.record.Position)
		s.update(func(h *Health) { h.Sent++ })
		s.delivered, s.deliveredAt, s.suspect, s.worked = f.record, time.Now(), suspect{}, true
		if f.latency < s.opts.Timeout/2 {
			s.patience = s.opts.Timeout
		}
		s.noteWorking()
	case forWitness:
		s.delivered = f.record
	case forResend, forRetry:
		s.resent(f)
	case forStatus:
		s.fullStatus = hazard{}
	case forShortStatus:
		s.shortStatus = hazard{}
	}
}

// due reports whether t has come.
func due(t time.Time) bool { return !time.Now().Before(t) }
