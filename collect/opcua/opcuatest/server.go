// Package opcuatest is an in-process OPC UA server for tests and the simulator.
// It answers the services that a reading client needs, on gopcua's secure
// channel and codec, and can be told to misbehave.
package opcuatest

import (
	"context"
	"crypto/rsa"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uacp"
	"github.com/gopcua/opcua/uasc"
)

// A Server serves variables of one namespace. Its methods are safe to call
// from any goroutine while it serves.
type Server struct {
	listener  *net.TCPListener
	namespace string
	wg        sync.WaitGroup

	mu        sync.Mutex // guards all below, and all that they point to
	closed    bool
	conns     map[*net.TCPConn]struct{}
	sessions  map[uint32]*session
	variables map[string]*variable
	names     []string // of the variables, oldest first
	lastID    uint32
	faults    Faults
	security  Security
	stats     Stats
}

// Faults are the ways in which a server can misbehave.
type Faults struct {
	ReadLimit      int           // refuse a request for more nodes than this
	HideReadLimit  bool          // and do not publish the limit
	RefuseSessions bool          // answer CreateSession with BadTooManySessions
	Mute           bool          // answer no request, but keep the connection
	MutePublish    bool          // send no notification and no keep-alive
	ClockOffset    time.Duration // added to every time that a service reports
	Namespaces     []string      // come before the server's own, and move its index
}

// Security says what a server demands of a client.
type Security struct {
	Policy      string // such as "Basic256Sha256"; "" offers only an endpoint without security
	Certificate []byte // DER
	Key         *rsa.PrivateKey

	Username, Password string // "" admits anyone
	TokenPolicy        string // what encrypts the password; "" is the endpoint's policy
}

// Stats counts what a server has seen.
type Stats struct {
	Connections     int // open now
	Sessions        int // open now, whether or not their connection is
	Subscriptions   int // open now
	SessionRequests int
	Logins          int // attempts with a password
	Reads           int // requests, refused ones too
}

// NewServer starts a server on addr. Port 0 picks a free one.
func NewServer(addr, namespaceURI string) (*Server, error) {
	l, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("start OPC UA server: %w", err)
	}
	s := &Server{
		listener:  l.(*net.TCPListener),
		namespace: namespaceURI,
		conns:     make(map[*net.TCPConn]struct{}),
		sessions:  make(map[uint32]*session),
		variables: make(map[string]*variable),
	}
	s.wg.Go(s.accept)
	return s, nil
}

// URL returns the address at which clients reach the server.
func (s *Server) URL() string { return "opc.tcp://" + s.listener.Addr().String() }

// Close stops the server and waits for its goroutines.
func (s *Server) Close() {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	s.listener.Close()
	s.DropConnections()
	s.DropSessions()
	s.wg.Wait()
}

// SetFaults replaces the server's faults.
func (s *Server) SetFaults(f Faults) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = f
}

// SetSecurity changes what new connections must meet.
func (s *Server) SetSecurity(sec Security) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.security = sec
}

// DropConnections cuts every connection. Sessions stay, as on a real server.
func (s *Server) DropConnections() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c := range s.conns {
		c.Close()
	}
}

// DropSessions forgets every session and leaves the connections open.
func (s *Server) DropSessions() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, ses := range s.sessions {
		s.endSession(ses)
	}
}

// Stats returns the server's counts.
func (s *Server) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	stats := s.stats
	stats.Connections, stats.Sessions = len(s.conns), len(s.sessions)
	for _, ses := range s.sessions {
		stats.Subscriptions += len(ses.subscriptions)
	}
	return stats
}

func (s *Server) nextID() uint32 {
	s.lastID++
	return s.lastID
}

func (s *Server) accept() {
	for {
		c, err := s.listener.AcceptTCP()
		if err != nil {
			return
		}
		s.mu.Lock()
		if s.closed {
			c.Close()
		}
		s.conns[c] = struct{}{}
		id, security := s.nextID(), s.security
		s.mu.Unlock()
		s.wg.Go(func() {
			s.serve(c, id, security)
			c.Close()
			s.mu.Lock()
			defer s.mu.Unlock()
			delete(s.conns, c)
		})
	}
}

// A call is a request's place on its channel.
type call struct {
	channel *uasc.SecureChannel
	config  *uasc.Config
	id      uint32
	handle  uint32
}

