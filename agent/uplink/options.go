// Package uplink publishes the store's records over MQTT, in order, and counts
// a record as sent only once the broker has acknowledged it.
package uplink

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/collect/secret"
)

// The values of Options.Payload.
const (
	payloadJSON      = "json"
	payloadSparkplug = "sparkplug"
)

const (
	maxInFlight = 1000
	minRate     = 100 // bytes a second
)

// Options are the keys of [mqtt].
type Options struct {
	Broker   []string `toml:"broker"` // URLs, the preferred one first
	ClientID string   `toml:"client_id"`
	Username string   `toml:"username"`
	secret.Password

	CAFile     string `toml:"ca_file,path"`
	CertFile   string `toml:"cert_file,path"`
	KeyFile    string `toml:"key_file,path"`
	ServerName string `toml:"server_name"`

	KeepAlive   time.Duration `toml:"keep_alive"`
	Timeout     time.Duration `toml:"timeout"` // for a connection, and for an acknowledgement
	MaxInFlight int           `toml:"max_in_flight"`
	MaxRate     int64         `toml:"max_rate,size"` // bytes a second; 0 is no limit
	ResendRate  int           `toml:"resend_rate"`   // records a second; 0 turns resending off
	Echo        bool          `toml:"echo"`

	Payload      string `toml:"payload"`
	EscapeSpaces bool   `toml:"escape_spaces"`

	// kept, if set, asks for a session that outlasts the connection, and takes
	// what the broker has kept for it.
	kept func(mqtt.Message)
}

// DefaultOptions returns the options of a configuration that sets none.
func DefaultOptions() Options {
	return Options{
		KeepAlive:   30 * time.Second,
		Timeout:     15 * time.Second,
		MaxInFlight: 20,
		ResendRate:  100,
		Payload:     payloadJSON,
	}
}

// filled returns o with defaults where zero has no meaning.
func (o Options) filled() Options {
	d := DefaultOptions()
	o.KeepAlive = cmp.Or(o.KeepAlive, d.KeepAlive)
	o.Timeout = cmp.Or(o.Timeout, d.Timeout)
	o.MaxInFlight = cmp.Or(o.MaxInFlight, d.MaxInFlight)
	return o
}

// Check reports each key that is wrong. It reads no file, and leaves it to the
// caller to say whether a broker is needed.
func (o Options) Check(report func(key, problem string)) {
	o.checkBrokers(report)
	o.Password.Check(report)
	if o.Password.Given() && o.Username == "" {
		report("username", "a password needs a username")
	}
	for _, k := range [][2]string{{"client_id", o.ClientID}, {"username", o.Username}} {
		if len(k[1]) > 1024 || strings.ContainsFunc(k[1], unicode.IsControl) {
			report(k[0], "must be at most 1024 bytes, with no control characters")
		}
	}
	if o.CertFile != "" && o.KeyFile == "" {
		report("cert_file", "a client certificate needs key_file too (it may name the same file)")
	}
	if o.KeyFile != "" && o.CertFile == "" {
		report("key_file", "a key needs cert_file too")
	}
	if o.KeepAlive < time.Second || o.KeepAlive > time.Hour {
		report("keep_alive", `must be from "1s" to "1h"`)
	}
	if o.Timeout < 100*time.Millisecond || o.Timeout > 10*time.Minute {
		report("timeout", `must be from "100ms" to "10m"`)
	}
	if o.MaxInFlight < 1 || o.MaxInFlight > maxInFlight {
		report("max_in_flight", fmt.Sprintf("must be from 1 to %d", maxInFlight))
	}
	if o.MaxRate != 0 && o.MaxRate < minRate {
		report("max_rate", fmt.Sprintf("must be at least %d bytes a second, or 0 for no limit", minRate))
	}
	if o.ResendRate < 0 || o.ResendRate > 10_000 {
		report("resend_rate", "must be from 1 to 10000 records a second, or 0 to ignore requests")
	}
	if o.Payload != payloadJSON && o.Payload != payloadSparkplug {
		report("payload", fmt.Sprintf("%q is not known; use %q or %q", o.Payload, payloadJSON, payloadSparkplug))
	}
}

func (o Options) checkBrokers(report func(key, problem string)) {
	var brokers []broker
	for _, url := range o.Broker {
		b, err := parseBroker(url)
		if err != nil {
			report("broker", err.Error())
			continue
		}
		if b.url.User != nil && o.Username != "" {
			report("username", "the broker's URL names a user too; give only one")
		}
		brokers = append(brokers, b)
	}
	if len(brokers) == 0 || slices.ContainsFunc(brokers, func(b broker) bool { return b.tls }) {
		return
	}
	for _, k := range [][2]string{{"ca_file", o.CAFile}, {"cert_file", o.CertFile}, {"server_name", o.ServerName}} {
		if k[1] != "" {
			report(k[0], "no broker uses TLS, so the link would be in clear; write the URL with tls:// or wss://")
		}
	}
}

// CheckAccess reports each password, certificate or key that cannot be read.
func (o Options) CheckAccess(report func(key, problem string)) {
	o.Password.CheckAccess(report)
	if _, err := o.authorities(); err != nil {
		report("ca_file", err.Error())
	}
	if _, err := o.certificates(); err != nil {
		report("cert_file", err.Error())
	}
}
