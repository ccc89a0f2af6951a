package opcua

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"
	"time"

	"windedge/collect/opcua/internal/channel"
)

// The pause after a failure to connect doubles from first to longest. It is
// longer when the server is there and the login fails, since each attempt then
// costs it work and may count towards locking the account.
var (
	unreachablePause = backOff{first: 100 * time.Millisecond, longest: 2 * time.Second}
	refusedPause     = backOff{first: 2 * time.Second, longest: 30 * time.Second}
)

// sessionSpacing is the least time between two logins, for a server that grants
// sessions and then spoils them.
const sessionSpacing = 500 * time.Millisecond

type backOff struct{ first, longest time.Duration }

func (b backOff) after(failures int) time.Duration {
	return min(b.first<<min(failures-1, 10), b.longest)
}

// A Pool lets sources with the same URL, security and login share one session,
// which lasts until the last of them is closed. It is safe for concurrent use.
type Pool struct {
	now func() time.Time

	mu    sync.Mutex
	links []*link // guarded by mu
}

// NewPool returns an empty pool.
func NewPool() *Pool { return &Pool{now: time.Now} }

// A link is the standing wish of some sources for a session with one server.
type link struct {
	key   Device
	users int // guarded by Pool.mu
	now   func() time.Time

	turn     chan struct{} // a lock, held while connecting, that guards all below
	session  *session
	orphan   ticket
	err      error // why there is no session
	retry    time.Time
	failures int // since the last session, other than refusals
	refusals int // since the last session
}

// join returns the link for a device. Each call needs one of leave.
func (p *Pool) join(d Device) *link {
	key := Device{URL: d.URL, StateDir: d.StateDir, Options: d.Options}
	key.Subscribe, key.MaxNodes = false, 0
	p.mu.Lock()
	defer p.mu.Unlock()
	i := slices.IndexFunc(p.links, func(l *link) bool { return reflect.DeepEqual(l.key, key) })
	if i < 0 {
		i = len(p.links)
		p.links = append(p.links, &link{key: key, now: p.now, turn: make(chan struct{}, 1)})
	}
	p.links[i].users++
	return p.links[i]
}

// leave closes the link's session if it was the last user's.
func (p *Pool) leave(l *link) {
	p.mu.Lock()
	l.users--
	last := l.users == 0
	if last {
		p.links = slices.DeleteFunc(p.links, func(other *link) bool { return other == l })
	}
	p.mu.Unlock()
	if last && l.session != nil {
		l.session.close()
	}
}

// connect returns the link's session, opening one if need be. However many
// sources ask, the server sees one attempt and then a pause.
func (l *link) connect(ctx context.Context, d Device) (*session, error) {
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if l.session != nil {
		if l.err = inWords(l.session.channel.Err()); l.err == nil {
			return l.session, nil
		}
		l.orphan, l.session = l.session.close(), nil
	}
	if l.err != nil && l.now().Before(l.retry) {
		return nil, l.err
	}
	err := channel.Guard(func() (err error) {
		l.session, err = openSession(ctx, d, &l.orphan)
		return err
	})
	switch {
	case err == nil:
		l.err, l.retry, l.failures, l.refusals = nil, l.now().Add(sessionSpacing), 0, 0
	case ctx.Err() != nil: // says nothing about the server
	case errors.As(err, new(unreachable)):
		l.failures++
		l.err, l.retry = err, l.now().Add(unreachablePause.after(l.failures))
	default:
		l.refusals++
		l.err, l.retry = err, l.now().Add(refusedPause.after(l.refusals))
	}
	return l.session, err
}
