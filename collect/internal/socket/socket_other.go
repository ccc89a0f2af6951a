//go:build !linux

// Package socket makes a polled TCP connection cheap, on Linux.
package socket

import "net"

// A Conn is the connection as it is.
type Conn = net.TCPConn

// Wrap takes over a connection.
func Wrap(tcp *net.TCPConn) *Conn { return tcp }
