package broker

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/url"
	"os"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/agent/uplink"
)

// The ports by scheme, for a URL that has none.
var ports = map[string]string{"tcp": "1883", "mqtt": "1883", "tls": "8883", "ssl": "8883", "mqtts": "8883", "ws": "80", "wss": "443"}

// An address is a broker's URL, which uplink.Options.Check has passed.
type address struct {
	url  url.URL // with a port, and without the user
	user *url.Userinfo
}

func parseAddress(text string) address {
	u, _ := url.Parse(text)
	a := address{url: *u, user: u.User}
	a.url.User = nil
	if u.Port() == "" {
		a.url.Host = net.JoinHostPort(u.Hostname(), ports[u.Scheme])
	}
	return a
}

// String leaves out whatever may be secret.
func (a address) String() string { return a.url.Scheme + "://" + a.url.Host }

// login returns the user name and password, read anew.
func (a address) login(o uplink.Options) (user, password string, err error) {
	if a.user == nil {
		password, err = o.Password.Read()
		return o.Username, password, err
	}
	password, _ = a.user.Password()
	return a.user.Username(), password, nil
}

func (a address) dial(ctx context.Context, o uplink.Options) (net.Conn, error) {
	config, err := tlsConfig(o)
	if err != nil {
		return nil, err
	}
	dialer := &net.Dialer{Timeout: o.Timeout}
	switch a.url.Scheme {
	case "tcp", "mqtt":
		return dialer.DialContext(ctx, "tcp", a.url.Host)
	case "ws", "wss":
		return mqtt.NewWebsocket(a.url.String(), config, o.Timeout, nil, nil)
	}
	return (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext(ctx, "tcp", a.url.Host)
}

// tlsConfig reads the files anew, so that a renewal needs no restart.
func tlsConfig(o uplink.Options) (*tls.Config, error) {
	config := &tls.Config{ServerName: o.ServerName}
	if o.CAFile != "" {
		pem, err := os.ReadFile(o.CAFile)
		config.RootCAs = x509.NewCertPool()
		if err != nil {
			return nil, fmt.Errorf("read ca_file: %w", err)
		} else if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("read ca_file: %s holds no certificate", o.CAFile)
		}
	}
	if o.CertFile != "" {
		pair, err := tls.LoadX509KeyPair(o.CertFile, o.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("read cert_file and key_file: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
