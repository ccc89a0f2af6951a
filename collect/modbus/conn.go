package modbus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
	"time"

	"windedge/collect/internal/socket"
	"windedge/collect/modbus/internal/frame"
)

// longestRead bounds one wait for bytes, and so how long a cancelled context
// goes unnoticed. It spares each poll the cost of watching the context.
const longestRead = 500 * time.Millisecond

var errHungUp = errors.New("closed at the other end (is it restarting, unplugged, or out of connections?)")

// A stream is a TCP connection or a serial port.
type stream interface {
	io.ReadWriteCloser
	syscall.Conn
	SetReadDeadline(time.Time) error
	SetWriteDeadline(time.Time) error
}

// A conn is one connection of a bus, from its opening to its loss.
type conn struct {
	stream
	reading chan struct{} // on TCP, holds a token while one source reads for all

	// Guarded by reading on TCP, and by the bus's turn on RTU.
	buf     [2 * frame.MaxSize]byte
	held    int       // bytes in buf
	readBy  time.Time // the read deadline
	raw     syscall.RawConn
	readNow func(fd uintptr) // reads into buf without waiting

	// Guarded by the bus's mu.
	lost      error
	heard     time.Time // when the last frame came
	silences  int       // timeouts since then
	writeBy   time.Time // the write deadline
	lastID    uint16
	waiting   []*call
	abandoned map[uint16]bool // transactions whose reply may still come
}

// connect returns the bus's connection, and whether it had to open it.
func (b *bus) connect(ctx context.Context, c *call, asked time.Time) (cn *conn, fresh bool, err error) {
	// Sources that were waiting while a dial failed share its error, so that a
	// hundred of them do not time out one after another.
	current := func() (*conn, error) {
		b.mu.Lock()
		defer b.mu.Unlock()
		if b.conn == nil && b.dialFailed.After(asked) {
			return nil, b.dialErr
		}
		return b.conn, nil
	}
	if cn, err = current(); cn != nil || err != nil {
		return cn, false, err
	}
	if err := take(ctx, b.dialing); err != nil {
		return nil, false, err
	}
	defer func() { <-b.dialing }()
	if cn, err = current(); cn != nil || err != nil {
		return cn, false, err
	}

	cn, err = b.dial(ctx, c.timeout)
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case err == nil:
		b.conn = cn
		if wait := max(b.pause, b.gap); wait > 0 {
			b.freeAt = time.Now().Add(wait)
		}
	case ctx.Err() == nil:
		b.dialErr, b.dialFailed = err, time.Now()
	}
	return cn, true, err
}

func (e endpoint) dial(ctx context.Context, timeout time.Duration) (*conn, error) {
	s, err := e.open(ctx, timeout)
	if err != nil {
		return nil, err
	}
	cn := &conn{stream: s, reading: make(chan struct{}, 1), abandoned: make(map[uint16]bool)}
	if cn.raw, err = s.SyscallConn(); err != nil {
		s.Close()
		return nil, err
	}
	cn.readNow = func(fd uintptr) {
		// An error shows again in the read that follows the request.
		if n, _ := syscall.Read(int(fd), cn.buf[cn.held:]); n > 0 {
			cn.held += n
		}
	}
	return cn, nil
}

func (e endpoint) open(ctx context.Context, timeout time.Duration) (stream, error) {
	if e.scheme == schemeSerial {
		return openSerial(e.address, e.line)
	}
	// A short timeout suits a reply, but not a name look-up and a handshake.
	dialer := net.Dialer{Timeout: max(timeout, defaultTimeout)}
	c, err := dialer.DialContext(ctx, "tcp", e.address)
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		return nil, fmt.Errorf("cannot look up %s (check the name, or use the IP address)", dns.Name)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot connect: %w (check the address, and that the device has Modbus turned on)", bare(err))
	}
	return socket.Wrap(c.(*net.TCPConn)), nil
}

// drop closes a connection for the given cause, and returns the error that its
// calls end with.
func (b *bus) drop(cn *conn, cause error) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.dropLocked(cn, cause)
}

func (b *bus) dropLocked(cn *conn, cause error) error {
	if cn.lost != nil {
		return cn.lost
	}
	if cause = bare(cause); cause == io.EOF || cause == syscall.ECONNRESET || cause == syscall.EPIPE || cause == syscall.EIO {
		cause = errHungUp
	}
	cn.lost = lostError{cause}
	cn.Close()
	b.conn = nil
	for _, c := range cn.waiting {
		c.done <- cn.lost
	}
	cn.waiting = nil
	return cn.lost
}

// send writes a request. A write blocks only when the other end has long ceased
// to read, so its deadline is loose, and seldom moved.
func (b *bus) send(cn *conn, request []byte, now time.Time, timeout time.Duration) error {
	b.mu.Lock()
	if timeout = max(timeout, defaultTimeout); cn.writeBy.Sub(now) < timeout {
		cn.writeBy = now.Add(2 * timeout)
		cn.SetWriteDeadline(cn.writeBy)
	}
	b.mu.Unlock()
	if _, err := cn.Write(request); err != nil {
		return b.drop(cn, err)
	}
	return nil
}

// receive adds to the buffer what comes first, if anything comes in time.
func (b *bus) receive(cn *conn, now, until time.Time) error {
	// Moving a deadline wakes a thread, so one that will do is left where it is.
	if wait := min(until.Sub(now), longestRead); cn.readBy.After(until) || cn.readBy.Sub(now) < wait/4 {
		cn.readBy = now.Add(wait)
		cn.SetReadDeadline(cn.readBy)
	}
	n, err := cn.Read(cn.buf[cn.held:])
	cn.held += n
	if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		return b.drop(cn, err)
	}
	return nil
}

// consume removes the first n bytes from the buffer.
func (cn *conn) consume(n int) { cn.held = copy(cn.buf[:], cn.buf[n:cn.held]) }
