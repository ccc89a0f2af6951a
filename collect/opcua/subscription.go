package opcua

import (
	"errors"
	"sync"
	"time"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"windedge/collect"
	"windedge/collect/opcua/internal/channel"
)

var (
	errSilent = errors.New("the server has sent neither values nor keep-alives")
	errLost   = errors.New("a notification was lost")
)

// A subscription holds the latest value that a server has reported for each
// item. An item's handle is its place in items.
type subscription struct {
	id      uint32
	items   []*item
	silence time.Duration // after which the held values are not to be believed
	filled  chan struct{} // closed when no item waits for its first value

	mu      sync.Mutex // guards all below
	held    []reading
	waiting map[int]bool // the handles that have had no value
	heard   time.Time
	next    uint32 // the sequence number that is due; 0 before the first
	err     error
}

func newSubscription(id uint32, items []*item, silence time.Duration) *subscription {
	s := &subscription{
		id: id, items: items, silence: silence, filled: make(chan struct{}),
		held: make([]reading, len(items)), waiting: make(map[int]bool), heard: time.Now(),
	}
	for handle := range items {
		s.held[handle].status, s.waiting[handle] = ua.StatusBadWaitingForInitialData, true
	}
	return s
}

// sample delivers the held values, unless they may be out of date.
func (s *subscription) sample(sample *collect.Sample) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.health(); err != nil {
		return err
	}
	for handle, it := range s.items {
		it.deliver(s.held[handle], sample)
	}
	return nil
}

// health needs mu.
func (s *subscription) health() error {
	if s.err == nil && time.Since(s.heard) > s.silence {
		return errSilent
	}
	return s.err
}

func (s *subscription) alive() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.health() == nil
}

func (s *subscription) status(handle int) ua.StatusCode {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.held[handle].status
}

// refuse notes why an item could not be monitored.
func (s *subscription) refuse(handle int, why ua.StatusCode) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hold(handle, reading{status: why})
}

// hold needs mu.
func (s *subscription) hold(handle int, r reading) {
	s.held[handle] = r
	if len(s.waiting) > 0 {
		if delete(s.waiting, handle); len(s.waiting) == 0 {
			close(s.filled)
		}
	}
}

// receive takes a NotificationMessage. It returns its sequence number, or 0 for
// a keep-alive, which needs no acknowledgement.
func (s *subscription) receive(d *decoder) (acknowledge uint32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sequence := d.uint32()
	d.take(1, 8) // the server's time
	count := d.length()
	// A keep-alive bears the number of the next notification.
	if ahead := int32(sequence - s.next); s.next != 0 && (ahead > 0 || ahead < 0 && count > 0) {
		s.err = errLost
	}
	if count > 0 {
		acknowledge, s.next = sequence, max(sequence+1, 1)
	}
	for ; count > 0 && d.err == nil; count-- {
		encoding, body := d.extensionObject()
		notification := decoder{rest: body}
		switch encoding {
		case id.DataChangeNotification_Encoding_DefaultBinary:
			s.receiveChanges(&notification)
		case id.StatusChangeNotification_Encoding_DefaultBinary:
			s.err = serverError{status: ua.StatusCode(notification.uint32())}
		}
		if notification.err != nil {
			d.err = notification.err
		}
	}
	if s.heard = time.Now(); d.err != nil {
		s.err = d.err
	}
	return acknowledge
}

func (s *subscription) receiveChanges(d *decoder) {
	for range d.length() {
		handle := d.uint32()
		if d.err != nil || handle >= uint32(len(s.items)) {
			d.err = channel.ErrMalformed
			return
		}
		s.hold(int(handle), d.dataValue(s.items[handle].index))
	}
}
