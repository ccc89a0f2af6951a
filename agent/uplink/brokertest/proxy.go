package brokertest

import (
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

type linkState int

const (
	up linkState = iota
	cut
	stalled
)

// A Proxy passes TCP connections on to a broker until it is told to fail.
type Proxy struct {
	listener net.Listener
	target   string
	wg       sync.WaitGroup

	mu    sync.Mutex
	state linkState                 // guarded by mu
	conns map[net.Conn]*atomic.Bool // guarded by mu; true once stalled
}

// NewProxy listens on addr and connects each client to target. Both are a host
// and port; port 0 in addr picks a free one.
func NewProxy(addr, target string) (*Proxy, error) {
	l, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("start proxy: %w", err)
	}
	p := &Proxy{listener: l, target: target, conns: map[net.Conn]*atomic.Bool{}}
	p.wg.Go(func() {
		for {
			client, err := l.Accept()
			if err != nil {
				return
			}
			p.wg.Go(func() { p.serve(client) })
		}
	})
	return p, nil
}

// Addr returns the host and port that the proxy listens on.
func (p *Proxy) Addr() string { return p.listener.Addr().String() }

// URL returns the proxy's address as mqtt.broker takes it.
func (p *Proxy) URL() string { return "tcp://" + p.Addr() }

// Cut drops every connection, and each new one at once.
func (p *Proxy) Cut() { p.set(cut) }

// Stall makes every connection half-open, new ones too: it takes bytes from
// both ends and passes none on, and neither end learns that the other closed.
func (p *Proxy) Stall() { p.set(stalled) }

// Restore lets new connections through. Stalled ones have lost bytes, so it
// drops them.
func (p *Proxy) Restore() { p.set(up) }

// Close drops every connection and stops listening.
func (p *Proxy) Close() {
	p.listener.Close()
	p.Cut()
	p.wg.Wait()
}

func (p *Proxy) set(state linkState) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state = state
	for conn, mute := range p.conns {
		if state == stalled {
			mute.Store(true)
		} else if state == cut || mute.Load() {
			conn.Close()
		}
	}
}

// admit registers conn, or closes it if the link is cut.
func (p *Proxy) admit(conn net.Conn, mute *atomic.Bool) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.state == cut {
		conn.Close()
		return false
	}
	if p.state == stalled {
		mute.Store(true)
	}
	p.conns[conn] = mute
	return true
}

func (p *Proxy) serve(client net.Conn) {
	mute := new(atomic.Bool)
	if !p.admit(client, mute) {
		return
	}
	if mute.Load() {
		p.pass(client, nil, mute)
		return
	}
	broker, err := net.DialTimeout("tcp", p.target, 10*time.Second)
	if err != nil || !p.admit(broker, mute) {
		p.drop(client)
		return
	}
	p.wg.Go(func() { p.pass(broker, client, mute) })
	p.pass(client, broker, mute)
}

// pass copies from one end to the other until the first closes.
func (p *Proxy) pass(from, to net.Conn, mute *atomic.Bool) {
	buf := make([]byte, 16<<10)
	for {
		n, err := from.Read(buf)
		if !mute.Load() {
			to.Write(buf[:n]) // if it fails, so does the read in the other direction
		}
		if err != nil {
			break
		}
	}
	p.drop(from)
	if !mute.Load() {
		to.Close()
	}
}

func (p *Proxy) drop(conn net.Conn) {
	conn.Close()
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.conns, conn)
}
