package agent

import (
	"net"
	"os"
	"syscall"
)

// controlAddress is in the abstract namespace, which needs no disk: the status
// matters most when the disk is full or read-only.
func controlAddress(dir string) string { return "@" + controlName(dir) }

func listenControl(dir string) (net.Listener, error) {
	l, err := net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: controlAddress(dir)})
	if err != nil {
		return nil, err
	}
	return ownersListener{l}, nil
}

// An ownersListener lets in only those who could read the store itself, since an
// abstract socket has no permissions.
type ownersListener struct{ *net.UnixListener }

func (l ownersListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.AcceptUnix()
		if err != nil {
			return nil, err
		}
		if fromOwner(conn) {
			return conn, nil
		}
		conn.Close()
	}
}

func fromOwner(conn *net.UnixConn) (ok bool) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return false
	}
	raw.Control(func(fd uintptr) {
		peer, err := syscall.GetsockoptUcred(int(fd), syscall.SOL_SOCKET, syscall.SO_PEERCRED)
		ok = err == nil && (peer.Uid == 0 || peer.Uid == uint32(os.Geteuid()))
	})
	return ok
}
