// Package modbustest is an in-process Modbus server for tests and for the
// simulator. It answers functions 1 to 4, and misbehaves on request.
package modbustest

import (
	"encoding/binary"
	"io"
	"net"
	"sync"

	"windedge/collect/modbus/internal/frame"
)

// A Server serves any number of units. A unit exists once it has a value; others
// are silent. An address without a value is illegal. Its methods are safe while
// it serves, and each is atomic.
type Server struct {
	listener net.Listener
	rtu      bool
	closing  chan struct{}
	running  sync.WaitGroup

	mu        sync.Mutex // guards what follows
	units     map[int]*unit
	conns     map[io.Closer]bool // nil once closed
	accepted  int
	intercept func(Request) Fault
}

// A Request is what a client asked for.
type Request struct {
	Unit, Function, Address, Count int

	Connection int // counted from 1
}

// A Fault is a way to answer one request wrongly. The zero Fault answers rightly.
type Fault struct {
	Silent    bool
	HangUp    bool                      // close the connection instead of answering
	Exception byte                      // answer with this exception
	Hold      <-chan struct{}           // delay the reply, and those after it, until this is closed
	Rewrite   func(frame []byte) []byte // change the reply's bytes
}

// NewServer serves Modbus TCP on addr. "127.0.0.1:0" picks a free port.
func NewServer(addr string) (*Server, error) { return listen(addr, false) }

// NewRTUServer serves RTU frames over TCP on addr.
func NewRTUServer(addr string) (*Server, error) { return listen(addr, true) }

func listen(addr string, rtu bool) (*Server, error) {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	s := &Server{
		listener: listener, rtu: rtu, closing: make(chan struct{}),
		units: make(map[int]*unit), conns: make(map[io.Closer]bool),
	}
	s.running.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			s.Serve(conn)
		}
	})
	return s, nil
}

// URL is the server's address, as a source gives it.
func (s *Server) URL() string {
	if s.rtu {
		return "modbus+rtutcp://" + s.listener.Addr().String()
	}
	return "modbus+tcp://" + s.listener.Addr().String()
}

// Close ends the server and its connections, and waits for them.
func (s *Server) Close() {
	s.listener.Close()
	s.mu.Lock()
	conns := s.conns
	s.conns = nil
	s.mu.Unlock()
	if conns != nil {
		close(s.closing)
	}
	for conn := range conns {
		conn.Close()
	}
	s.running.Wait()
}

// Intercept has f decide the fault for each request from now on; nil ends that.
// It is called from each connection's goroutine.
func (s *Server) Intercept(f func(Request) Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.intercept = f
}

// Connections returns how many connections are open, and how many there have been.
func (s *Server) Connections() (open, total int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.conns), s.accepted
}

// Serve starts to answer on a further connection, such as a pseudo-terminal.
func (s *Server) Serve(conn io.ReadWriteCloser) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conns == nil {
		conn.Close()
		return
	}
	s.conns[conn] = true
	s.accepted++
	number := s.accepted
	s.running.Go(func() {
		s.converse(conn, number)
		conn.Close()
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.conns, conn)
	})
}

func (s *Server) converse(conn io.ReadWriter, number int) {
	in, header := make([]byte, frame.TCPRequestSize), 6
	if s.rtu {
		in, header = in[:frame.RTURequestSize], 0
	}
	buf := make([]byte, 0, frame.MaxSize)
	for {
		if _, err := io.ReadFull(conn, in); err != nil {
			return
		}
		if s.rtu && frame.CRC(in) != 0 || !s.rtu && binary.BigEndian.Uint32(in[2:]) != 6 {
			return
		}
		body := in[header:]
		r := Request{
			Unit: int(body[0]), Function: int(body[1]),
			Address: int(binary.BigEndian.Uint16(body[2:])), Count: int(binary.BigEndian.Uint16(body[4:])),
			Connection: number,
		}
		fault := s.fault(r)
		if fault.HangUp {
			return
		}
		out := s.answer(append(buf, in[:header]...), r, fault.Exception)
		if fault.Silent || out == nil {
			continue
		}
		if s.rtu {
			out = binary.LittleEndian.AppendUint16(out, frame.CRC(out))
		} else {
			binary.BigEndian.PutUint16(out[4:], uint16(len(out)-header))
		}
		if fault.Hold != nil {
			select {
			case <-fault.Hold:
			case <-s.closing:
			}
		}
		if fault.Rewrite != nil {
			out = fault.Rewrite(out)
		}
		if _, err := conn.Write(out); err != nil {
			return
		}
	}
}

func (s *Server) fault(r Request) Fault {
	s.mu.Lock()
	intercept := s.intercept
	s.mu.Unlock()
	if intercept == nil {
		return Fault{}
	}
	return intercept(r)
}
