package uplink

import (
	"slices"
	"time"
)

const (
	maxListed = 10        // records set aside that Health names, so that the status stays small
	remind    = time.Hour // between log lines about one fault
)

// Health is the state of the uplink. Counts start with the process.
type Health struct {
	Connected bool      `json:"connected"`
	Broker    string    `json:"broker,omitempty"`     // in use or last tried, without secrets
	Since     time.Time `json:"since"`                // when Connected last changed
	LastError string    `json:"last_error,omitempty"` // empty once the link works again
	Sent      uint64    `json:"sent"`                 // records acknowledged
	Resent    uint64    `json:"resent,omitempty"`     // on request, or after being set aside

	SetAsideCount uint64     `json:"set_aside_count,omitempty"` // rejected, and not delivered since
	SetAside      []SetAside `json:"set_aside,omitempty"`       // at most ten of them
}

// SetAside names a record that the broker kept rejecting.
type SetAside struct {
	Stream string `json:"stream"`
	Seq    uint64 `json:"seq"`
	Reason string `json:"reason"`
}

// Health returns the present state. It is safe to call from any goroutine.
func (u *Uplink) Health() Health {
	u.mu.Lock()
	defer u.mu.Unlock()
	h := u.health
	h.Since = h.Since.UTC().Truncate(time.Second)
	h.SetAside = slices.Clone(u.aside[max(0, len(u.aside)-maxListed):])
	return h
}

func (u *Uplink) update(change func(*Health)) {
	u.mu.Lock()
	defer u.mu.Unlock()
	change(&u.health)
}

func (u *Uplink) noteUp(broker string) {
	u.update(func(h *Health) { h.Connected, h.Broker, h.Since = true, broker, time.Now() })
	if u.faultLogged.IsZero() {
		u.log.Info("connected to the broker", "broker", broker)
	}
}

// noteDown records the end of a connection or attempt; err is nil if it was meant.
func (u *Uplink) noteDown(broker string, err error) {
	u.update(func(h *Health) {
		if h.Connected {
			h.Connected, h.Since = false, time.Now()
		}
		h.Broker = broker
	})
	if err != nil {
		u.noteFault(err)
	}
}

func (u *Uplink) noteFault(err error) {
	u.update(func(h *Health) { h.LastError = err.Error() })
	if time.Since(u.faultLogged) > remind {
		u.faultLogged = time.Now()
		u.log.Warn("cannot publish; records wait in the store", "broker", u.Health().Broker, "error", err)
	}
}

// noteWorking ends a fault, and reports whether there was one.
func (u *Uplink) noteWorking() bool {
	if u.faultLogged.IsZero() {
		return false
	}
	u.faultLogged = time.Time{}
	u.update(func(h *Health) { h.LastError = "" })
	u.log.Info("publishing again", "broker", u.Health().Broker)
	return true
}
