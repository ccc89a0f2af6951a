//go:build peers

package uplink

import (
	"context"
	"encoding/hex"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"slices"
	"strings"
	"testing"
	"time"
)

func freePort(t *testing.T) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return fmt.Sprint(l.Addr().(*net.TCPAddr).Port)
}

// A mosquitto is a running broker, with a plain listener on port.
type mosquitto struct {
	t    *testing.T
	port string
}

func (m mosquitto) addr() string { return "127.0.0.1:" + m.port }
func (m mosquitto) url() string  { return "tcp://" + m.addr() }

// launch runs a program until the test ends.
func launch(t *testing.T, out *lockedBuffer, name string, args ...string) {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Stdout, cmd.Stderr = out, out
	t.Cleanup(func() { cancel(); cmd.Wait() })
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
}

func startMosquitto(t *testing.T, lines ...string) mosquitto {
	t.Helper()
	me, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	m, out := mosquitto{t, freePort(t)}, new(lockedBuffer)
	config := fmt.Sprintf("user %s\nallow_anonymous true\nmax_queued_messages 100000\nlistener %s 127.0.0.1\n%s\n", me.Username, m.port, strings.Join(lines, "\n"))
	launch(t, out, "mosquitto", "-c", writeFile(t, config))
	eventually(t, "Mosquitto runs", func() bool {
		if strings.Contains(out.String(), "Error") {
			t.Fatal(out.String())
		}
		return strings.Contains(out.String(), " running")
	})
	return m
}

func (m mosquitto) publish(topic string, payload []byte, args ...string) {
	m.t.Helper()
	cmd := exec.Command("mosquitto_pub", append(args, "-h", "127.0.0.1", "-p", m.port, "-q", "1", "-t", topic, "-s")...)
	cmd.Stdin = strings.NewReader(string(payload))
	if out, err := cmd.CombinedOutput(); err != nil {
		m.t.Fatalf("%v: %s", err, out)
	}
}

// watch starts mosquitto_sub on every topic, and returns a function that gives
// what it has printed.
func (m mosquitto) watch() func() *inbox {
	m.t.Helper()
	m.publish("ready", []byte("yes"), "-r")
	out := new(lockedBuffer)
	launch(m.t, out, "mosquitto_sub", "-h", "127.0.0.1", "-p", m.port, "-q", "1", "-t", "#", "-F", "%x %t")
	eventually(m.t, "mosquitto_sub has subscribed", func() bool { return strings.Contains(out.String(), " ready\n") })
	return func() *inbox {
		in := new(inbox)
		for line := range strings.Lines(out.String()) {
			line, whole := strings.CutSuffix(line, "\n")
			text, topic, _ := strings.Cut(line, " ")
			if payload, err := hex.DecodeString(text); err == nil && whole && topic != "ready" {
				in.put(topic, payload)
			}
		}
		return in
	}
}

func waitArrived(t *testing.T, seen func() *inbox, want []uint64) {
	t.Helper()
	eventually(t, "the records have arrived", func() bool { return len(seen().firsts()) >= len(want) })
	wantSeqs(t, seen().firsts(), want)
}

func TestPeerMosquittoPacketSizeLimit(t *testing.T) {
	t.Parallel()
	m := startMosquitto(t, "max_packet_size 1000")
	seen, r := m.watch(), newRig(t, testOptions(m.url()))
	r.add(30, "T01", 0)
	r.add(1, "T01", 2000)
	r.add(30, "T01", 0)
	r.start()
	r.waitSent(61)
	waitArrived(t, seen, slices.Concat(span(1, 30), span(32, 61)))
	r.wantAside(31)
}

func TestPeerMosquittoRejectsTheWillAndTheStatus(t *testing.T) {
	t.Parallel()
	m := startMosquitto(t, "max_packet_size 1000")
	seen, r := m.watch(), newRig(t, testOptions(m.url()))
	r.status = func(online bool) []byte { return fmt.Appendf(nil, `{"online":%-2000v}`, online) }
	r.every.backOff = func(int) time.Duration { return time.Millisecond }
	r.add(3, "T01", 0)
	r.start()
	waitArrived(t, seen, span(1, 3))
}

func TestPeerMosquittoACLThatAcknowledgesAndDrops(t *testing.T) {
	t.Parallel()
	acl := "topic ready\ntopic windedge/demo/box/#\ntopic windedge/demo/T01/#\ntopic read windedge/demo/T02/#\n"
	m := startMosquitto(t, "acl_file "+writeFile(t, acl))
	o := testOptions(m.url())
	o.Echo, o.Timeout = true, time.Second
	seen, r := m.watch(), newRig(t, o)
	for range 3 {
		r.add(2, "T01", 0)
		r.add(1, "T02", 0)
	}
	r.start()
	eventually(t, "three are set aside", func() bool { return r.Health().SetAsideCount == 3 })
	waitArrived(t, seen, []uint64{1, 2, 4, 5, 7, 8})
	r.wantAside(3, 6, 9)
}

func TestPeerMosquittoTransports(t *testing.T) {
	t.Parallel()
	ca := issue(t, "ca", nil, yesterday)
	server, box := issue(t, "broker", ca, yesterday), issue(t, "box", ca, yesterday)
	mutual := fmt.Sprintf("cafile %s\ncertfile %s\nkeyfile %[2]s\nrequire_certificate true", ca.file, server.file)
	const webSocket = "protocol websockets\nsocket_domain ipv4\n"
	for scheme, listener := range map[string]string{"tls": mutual, "ws": webSocket, "wss": webSocket + mutual} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			port := freePort(t)
			m := startMosquitto(t, "listener "+port+" 127.0.0.1", listener)
			o := testOptions(scheme + "://127.0.0.1:" + port)
			o.CAFile, o.CertFile, o.KeyFile = ca.file, box.file, box.file
			seen, r := m.watch(), newRig(t, o)
			r.add(500, "Kelmarsh 1", 1500)
			r.add(1, "a/+#\n\u0085\uffff", 0)
			r.start()
			waitArrived(t, seen, span(1, 501))
			if got := len(seen().on("windedge/demo/Kelmarsh 1/summary")); got != 500 {
				t.Errorf("%d records on the asset's topic, want 500", got)
			}
		})
	}
}

func TestPeerMosquittoPassword(t *testing.T) {
	t.Parallel()
	users := writeFile(t, "")
	if out, err := exec.Command("mosquitto_passwd", "-b", users, "box", "right").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	m := startMosquitto(t, "password_file "+users)
	o := testOptions(m.url())
	o.Username, o.File = "box", writeFile(t, "wrong")
	r := newRig(t, o)
	r.add(1, "T01", 0)
	r.start()
	r.waitError("check username and password")
	if err := os.WriteFile(o.File, []byte("right\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	r.waitSent(1)
}

func TestPeerMosquittoStatusWillAndResend(t *testing.T) {
	t.Parallel()
	m := startMosquitto(t)
	m.publish(resendTopic, resendRequest(1, 1), "-r")
	p := newProxy(t, m.addr())
	r := newRig(t, testOptions(p.URL()))
	r.add(5, "T01", 0)
	r.start()
	r.waitSent(5)
	seen := m.watch()
	eventually(t, "the retained status has come", func() bool { return strings.Contains(seen().lastStatus(), "true") })
	m.publish(resendTopic, resendRequest(2, 4))
	waitArrived(t, seen, span(2, 4))

	p.Cut()
	const will = `{"online":false,"sent":0}`
	eventually(t, "the will has come", func() bool { return seen().lastStatus() == will })
	late := m.watch()
	eventually(t, "the will is retained", func() bool { return late().lastStatus() == will })
}
