//go:build linux

package main

import (
	"bytes"
	"io"
	"net"
	"slices"
	"sync"
	"time"
)

// A pollLog holds the times at which a server was asked for its first tag.
type pollLog struct {
	mu    sync.Mutex
	times []time.Time
}

func (l *pollLog) note() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.times = append(l.times, time.Now())
}

func (l *pollLog) between(from, to time.Time) []time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(l.times), func(t time.Time) bool { return t.Before(from) || t.After(to) })
}

// timing is how well polls kept to their interval.
type timing struct {
	made, due int
	jitter    []time.Duration // how far each gap between two polls was from the interval
}

// add takes one device's polls within a span. They are counted on the device's
// own phase, so that where the span's ends fall neither gains nor loses one.
func (t *timing) add(polls []time.Time, from, to time.Time, interval time.Duration) {
	if len(polls) == 0 {
		t.due += int(to.Sub(from) / interval)
		return
	}
	first, last := polls[0], polls[len(polls)-1]
	missedIn := func(idle time.Duration) int { return int((idle - interval/2) / interval) }
	t.made += len(polls)
	t.due += max(len(polls), missedIn(first.Sub(from))+int(last.Sub(first).Round(interval)/interval)+1+missedIn(to.Sub(last)))
	for i := range polls[1:] {
		t.jitter = append(t.jitter, (polls[i+1].Sub(polls[i]) - interval).Abs())
	}
}

func (t timing) jitterAt(percent int) time.Duration {
	if len(t.jitter) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(t.jitter))[(len(t.jitter)-1)*percent/100]
}

// tap passes connections on to a server, and calls seen whenever a client sends
// the marker. That must come early in a request, so that one read holds it whole.
func tap(server string, marker []byte, seen func()) (net.Listener, error) {
	listener, err := net.Listen("tcp", anyPort)
	if err != nil {
		return nil, err
	}
	pass := func(client net.Conn) {
		defer client.Close()
		upstream, err := net.Dial("tcp", server)
		if err != nil {
			return
		}
		defer upstream.Close()
		go io.Copy(client, upstream)
		for buf := make([]byte, 64<<10); ; {
			n, err := client.Read(buf)
			if bytes.Contains(buf[:n], marker) {
				seen()
			}
			if _, failed := upstream.Write(buf[:n]); err != nil || failed != nil {
				return
			}
		}
	}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go pass(client)
		}
	}()
	return listener, nil
}