// reply ignores a failure to send, which ends the connection's own loop.
func (c call) reply(r ua.Response) {
	_ = c.channel.SendResponseWithContext(context.Background(), c.id, r)
}

// serve answers one connection until it ends.
func (s *Server) serve(tcp *net.TCPConn, id uint32, security Security) {
	// gopcua panics on some malformed requests, which should cost only their connection.
	defer func() { _ = recover() }()
	// The smallest buffers that the standard allows, so that chunking is in everyday use.
	ack := &uacp.Acknowledge{ReceiveBufSize: 8192, SendBufSize: 8192, MaxChunkCount: 512, MaxMessageSize: 4 << 20}
	conn, err := uacp.NewConn(tcp, ack)
	if err != nil {
		return
	}
	if _, err := conn.Receive(); err != nil || conn.Send("ACKF", ack) != nil {
		return
	}
	config := &uasc.Config{
		SecurityPolicyURI: ua.SecurityPolicyURINone,
		SecurityMode:      ua.MessageSecurityModeNone,
		Certificate:       slices.Clip(security.Certificate), // gopcua appends to it
		LocalKey:          security.Key,
		RequestTimeout:    time.Second,
	}
	channel, err := uasc.NewServerSecureChannel(s.URL(), conn, config, make(chan error, 1), id, 1, id+1)
	if err != nil {
		return
	}
	defer channel.Close()
	defer tcp.Close()
	for {
		msg := channel.Receive(context.Background())
		if msg.Err != nil {
			return
		}
		if req := msg.Request(); req != nil {
			c := call{channel, config, msg.RequestID, req.Header().RequestHandle}
			if resp := s.answer(c, req); resp != nil {
				c.reply(resp)
			}
		}
	}
}

// answer returns the response to a request, or nil if there is none for now.
func (s *Server) answer(c call, req ua.Request) ua.Response {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.faults.Mute {
		return nil
	}
	resp, status := s.dispatch(c, req)
	if status != ua.StatusOK {
		resp = new(ua.ServiceFault)
	}
	if resp != nil {
		resp.SetHeader(s.header(c, status))
	}
	return resp
}

func (s *Server) dispatch(c call, req ua.Request) (ua.Response, ua.StatusCode) {
	switch req := req.(type) {
	case *ua.GetEndpointsRequest:
		return &ua.GetEndpointsResponse{Endpoints: s.endpoints()}, ua.StatusOK
	case *ua.CreateSessionRequest:
		return s.createSession(c, req)
	}
	ses := s.sessions[req.Header().AuthenticationToken.IntID()]
	if ses == nil {
		return nil, ua.StatusBadSessionIDInvalid
	}
	ses.used = time.Now()
	if req, ok := req.(*ua.ActivateSessionRequest); ok {
		return s.activateSession(c, ses, req)
	}
	if ses.channel != c.channel {
		return nil, ua.StatusBadSecureChannelIDInvalid
	}
	if _, ok := req.(*ua.CloseSessionRequest); ok {
		s.endSession(ses)
		return new(ua.CloseSessionResponse), ua.StatusOK
	}
	if !ses.active {
		return nil, ua.StatusBadSessionNotActivated
	}
	switch req := req.(type) {
	case *ua.ReadRequest:
		return s.read(req)
	case *ua.BrowseRequest:
		return s.browse(req), ua.StatusOK
	case *ua.BrowseNextRequest:
		return s.browseNext(req), ua.StatusOK
	case *ua.CreateSubscriptionRequest:
		return s.subscribe(ses, req), ua.StatusOK
	case *ua.DeleteSubscriptionsRequest:
		return ses.unsubscribe(req), ua.StatusOK
	case *ua.CreateMonitoredItemsRequest:
		return s.monitor(ses, req)
	case *ua.DeleteMonitoredItemsRequest:
		return ses.unmonitor(req)
	case *ua.PublishRequest:
		return nil, ses.queuePublish(c)
	}
	return nil, ua.StatusBadServiceUnsupported
}

func (s *Server) now() time.Time { return time.Now().Add(s.faults.ClockOffset) }

func (s *Server) header(c call, status ua.StatusCode) *ua.ResponseHeader {
	return &ua.ResponseHeader{
		Timestamp:          s.now(),
		RequestHandle:      c.handle,
		ServiceResult:      status,
		ServiceDiagnostics: new(ua.DiagnosticInfo),
	}
}
