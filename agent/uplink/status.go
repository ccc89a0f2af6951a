package uplink

import (
	"context"
	"encoding/json"
	"time"
)

const (
	statusGap = 2 * time.Second // at least, between two statuses
	birthsGap = time.Second     // at least, between two sets of births
	smallWill = 512             // bytes that any broker is taken to accept
)

// statusSoon brings the next status forward as far as the rate limit allows.
func (s *session) statusSoon() {
	// Under a byte-rate cap, statuses get at most a tenth of it.
	gap := statusGap
	if s.opts.MaxRate > 0 {
		gap = max(gap, 10*time.Duration(s.statusSize)*time.Second/time.Duration(s.opts.MaxRate))
	}
	if at := s.statusSent.Add(gap); at.Before(s.statusAt) {
		s.statusAt = at
	}
}

// sendStatus publishes the status. A broker that drops the link over it gets a
// short one, or none, so that records still flow.
func (s *session) sendStatus(ctx context.Context) error {
	s.statusSent = time.Now()
	s.statusAt = s.statusSent.Add(s.every.status)
	if due(s.fullStatus.next) {
		status := s.status(true)
		s.statusSize = len(status)
		return s.send(ctx, s.format.status(status), &flight{purpose: forStatus})
	}
	if s.fullStatus.next.Before(s.statusAt) {
		s.statusAt = s.fullStatus.next
	}
	if due(s.shortStatus.next) {
		return s.send(ctx, s.format.status(s.short(true)), &flight{purpose: forShortStatus})
	}
	return nil
}

func (s *session) sendBirths(ctx context.Context) error {
	s.wantsBirths, s.birthsAt, s.statusAt = false, time.Now().Add(birthsGap), time.Time{}
	for _, m := range s.format.births() {
		if err := s.send(ctx, m, &flight{purpose: forPresence, birth: true}); err != nil {
			return err
		}
	}
	return nil
}

// goodbye publishes the offline status and ends the link. If the broker does not
// confirm it in time, the will says it instead.
func (s *session) goodbye() {
	ctx, cancel := context.WithTimeout(context.Background(), farewell)
	defer cancel()
	s.update(func(h *Health) { h.Connected, h.Since = false, time.Now() })
	s.window, s.pace.next = s.opts.MaxInFlight, time.Time{}
	if s.send(ctx, s.format.goodbye(s.offline()), &flight{purpose: forPresence}) == nil && s.settle(ctx) == nil {
		s.link.disconnect()
		return
	}
	s.link.abort()
}

// offline returns the status for the will and the goodbye.
func (u *Uplink) offline() []byte {
	status := u.status(false)
	if u.shortWill && len(status) > smallWill {
		return u.short(false)
	}
	return status
}

// short returns a status that says only who is online or not.
func (u *Uplink) short(online bool) []byte {
	status, _ := json.Marshal(struct { // strings and booleans cannot fail
		Site      string `json:"site"`
		Agent     string `json:"agent"`
		Version   string `json:"version"`
		Online    bool   `json:"online"`
		Truncated bool   `json:"truncated"`
	}{u.id.Site, u.id.Agent, u.id.Version, online, true})
	return status
}
