//go:build peers

package peertest

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// A Mosquitto is a broker that forgets everything when it ends.
type Mosquitto struct {
	*Process
	Addr   string
	config string
}

// NewMosquitto starts a broker, with lines added to its defaults.
func NewMosquitto(t testing.TB, lines ...string) *Mosquitto {
	t.Helper()
	me, err := user.Current()
	must(t, err)
	port := FreePort(t)
	m := &Mosquitto{Addr: fmt.Sprint("127.0.0.1:", port), config: filepath.Join(t.TempDir(), "mosquitto.conf")}
	text := fmt.Sprintf("user %s\nallow_anonymous true\nlistener %d 127.0.0.1\n%s\n", me.Username, port, strings.Join(lines, "\n"))
	must(t, os.WriteFile(m.config, []byte(text), 0o600))
	m.Start(t)
	return m
}

// Start starts the broker again, on the same port.
func (m *Mosquitto) Start(t testing.TB) {
	t.Helper()
	program, err := exec.LookPath("mosquitto")
	if err != nil {
		program = "/usr/sbin/mosquitto"
	}
	m.Process = Start(t, exec.Command(program, "-c", m.config))
	m.Await(t, " running")
}

// URL returns the address as a configuration takes it.
func (m *Mosquitto) URL() string { return "tcp://" + m.Addr }

// Client returns a connection that lasts until the test ends.
func (m *Mosquitto) Client(t testing.TB) mqtt.Client {
	t.Helper()
	c := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(m.URL()).SetClientID(rand.Text()).SetAutoReconnect(false))
	token := c.Connect()
	token.Wait()
	must(t, token.Error())
	t.Cleanup(func() { c.Disconnect(0) })
	return c
}
