package modbus

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"
)

// defaultTimeout serves a Device that gives none.
const defaultTimeout = time.Second

// A Pool shares connections between sources: one for each serial port, and one
// for each host and port. It is safe for concurrent use.
type Pool struct {
	mu    sync.Mutex
	buses map[string]*bus // by address; guarded by mu

	// unsettled keeps the ledgers of closed RTU buses that still await a reply,
	// which may come after the bus is opened again. Guarded by mu.
	unsettled map[string]*ledger
}

// NewPool returns a pool with no connections.
func NewPool() *Pool {
	return &Pool{buses: make(map[string]*bus), unsettled: make(map[string]*ledger)}
}

// Open returns a source for the device. It does no I/O: the first Read connects.
// It fails if the device is wrong, or disagrees with an open source on the
// settings of their connection.
func (p *Pool) Open(d Device) (*Source, error) {
	e, fields, err := d.resolve()
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	b := p.buses[e.address]
	if b == nil {
		b = newBus(e, cmp.Or(p.unsettled[e.address], new(ledger)))
		p.buses[e.address] = b
		delete(p.unsettled, e.address)
	} else if _, problem := e.conflict(b.endpoint); problem != "" {
		return nil, errors.New(problem)
	}
	return newSource(p, b, d, fields), nil
}

// release takes a source off its bus, and closes the bus after the last.
func (p *Pool) release(b *bus, u *unit) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if b.leave(u) {
		delete(p.buses, b.address)
		if len(b.ledger.owed) > 0 {
			p.unsettled[b.address] = b.ledger
		}
	}
}

// resolve checks the whole device, and returns its first problem.
func (d Device) resolve() (e endpoint, fields []field, err error) {
	report := func(key, problem string) {
		if err == nil {
			err = fmt.Errorf("%s: %s", cmp.Or(key, "tag"), problem)
		}
	}
	d.Check(report)
	e, fields = d.endpoint(report), d.fields(report)
	return e, fields, err
}
