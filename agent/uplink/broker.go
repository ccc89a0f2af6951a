package uplink

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

// A broker is one checked entry of Options.Broker.
type broker struct {
	url       *url.URL // with a port
	name      string   // the URL without user, password or query
	tls       bool
	webSocket bool
}

// parseBroker checks a URL. Its errors do not quote it, as it may hold a password.
func parseBroker(text string) (broker, error) {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.Fragment != "" || strings.Contains(u.Path+u.RawQuery, "@") {
		return broker{}, errors.New(`not a broker's URL; write it like "tcp://127.0.0.1:1883"`)
	}
	b := broker{url: u}
	var port string
	switch u.Scheme {
	case "tcp", "mqtt":
		port = "1883"
	case "tls", "ssl", "mqtts":
		port, b.tls = "8883", true
	case "ws":
		port, b.webSocket = "80", true
	case "wss":
		port, b.tls, b.webSocket = "443", true, true
	default:
		return broker{}, fmt.Errorf("%s:// is not known; use tcp://, tls://, ws:// or wss://", u.Scheme)
	}
	if u.Port() == "" {
		u.Host = net.JoinHostPort(u.Hostname(), port)
	}
	if n, err := strconv.ParseUint(u.Port(), 10, 16); err != nil || n == 0 {
		return broker{}, errors.New("the port must be from 1 to 65535")
	}
	if !b.webSocket && (strings.Trim(u.Path, "/") != "" || u.RawQuery != "") {
		return broker{}, errors.New("only a ws:// or wss:// URL takes a path or query")
	}
	b.name = u.Scheme + "://" + u.Host + u.EscapedPath()
	return b, nil
}

func parseBrokers(urls []string) ([]broker, error) {
	if len(urls) == 0 {
		return nil, errors.New("no broker is configured; set broker in [mqtt]")
	}
	brokers := make([]broker, len(urls))
	for i, text := range urls {
		var err error
		if brokers[i], err = parseBroker(text); err != nil {
			return nil, err
		}
	}
	return brokers, nil
}

// Dial opens the transport to the broker at address, one of o.Broker, for a caller
// with an MQTT client of its own. It also returns the login that the client is to give.
func (o Options) Dial(ctx context.Context, address string) (conn net.Conn, user, password string, err error) {
	b, err := parseBroker(address)
	if err != nil {
		return nil, "", "", err
	}
	if user, password, err = b.credentials(o); err != nil {
		return nil, "", "", err
	}
	if conn, err = b.dial(ctx, o); err != nil {
		return nil, "", "", err
	}
	return conn, user, password, nil
}

// dial opens the transport. It reads certificates anew, so that renewed ones
// need no restart.
func (b broker) dial(ctx context.Context, o Options) (net.Conn, error) {
	var config *tls.Config
	if b.tls {
		var err error
		config = &tls.Config{ServerName: o.ServerName}
		if config.RootCAs, err = o.authorities(); err != nil {
			return nil, err
		}
		if config.Certificates, err = o.certificates(); err != nil {
			return nil, err
		}
	}
	dialer := &net.Dialer{Timeout: o.Timeout, KeepAlive: -1} // MQTT has its own, and bytes may be metered
	switch {
	case b.webSocket:
		return b.dialWebSocket(ctx, config, o.Timeout)
	case b.tls:
		return (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext(ctx, "tcp", b.url.Host)
	}
	return dialer.DialContext(ctx, "tcp", b.url.Host)
}

// dialWebSocket adds to paho's dialer the means to give up early.
func (b broker) dialWebSocket(ctx context.Context, config *tls.Config, timeout time.Duration) (net.Conn, error) {
	type result struct {
		conn net.Conn
		err  error
	}
	target := *b.url
	target.User = nil
	done := make(chan result)
	go func() {
		conn, err := mqtt.NewWebsocket(target.String(), config, timeout, nil, nil)
		select {
		case done <- result{conn, err}:
		case <-ctx.Done():
			if err == nil {
				conn.Close()
			}
		}
	}()
	select {
	case r := <-done:
		return r.conn, r.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// credentials returns the user name and password, read anew.
func (b broker) credentials(o Options) (user, password string, err error) {
	if b.url.User != nil {
		password, _ = b.url.User.Password()
		return b.url.User.Username(), password, nil
	}
	password, err = o.Password.Read()
	return o.Username, password, err
}

// authorities returns the pool in ca_file, or nil for the system's.
func (o Options) authorities() (*x509.CertPool, error) {
	if o.CAFile == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(o.CAFile)
	if err != nil {
		return nil, fmt.Errorf("read CA: %w", err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("read CA: %s holds no certificate in PEM form", o.CAFile)
	}
	return pool, nil
}

func (o Options) certificates() ([]tls.Certificate, error) {
	if o.CertFile == "" || o.KeyFile == "" {
		return nil, nil
	}
	cert, err := tls.LoadX509KeyPair(o.CertFile, o.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("read client certificate and key (PEM, not encrypted): %w", err)
	}
	return []tls.Certificate{cert}, nil
}

// explain adds to a failure to connect what a technician can try.
func (b broker) explain(err error) error {
	var hint string
	var invalid x509.CertificateInvalidError
	switch {
	case errors.As(err, &invalid) && invalid.Reason == x509.Expired:
		hint = "is this box's clock set? If it is, the broker needs a new certificate"
	case errors.As(err, new(x509.UnknownAuthorityError)):
		hint = "does ca_file hold the CA that signed the broker's certificate?"
	case errors.As(err, new(x509.HostnameError)):
		hint = "set server_name to a name in the broker's certificate"
	case errors.As(err, new(tls.RecordHeaderError)):
		hint = "does the broker speak TLS on this port?"
	case strings.Contains(err.Error(), "remote error: tls:"):
		hint = "does the broker accept the client certificate in cert_file?"
	case errors.Is(err, packets.ErrorRefusedNotAuthorised), errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword):
		hint = "check username and password"
	case errors.Is(err, packets.ErrorRefusedIDRejected):
		hint = "set client_id to one that the broker allows"
	case errors.Is(err, io.EOF) && !b.tls:
		hint = "the link is down, or the port is for TLS or WebSocket"
	default:
		return err
	}
	return fmt.Errorf("%w (%s)", err, hint)
}
