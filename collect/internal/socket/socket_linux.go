// Package socket makes a polled TCP connection cheap.
package socket

import (
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"unsafe"
)

// A Conn reads and writes without telling Go's scheduler. It need not know, as the
// socket never blocks. Told, it wakes its monitor thread a dozen times for each
// poll, which is two fifths of what polling costs.
type Conn struct {
	*net.TCPConn
	in, out direction
}

// A direction holds the arguments and results of one call at a time, so that none allocates.
type direction struct {
	name string
	trap uintptr
	wait func(try func(fd uintptr) (done bool)) error
	try  func(fd uintptr) (done bool)

	mu    sync.Mutex // guards what follows
	buf   []byte
	n     int
	errno syscall.Errno
}

// Wrap takes over a connection.
func Wrap(tcp *net.TCPConn) *Conn {
	raw, _ := tcp.SyscallConn() // fails only for a nil connection
	c := &Conn{
		TCPConn: tcp,
		in:      direction{name: "read", trap: syscall.SYS_READ, wait: raw.Read},
		out:     direction{name: "write", trap: syscall.SYS_WRITE, wait: raw.Write},
	}
	c.in.try, c.out.try = c.in.attempt, c.out.attempt
	return c
}

func (c *Conn) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	c.in.mu.Lock()
	defer c.in.mu.Unlock()
	n, err := c.in.move(p)
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return n, err
}

func (c *Conn) Write(p []byte) (written int, err error) {
	c.out.mu.Lock()
	defer c.out.mu.Unlock()
	for written < len(p) && err == nil {
		var n int
		n, err = c.out.move(p[written:])
		written += n
	}
	return written, err
}

// move waits until some of p has been moved. mu is held.
func (d *direction) move(p []byte) (int, error) {
	d.buf = p
	err := d.wait(d.try)
	d.buf = nil
	switch {
	case err != nil:
		return 0, err
	case d.errno != 0:
		return 0, &net.OpError{Op: d.name, Net: "tcp", Err: os.NewSyscallError(d.name, d.errno)}
	}
	return d.n, nil
}

func (d *direction) attempt(fd uintptr) (done bool) {
	for {
		n, _, errno := syscall.RawSyscall(d.trap, fd, uintptr(unsafe.Pointer(&d.buf[0])), uintptr(len(d.buf)))
		if d.n, d.errno = int(n), errno; errno != syscall.EINTR {
			return errno != syscall.EAGAIN
		}
	}
}
