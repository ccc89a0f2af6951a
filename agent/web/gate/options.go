// Package gate decides who reaches the page: it listens, checks the host name and
// the password, and bounds what clients can take.
package gate

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"windedge/collect/secret"
)

// DefaultListen is where the daemon serves its page unless told otherwise.
const DefaultListen = "127.0.0.1:8080"

// Options are the [http] section.
type Options struct {
	Listen string   `toml:"listen"` // host and port; "" for none
	Hosts  []string `toml:"hosts"`  // further names by which browsers reach the box
	secret.Password
	CertFile string `toml:"cert_file,path"`
	KeyFile  string `toml:"key_file,path"`
}

// Check reports each key that is wrong.
func (o Options) Check(report func(key, problem string)) {
	if o.Listen == "" {
		return
	}
	host, port, _ := net.SplitHostPort(o.Listen)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		report("listen", `must be a host and a port, such as "127.0.0.1:8080", or "" for none`)
	} else if !loopback(host) && !o.Given() {
		report("listen", "other machines can reach this address, so it needs a password (add password_file, password_env or password)")
	}
	for _, name := range o.Hosts {
		if name == "" || strings.ContainsAny(name, ":/* ") {
			report("hosts", fmt.Sprintf(`%q is not a host name (write one such as "wtg01.example.net", with no port)`, name))
		}
	}
	o.Password.Check(report)
	if o.CertFile != "" && o.KeyFile == "" {
		report("cert_file", "a certificate needs key_file too (it may name the same file)")
	}
	if o.KeyFile != "" && o.CertFile == "" {
		report("key_file", "a key needs cert_file too")
	}
}

// CheckAccess reports a password or a certificate that cannot be used.
func (o Options) CheckAccess(report func(key, problem string)) {
	if o.Listen == "" {
		return
	}
	if _, err := o.password(); err != nil && o.File != "" {
		report("password_file", err.Error())
	} else if err != nil {
		report("password_env", err.Error())
	}
	if _, err := o.tlsConfig(); err != nil {
		report("cert_file", err.Error())
	}
}

func loopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

func (o Options) password() (string, error) {
	password, err := o.Read()
	if err == nil && password == "" && o.Given() {
		err = errors.New("the password is empty")
	}
	return password, err
}

// tlsConfig is nil without a certificate. It offers only HTTP/1.1, which needs
// the least memory.
func (o Options) tlsConfig() (*tls.Config, error) {
	if o.CertFile == "" {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(o.CertFile, o.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("read the certificate and its key: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}, nil
}
