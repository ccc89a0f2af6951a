package main

import "net"

const usualPage = "127.0.0.1:8080"

// reservePage holds the page's address, for the agent to take over. Unless the
// address was asked for, any free port will do in its place.
func reservePage(addr string, asked bool) (net.Listener, error) {
	l, err := net.Listen("tcp", addr)
	if err != nil && !asked {
		l, err = net.Listen("tcp", anyPort)
	}
	if err != nil {
		return nil, listenError("http", addr, err)
	}
	return l, nil
}
