package gate

import (
	"context"
	"crypto/tls"
	"errors"
	"log"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"
)

const (
	maxConnections = 32
	maxHeader      = 16 << 10
	readTimeout    = 10 * time.Second
	writeTimeout   = 30 * time.Second // a handler that streams sets its own
	idleTimeout    = time.Minute

	// The wait between attempts to listen doubles from the first to the second.
	firstRetry, lastRetry = 250 * time.Millisecond, 30 * time.Second
)

// A Gate serves a handler as its options say.
type Gate struct {
	Options
	Handler http.Handler
	Log     *slog.Logger
	Changed func() // called when Fault has changed; may be nil

	mu    sync.Mutex
	fault string
	conns []connection // oldest first
}

type connection struct {
	net.Conn
	active bool // a request is being answered
}

// Fault says why the page is not served. It is empty if it is, or is turned off.
func (g *Gate) Fault() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.fault
}

// setFault reports whether the fault is news.
func (g *Gate) setFault(fault string) bool {
	g.mu.Lock()
	news := fault != g.fault
	g.fault = fault
	g.mu.Unlock()
	if news && g.Changed != nil {
		g.Changed()
	}
	return news
}

// Run serves until ctx is done. While it cannot, it keeps trying, and reads the
// password and the certificate anew each time.
func (g *Gate) Run(ctx context.Context) {
	if g.Listen == "" {
		return
	}
	for wait := firstRetry; ; wait = min(2*wait, lastRetry) {
		err := g.serve(ctx)
		if ctx.Err() != nil {
			return
		}
		if g.setFault(err.Error()) {
			g.Log.Warn("the page cannot be served; all else goes on", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

func (g *Gate) serve(ctx context.Context) error {
	password, err := g.password()
	if err != nil {
		return err
	}
	secure, err := g.tlsConfig()
	if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", g.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	local := listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	if !local && password == "" {
		return errors.New(g.Listen + " is not a loopback address, so it needs a password")
	}
	scheme := "http://"
	if secure != nil {
		scheme, listener = "https://", tls.NewListener(listener, secure)
	}
	server := &http.Server{
		Handler:     newGuard(g.Options, password, local, g.Handler),
		BaseContext: func(net.Listener) context.Context { return ctx },
		ConnState:   g.track,
		ErrorLog:    g.errorLog(),

		MaxHeaderBytes: maxHeader, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		DisableGeneralOptionsHandler: true,
	}
	defer server.Close()
	defer context.AfterFunc(ctx, func() { server.Close() })()
	g.setFault("")
	g.Log.Info("serving the page", "url", scheme+listener.Addr().String()+"/")
	return server.Serve(listener)
}

// errorLog is at the debug level, as any client can make the server complain.
func (g *Gate) errorLog() *log.Logger { return slog.NewLogLogger(g.Log.Handler(), slog.LevelDebug) }

// track bounds the connections. One too many ends the oldest that has no request
// in hand, so clients that connect and say nothing shut nobody out.
func (g *Gate) track(c net.Conn, state http.ConnState) {
	g.mu.Lock()
	defer g.mu.Unlock()
	i := slices.IndexFunc(g.conns, func(o connection) bool { return o.Conn == c })
	switch {
	case state == http.StateNew:
		if g.conns = append(g.conns, connection{Conn: c}); len(g.conns) > maxConnections {
			i = slices.IndexFunc(g.conns, func(o connection) bool { return !o.active })
			go g.conns[i].Close() // with TLS, closing may block
			g.conns = slices.Delete(g.conns, i, i+1)
		}
	case i < 0:
	case state == http.StateClosed:
		g.conns = slices.Delete(g.conns, i, i+1)
	default:
		g.conns[i].active = state == http.StateActive
	}
}
