package uplink

import (
	"context"
	"errors"
	"fmt"
	"time"

	"windedge/store"
)

const (
	batchSize = 64               // records read from the queue at a time
	reread    = 10 * time.Second // after the queue had nothing, or failed

	// The cursor is made durable this long after the last time: soon when all
	// is sent, later during a drain. Each time costs a write to flash.
	flushIdle = time.Second
	flushBusy = 10 * time.Second
)

var errFailBack = errors.New("the preferred broker is back")

// A session is the use of one link. Its methods run on Run's goroutine.
type session struct {
	*Uplink
	link  *link
	began time.Time
	timer *time.Timer
	woke  time.Time // when wait last returned

	flights []*flight
	window  int       // starts at 1, so that a record that ends a connection is alone on the next
	heard   time.Time // the last progress of the oldest flight
	carried int       // bytes confirmed
	worked  bool

	deliveredAt time.Time // of the last live record
	convicted   bool      // the suspect lost a trial on this connection

	batch    []store.Record // read, and not yet sent
	read     store.Position // the last that was read
	readAt   time.Time      // when to read again; zero for at once
	caughtUp bool           // what is read from now on is not backlog
	backlog  bool           // batch was waiting before this connection
	draining bool           // a status is owed when all is sent
	dirty    bool           // the cursor has moved since flushed
	flushed  time.Time

	statusAt    time.Time // when the next is due
	statusSent  time.Time
	statusSize  int
	wantsBirths bool
	birthsAt    time.Time // the earliest for the next
	subscribed  bool

	echoTopics  map[string]bool
	echoes      chan uint64
	requests    chan request
	rebirth     chan struct{}
	preferredUp chan struct{}
	stop        <-chan struct{}

	leaveAt time.Time // zero until the session is to end
	leaving error     // why; nil when told to stop
}

func newSession(u *Uplink, l *link, stop <-chan struct{}) *session {
	u.resends.rewind()
	return &session{
		Uplink: u, link: l, stop: stop,
		began: time.Now(), timer: time.NewTimer(time.Hour), window: 1, wantsBirths: true,
		echoTopics:  map[string]bool{},
		echoes:      make(chan uint64, 2*u.opts.MaxInFlight+batchSize),
		requests:    make(chan request, maxResends),
		rebirth:     make(chan struct{}, 1),
		preferredUp: make(chan struct{}, 1),
	}
}

// run publishes until the link fails or the session has been left in order.
func (s *session) run(ctx context.Context) error {
	for {
		busy, err := s.step(ctx)
		if err != nil {
			return err
		}
		if !s.leaveAt.IsZero() && (due(s.leaveAt) || !busy && s.drained()) {
			if err := s.settle(ctx); err != nil {
				return err
			}
			return s.leaving
		}
		if busy {
			continue
		}
		flushAt := s.tidy()
		err = s.wait(ctx, flushAt, s.leaveAt, s.readAt, s.statusAt, s.birthsAt, s.retryAt,
			s.pace.next, s.resends.pace.next, s.listening.next, s.began.Add(steady))
		if err != nil {
			return err
		}
	}
}

// step does the most urgent thing that can be done now, if there is one.
func (s *session) step(ctx context.Context) (busy bool, err error) {
	if len(s.batch) == 0 && due(s.readAt) {
		s.readBatch()
	}
	switch {
	case !s.room():
		return false, nil
	case !s.subscribed && due(s.listening.next):
		return true, s.listen(ctx)
	case s.wantsBirths && due(s.birthsAt):
		return true, s.sendBirths(ctx)
	case due(s.statusAt):
		return true, s.sendStatus(ctx)
	case len(s.batch) > 0:
		r := s.batch[0]
		s.batch = s.batch[1:]
		if s.standsTrial(r) {
			return true, s.try(ctx, r)
		}
		return true, s.sendRecord(ctx, r, forLive)
	case !s.leaveAt.IsZero():
		return false, nil
	}
	return s.sendOld(ctx)
}

func (s *session) readBatch() {
	batch, err := s.queue.Unsent(s.read, batchSize)
	if err != nil {
		s.noteFault(fmt.Errorf("read the store: %w", err))
	}
	if len(batch) == 0 {
		s.readAt = time.Now().Add(reread)
	} else {
		s.read = batch[len(batch)-1].Position
	}
	s.batch, s.backlog = batch, !s.caughtUp
	s.draining = s.draining || len(batch) == batchSize || len(batch) > 0 && s.backlog
	s.caughtUp = s.caughtUp || err == nil && len(batch) < batchSize
}

// drained reports whether every record in the queue has been delivered.
func (s *session) drained() bool {
	for _, f := range s.flights {
		if f.purpose == forLive {
			return false
		}
	}
	return len(s.batch) == 0 && !s.readAt.IsZero()
}

// tidy does what follows from progress, and returns when to call it again.
func (s *session) tidy() time.Time {
	flushAt := s.flushed.Add(flushBusy)
	if s.drained() {
		flushAt = s.flushed.Add(flushIdle)
		if s.draining {
			// The backlog was history to a Sparkplug host: births bring it up to date.
			s.draining, s.wantsBirths = false, s.wantsBirths || s.node != nil
			s.statusSoon()
			s.woke = time.Time{} // either may be due already
		}
		if !s.worked && due(s.began.Add(steady)) {
			s.worked = true
			if s.noteWorking() {
				s.statusSoon()
				s.woke = time.Time{}
			}
		}
	}
	if due(flushAt) {
		s.flush()
	}
	return flushAt
}

func (s *session) markSent(at store.Position) {
	s.queue.MarkSent(at)
	s.dirty = true
}

func (s *session) flush() {
	if !s.dirty {
		return
	}
	// The store reports its own faults, and a lost cursor only repeats records.
	s.queue.Flush()
	s.dirty, s.flushed = false, time.Now()
}

// leave starts an orderly end.
func (s *session) leave(why error) {
	s.leaveAt, s.leaving, s.readAt = time.Now().Add(lastCall), why, time.Time{}
}

// watch signals once the preferred broker can be reached. It runs on a goroutine
// of its own.
func (s *session) watch(preferred broker) {
	for {
		select {
		case <-time.After(s.every.failBack):
		case <-s.link.ctx.Done():
			return
		}
		if conn, err := preferred.dial(s.link.ctx, s.opts); err == nil {
			conn.Close()
			signal(s.preferredUp)
			return
		}
	}
}
