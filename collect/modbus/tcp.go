package modbus

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"windedge/collect/modbus/internal/frame"
)

// Many gateways and small devices take one request at a time, so by default one
// is sent at a time. But once a reply is overdue by its unit's own standard, the
// next request goes ahead, and transaction ids tell the replies apart.
const (
	overdueFactor = 3
	overdueMargin = 10 * time.Millisecond
	unknownReply  = 100 * time.Millisecond // assumed until some unit has answered

	// resendMargin is how much longer a request that went ahead waits before it
	// is sent again, in case the device dropped it with the overdue one.
	resendMargin = 50 * time.Millisecond
)

// mostAbandoned is how many unanswered transactions a connection remembers.
// Beyond it, a new connection starts afresh.
const mostAbandoned = 4096

// errOverrun is returned for a request that went ahead and should be sent again.
var errOverrun = errors.New("no reply while another request was waiting")

func (b *bus) exchangeTCP(ctx context.Context, cn *conn, c *call, mayResend bool) error {
	if err := b.awaitGap(ctx, c); err != nil {
		return err
	}
	b.mu.Lock()
	if cn.lost != nil {
		b.mu.Unlock()
		return cn.lost
	}
	timeout, overdue, late := c.timeout, c.timeout, errSilent
	if b.inFlight != 1 && len(b.units) > 1 {
		overdue = overdueFactor*cmp.Or(c.unit.slowest, b.slowest, unknownReply) + overdueMargin
		healthy := c.unit.silences == 0
		if mayResend && healthy && b.inFlight == 0 && len(cn.waiting) > 0 && overdue+resendMargin < timeout {
			timeout, late = overdue+resendMargin, errOverrun
		}
	}
	cn.enlist(c)
	b.mu.Unlock()

	sent := time.Now()
	if b.send(cn, c.AppendTCP(c.out[:0], c.id), sent, c.timeout) != nil {
		return <-c.done
	}
	done := b.await(ctx, cn, c, sent, sent.Add(min(overdue, timeout)))
	if !done && overdue < timeout {
		b.yield(c)
		done = b.await(ctx, cn, c, time.Now(), sent.Add(timeout))
	}
	if !done {
		b.abandon(cn, c, cmp.Or(ctx.Err(), late))
	}
	err := <-c.done
	b.record(cn, c, sent, err)
	return err
}

// enlist gives the call a transaction id that no reply on its way can carry.
func (cn *conn) enlist(c *call) {
	for cn.lastID++; cn.abandoned[cn.lastID] || cn.waiter(cn.lastID) >= 0; {
		cn.lastID++
	}
	c.id = cn.lastID
	cn.waiting = append(cn.waiting, c)
}

// waiter returns the index of the call with the given transaction id, or -1.
func (cn *conn) waiter(id uint16) int {
	return slices.IndexFunc(cn.waiting, func(c *call) bool { return c.id == id })
}

// finish ends the waiting call with the given index.
func (cn *conn) finish(i int, err error) {
	cn.waiting[i].done <- err
	cn.waiting = slices.Delete(cn.waiting, i, i+1)
}

// abandon ends a call with the given error, unless it has just ended.
func (b *bus) abandon(cn *conn, c *call, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if i := cn.waiter(c.id); i >= 0 {
		cn.finish(i, err)
		cn.abandoned[c.id] = true
	}
	if len(cn.abandoned) >= mostAbandoned {
		b.dropLocked(cn, errors.New("too many requests went unanswered"))
	}
}

// await reports whether the call ends by the given time. One of the waiting
// sources reads for all, so a source that is alone hands nothing over.
func (b *bus) await(ctx context.Context, cn *conn, c *call, now, until time.Time) bool {
	for ; len(c.done) == 0; now = time.Now() {
		if !now.Before(until) || ctx.Err() != nil {
			return false
		}
		select {
		case cn.reading <- struct{}{}:
		default:
			c.timer.Reset(until.Sub(now))
			select {
			case cn.reading <- struct{}{}:
				now = time.Now()
			case err := <-c.done:
				c.done <- err
				return true
			case <-c.timer.C:
				continue
			case <-ctx.Done():
				continue
			}
		}
		if len(c.done) == 0 && b.receive(cn, now, until) == nil {
			b.dispatch(cn)
		}
		<-cn.reading
	}
	return true
}

// dispatch hands each whole frame in the buffer to the call that waits for it.
func (b *bus) dispatch(cn *conn) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for {
		id, reply, n, err := frame.NextTCP(cn.buf[:cn.held])
		if err != nil {
			b.dropLocked(cn, err)
		}
		if n == 0 {
			return
		}
		if i := cn.waiter(id); i >= 0 {
			cn.heard, cn.silences = time.Now(), 0
			if c := cn.waiting[i]; sameUnit(c.Unit, reply.Unit()) {
				cn.finish(i, c.accept(c.Request, reply))
			} else {
				cn.finish(i, errMisfit)
			}
		} else if cn.abandoned[id] {
			cn.heard, cn.silences = time.Now(), 0
			delete(cn.abandoned, id)
		}
		cn.consume(n)
	}
}

// sameUnit allows for 0 and 255, which on TCP both mean the server itself.
func sameUnit(asked, answered byte) bool {
	return asked == answered || asked == 0 || asked == 255 || answered == 0 || answered == 255
}
