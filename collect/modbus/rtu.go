package modbus

import (
	"bytes"
	"context"
	"time"

	"windedge/collect/modbus/internal/frame"
)

const (
	// briefWait is the least that a silent unit is given on a shared bus, and how
	// long a good reply is awaited after a damaged one.
	briefWait = 50 * time.Millisecond

	// The bus gives a silent unit its whole timeout once in so many timeouts.
	timeoutsPerFullWait = 30

	// After so many silences in a row, the unit may be ignoring the markers.
	silencesPerRepeat = 4
)

func (b *bus) exchangeRTU(ctx context.Context, cn *conn, c *call) error {
	wait := b.allowance(c)
	for {
		if err := b.awaitGap(ctx, c); err != nil {
			return err
		}
		b.drain(cn)
		if b.ledger.index(c.Request) < 0 {
			return b.askRTU(ctx, cn, c, c.Request, wait)
		}
		if err := b.resynchronise(ctx, cn, c, wait); err != nil {
			c.data = nil
			return err
		}
		wait = c.timeout
		b.keepGap()
	}
}

// allowance is how long to wait for the call's unit. Nothing else can use the
// line meanwhile, so a unit that is silent among others is given only about as
// long as it used to take, and now and then its whole timeout.
func (b *bus) allowance(c *call) time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	u := c.unit
	if u.silences == 0 || len(b.units) == 1 {
		u.nextFull = time.Time{}
		return c.timeout
	}
	silent := 0
	for _, other := range b.units {
		silent += min(other.silences, 1)
	}
	now, period := time.Now(), timeoutsPerFullWait*c.timeout
	ownNext := now.Add(period * time.Duration(silent))
	if u.nextFull.IsZero() {
		u.nextFull = ownNext
	} else if now.After(u.nextFull) && now.After(b.nextFull) {
		u.nextFull, b.nextFull = ownNext, now.Add(period)
		return c.timeout
	}
	return min(max(briefWait, 2*u.slowest), c.timeout)
}

// resynchronise sends a request whose reply is wanted only to settle the ledger.
func (b *bus) resynchronise(ctx context.Context, cn *conn, c *call, wait time.Duration) error {
	b.mu.Lock()
	repeat := c.unit.silences%silencesPerRepeat == silencesPerRepeat-1
	b.mu.Unlock()
	request := c.Request
	if !repeat {
		request = b.ledger.marker(request)
	}
	err := b.askRTU(ctx, cn, c, request, wait)
	if code, refused := err.(exception); err != nil && (!refused || code.ofGateway()) {
		return err
	}
	if !repeat {
		return nil
	}
	// A unit that ignores markers cannot prove that it owes nothing. It is
	// believed once it has answered and then kept quiet for a whole timeout.
	for b.ledger.index(request) >= 0 {
		switch err := b.listen(ctx, cn, c, request, time.Now().Add(c.timeout)); err {
		case errSilent, errGarbled:
			b.ledger.strike(request.Unit, len(b.ledger.owed))
		default:
			if _, refused := err.(exception); err != nil && !refused {
				return err
			}
		}
	}
	return nil
}

// askRTU sends a request and waits for a reply that fits it.
func (b *bus) askRTU(ctx context.Context, cn *conn, c *call, r frame.Request, wait time.Duration) error {
	sent := time.Now()
	b.ledger.add(r)
	if err := b.send(cn, r.AppendRTU(c.out[:0]), sent, c.timeout); err != nil {
		return err
	}
	err := b.listen(ctx, cn, c, r, sent.Add(wait+b.line.exchange(r)))
	b.record(cn, c, sent, err)
	return err
}

// listen reads until a reply fits r, which is the request in c.out.
func (b *bus) listen(ctx context.Context, cn *conn, c *call, r frame.Request, until time.Time) error {
	echo := c.out[:frame.RTURequestSize]
	stray := 0 // bytes that were part of no reply
	for now := time.Now(); now.Before(until); now = time.Now() {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := b.receive(cn, now, until); err != nil {
			return err
		}
		// Some two-wire adapters hear their own request.
		if bytes.HasPrefix(cn.buf[:cn.held], echo) {
			cn.consume(len(echo))
		} else if bytes.HasPrefix(echo, cn.buf[:cn.held]) && frame.CRC(cn.buf[:cn.held]) != 0 {
			continue // perhaps the start of that, and no whole reply
		}
		for {
			reply, n, damaged := frame.NextRTU(cn.buf[:cn.held], b.ledger.expects)
			if reply == nil {
				if soon := time.Now().Add(briefWait); damaged && soon.Before(until) {
					until = soon
				}
				stray += n
				cn.consume(n)
				break
			}
			b.settle(cn, reply)
			if reply.Unit() == r.Unit && reply.Fits(r) {
				err := c.accept(r, reply)
				cn.consume(n)
				return err
			}
			cn.consume(n)
		}
	}
	if stray > 0 || cn.held > 0 {
		return errGarbled
	}
	return errSilent
}

// drain empties the line of what came before a request is sent.
func (b *bus) drain(cn *conn) {
	// The bound is for a line that never stops talking.
	for range 64 {
		before := cn.held
		cn.raw.Control(cn.readNow)
		came := cn.held > before
		for {
			reply, n, _ := frame.NextRTU(cn.buf[:cn.held], b.ledger.expects)
			if reply != nil {
				b.settle(cn, reply)
			}
			if cn.consume(n); reply == nil {
				break
			}
		}
		if !came {
			break
		}
	}
	cn.held = 0
}

// settle notes a reply, whether timely or late.
func (b *bus) settle(cn *conn, reply frame.Reply) {
	b.ledger.settle(reply)
	b.mu.Lock()
	defer b.mu.Unlock()
	cn.heard, cn.silences = time.Now(), 0
	code, refused := reply.Exception()
	if u := b.units[reply.Unit()]; u != nil && !(refused && exception(code).ofGateway()) {
		u.silences = 0
	}
}
