package modbus

import (
	"context"
	"errors"
	"sync"
	"time"

	"windedge/collect/modbus/internal/frame"
)

// A gateway's bus is idle while it waits for a dead unit. That unit is then left
// alone for so many times as long, up to longestRest.
const (
	restPerWait = 10
	longestRest = 30 * time.Second
)

// A bus is the way to the units at one address. It has no goroutine: each source
// takes a turn, and does its own I/O.
type bus struct {
	endpoint
	turn    chan struct{} // holds a token for each request that may be sent
	dialing chan struct{} // holds a token while one source connects
	ledger  *ledger       // for RTU; guarded by turn

	mu         sync.Mutex // guards what follows, and the units
	units      map[byte]*unit
	conn       *conn
	dialErr    error
	dialFailed time.Time
	pause, gap time.Duration // the longest that any source asks for
	freeAt     time.Time     // no request is sent before
	slowest    time.Duration // as a unit's, over all of them
	nextFull   time.Time     // when some silent unit may next have its whole timeout
}

// A unit is what the bus knows of one device.
type unit struct {
	id         byte
	sources    int
	silences   int           // requests in a row after which nothing came from it
	slowest    time.Duration // its longest recent time to reply; 0 before the first
	answeredOn *conn
	restUntil  time.Time // it is not asked before
	nextFull   time.Time // when, being silent, it may next have its whole timeout
}

// A call is a source's request and its outcome. It is reused.
type call struct {
	frame.Request
	unit    *unit
	timeout time.Duration

	data []byte        // the reply's, in buf
	took time.Duration // from sending to the reply or the timeout

	buf     [frame.MaxSize]byte
	out     [frame.TCPRequestSize]byte
	id      uint16     // the transaction, on TCP
	done    chan error // gets the outcome, on TCP
	timer   *time.Timer
	hasTurn bool
}

func newBus(e endpoint, l *ledger) *bus {
	return &bus{
		endpoint: e,
		turn:     make(chan struct{}, max(e.inFlight, 1)),
		dialing:  make(chan struct{}, 1),
		ledger:   l,
		units:    make(map[byte]*unit),
		gap:      e.line.silence(),
	}
}

// join adds a source to the bus, and returns its unit.
func (b *bus) join(o Options) *unit {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.pause, b.gap = max(b.pause, o.ConnectPause), max(b.gap, o.RequestGap)
	id := byte(o.Unit)
	if b.units[id] == nil {
		b.units[id] = &unit{id: id}
	}
	b.units[id].sources++
	return b.units[id]
}

// leave undoes join. After the last source it closes the connection.
func (b *bus) leave(u *unit) (last bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if u.sources--; u.sources == 0 {
		delete(b.units, u.id)
	}
	if len(b.units) == 0 && b.conn != nil {
		b.dropLocked(b.conn, errClosed)
	}
	return len(b.units) == 0
}

// exchange sends the call's request and waits for the reply, which it leaves in
// c.data. An exception is returned as it is.
func (b *bus) exchange(ctx context.Context, c *call) error {
	c.data, c.took = nil, 0
	again, err := b.attempt(ctx, c, true)
	if again {
		_, err = b.attempt(ctx, c, false)
	}
	return err
}

// attempt makes one try, and reports whether a second might do better.
func (b *bus) attempt(ctx context.Context, c *call, first bool) (again bool, err error) {
	asked := time.Now()
	b.mu.Lock()
	resting := asked.Before(c.unit.restUntil)
	b.mu.Unlock()
	if resting {
		return false, noAnswer
	}
	if err := take(ctx, b.turn); err != nil {
		return false, err
	}
	c.hasTurn = true
	defer b.yield(c)

	cn, fresh, err := b.connect(ctx, c, asked)
	if err != nil {
		return false, err
	}
	if b.scheme == schemeTCP {
		err = b.exchangeTCP(ctx, cn, c, first)
	} else {
		err = b.exchangeRTU(ctx, cn, c)
	}
	// Many devices close a connection that is idle, or after each reply.
	_, lost := err.(lostError)
	return err == errOverrun || lost && !fresh, err
}

// take puts a token in the channel, in the order of asking.
func take(ctx context.Context, tokens chan<- struct{}) error {
	select {
	case tokens <- struct{}{}:
		return nil
	default:
	}
	select {
	case tokens <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// yield passes the turn on, if the call still has it.
func (b *bus) yield(c *call) {
	if c.hasTurn {
		c.hasTurn = false
		b.keepGap()
		<-b.turn
	}
}

// keepGap starts the pause that precedes the next request.
func (b *bus) keepGap() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.gap > 0 {
		if at := time.Now().Add(b.gap); at.After(b.freeAt) {
			b.freeAt = at
		}
	}
}

// awaitGap waits until a request may be sent.
func (b *bus) awaitGap(ctx context.Context, c *call) error {
	b.mu.Lock()
	at := b.freeAt
	b.mu.Unlock()
	if !at.IsZero() {
		if wait := time.Until(at); wait > 0 {
			c.timer.Reset(wait)
			select {
			case <-c.timer.C:
			case <-ctx.Done():
			}
		}
	}
	return ctx.Err()
}

// accept takes a reply to q as the call's outcome.
func (c *call) accept(q frame.Request, r frame.Reply) error {
	if !r.Fits(q) {
		return errMisfit
	}
	if code, ok := r.Exception(); ok {
		return exception(code)
	}
	c.data = c.buf[:copy(c.buf[:], r.Data())]
	return nil
}

// record learns from the outcome of a request that was sent at the given time.
func (b *bus) record(cn *conn, c *call, sent time.Time, err error) {
	now := time.Now()
	c.took = now.Sub(sent)
	b.mu.Lock()
	defer b.mu.Unlock()
	u := c.unit
	code, refused := err.(exception)
	switch {
	case code == noAnswer:
		if u.silences++; u.silences > 1 && len(b.units) > 1 {
			u.restUntil = now.Add(min(restPerWait*c.took, longestRest))
		}
	case err == nil || refused:
		u.silences, u.answeredOn = 0, cn
		u.slowest = max(c.took, u.slowest-u.slowest/64, 1)
		b.slowest = max(c.took, b.slowest-b.slowest/64, 1)
	case err == errSilent || err == errGarbled:
		u.silences++
		if cn.heard.After(sent) {
			break
		}
		// A connection can be dead and still look open. A unit that has never
		// answered on one that serves others is no sign of that.
		if cn.silences++; cn.silences >= 2 && (u.answeredOn == cn || cn.heard.IsZero()) {
			b.dropLocked(cn, errors.New("nothing came on it"))
		}
	}
}
