package socket

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"syscall"
	"testing"
	"time"
)

func pair(t *testing.T) (ours *Conn, theirs *net.TCPConn) {
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	dialed, err := net.DialTCP("tcp", nil, l.Addr().(*net.TCPAddr))
	if err != nil {
		t.Fatal(err)
	}
	if theirs, err = l.AcceptTCP(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { dialed.Close(); theirs.Close() })
	return Wrap(dialed), theirs
}

func TestMoreThanTheBuffersHoldComesBackWhole(t *testing.T) {
	ours, theirs := pair(t)
	sent := make([]byte, 16<<20)
	rand.NewChaCha8([32]byte{}).Read(sent)
	go func() {
		io.Copy(theirs, theirs)
		theirs.Close()
	}()
	written := make(chan error)
	go func() {
		_, err := ours.Write(sent)
		written <- errors.Join(err, ours.CloseWrite())
	}()
	got, err := io.ReadAll(ours)
	if err = errors.Join(err, <-written); err != nil || !bytes.Equal(got, sent) {
		t.Errorf("%d bytes, %v", len(got), err)
	}
}

func TestErrorsAreTheUsualOnes(t *testing.T) {
	for want, cause := range map[error]func(ours *Conn, theirs *net.TCPConn){
		os.ErrDeadlineExceeded: func(ours *Conn, _ *net.TCPConn) { ours.SetReadDeadline(time.Now().Add(10 * time.Millisecond)) },
		net.ErrClosed:          func(ours *Conn, _ *net.TCPConn) { time.AfterFunc(10*time.Millisecond, func() { ours.Close() }) },
		io.EOF:                 func(_ *Conn, theirs *net.TCPConn) { theirs.Close() },
		syscall.ECONNRESET:     func(_ *Conn, theirs *net.TCPConn) { theirs.SetLinger(0); theirs.Close() },
	} {
		ours, theirs := pair(t)
		cause(ours, theirs)
		if n, err := ours.Read(make([]byte, 1)); n != 0 || !errors.Is(err, want) {
			t.Errorf("%d bytes and %v, want %v", n, err, want)
		}
	}
}
