//go:build linux

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/agent"
	"windedge/agent/uplink/brokertest"
	"windedge/collect/modbus/modbustest"
	"windedge/compute/record"
)

// With this variable set, the test binary is the daemon.
const beDaemon = "WINDEDGE_TEST_BE_DAEMON"

func init() {
	if os.Getenv(beDaemon) != "" {
		main()
	}
}

// A crashSite runs the daemon as a process, between a controller that numbers
// its answers and a broker behind a proxy.
type crashSite struct {
	t          *testing.T
	config, db string
	link       *brokertest.Proxy
	tickets    atomic.Int64 // the number of the controller's last answer
	daemon     *exec.Cmd
	log        *bytes.Buffer // of the daemon; to be read once it has ended

	mu       sync.Mutex
	payloads map[record.Range][]byte // guarded by mu, as are those below
	records  map[record.Range]record.Record
	repeats  int
	status   agent.Status
}

const (
	crashPoll       = 20 * time.Millisecond
	crashCheckpoint = 300 * time.Millisecond
)

func (s *crashSite) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func newCrashSite(t *testing.T, window string) *crashSite {
	t.Parallel()
	dir := t.TempDir()
	s := &crashSite{
		t: t, config: filepath.Join(dir, "windedge.toml"), db: filepath.Join(dir, "store", "windedge.db"),
		payloads: map[record.Range][]byte{}, records: map[record.Range]record.Record{},
	}
	controller, err := modbustest.NewServer("127.0.0.1:0")
	s.must(err)
	t.Cleanup(controller.Close)
	controller.SetHolding(1, 0, 0, 0)
	controller.Intercept(func(modbustest.Request) modbustest.Fault {
		n := s.tickets.Add(1)
		return modbustest.Fault{Rewrite: func(reply []byte) []byte {
			return append(reply[:len(reply)-4], byte(n>>24), byte(n>>16), byte(n>>8), byte(n))
		}}
	})
	broker, err := brokertest.NewServer("127.0.0.1:0")
	s.must(err)
	t.Cleanup(broker.Close)
	s.link, err = brokertest.NewProxy("127.0.0.1:0", broker.Addr())
	s.must(err)
	t.Cleanup(s.link.Close)

	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(broker.URL()).SetClientID("watcher").SetKeepAlive(0).SetAutoReconnect(false))
	done := func(token mqtt.Token) {
		if !token.WaitTimeout(time.Minute) || token.Error() != nil {
			t.Fatalf("the broker does not answer: %v", token.Error())
		}
	}
	done(client.Connect())
	t.Cleanup(func() { client.Disconnect(100) })
	done(client.Subscribe("windedge/#", 0, s.receive))

	s.must(os.WriteFile(s.config, fmt.Appendf(nil, `site = { name = "north", agent = "box" }
compute.window = %q
store = { dir = "store", checkpoint = "%v" }
mqtt = { broker = %q, timeout = "2s" }
http.listen = ""
[[turbine]]
id = "T01"
rated_power = 2000
[[source]]
asset = "T01"
url = %q
interval = "%v"
timeout = "30s"
tags.ticket = { holding = 0, type = "uint32" }
`, window, crashCheckpoint, s.link.URL(), controller.URL(), crashPoll), 0o600))
	t.Cleanup(func() {
		if s.daemon != nil {
			s.end(syscall.SIGKILL)
		}
		if t.Failed() && s.log != nil {
			t.Logf("the last daemon's log:\n%s", s.log)
		}
	})
	return s
}

func (s *crashSite) receive(_ mqtt.Client, m mqtt.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if strings.HasSuffix(m.Topic(), "/status") {
		s.status = agent.Status{}
		json.Unmarshal(m.Payload(), &s.status)
		return
	}
	r, err := record.Parse(m.Payload())
	at := record.Range{Stream: r.Stream, From: r.Seq, To: r.Seq}
	old, repeated := s.payloads[at]
	if err != nil || repeated && !bytes.Equal(old, m.Payload()) {
		s.t.Errorf("%v came as\n%s\nand as\n%s", at, old, m.Payload())
	}
	if s.payloads[at], s.records[at] = m.Payload(), r; repeated {
		s.repeats++
	}
}

func (s *crashSite) command() *exec.Cmd {
	cmd := exec.Command(os.Args[0], "run", "--config", s.config)
	cmd.Env = append(os.Environ(), beDaemon+"=1")
	return cmd
}

func (s *crashSite) start() {
	s.daemon, s.log = s.command(), new(bytes.Buffer)
	s.daemon.Stderr = s.log
	s.must(s.daemon.Start())
}

// end signals the daemon, and fails the test if it ends in any other way.
func (s *crashSite) end(signal syscall.Signal) {
	s.t.Helper()
	s.daemon.Process.Signal(signal)
	s.daemon.Wait()
	how := s.daemon.ProcessState.Sys().(syscall.WaitStatus)
	if s.daemon = nil; signal == syscall.SIGKILL && how.Signal() != signal || signal != syscall.SIGKILL && how.ExitStatus() != 0 {
		s.t.Errorf("the daemon ended with status %d:\n%s", how.ExitStatus(), s.log)
	}
}

// await calls holds with mu held.
func (s *crashSite) await(what string, holds func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(5 * time.Millisecond) {
		s.mu.Lock()
		ok := holds()
		s.mu.Unlock()
		if ok {
			return
		}
		if time.Now().After(deadline) {
			s.t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func (s *crashSite) awaitPolls(n int64) {
	s.t.Helper()
	n += s.tickets.Load()
	s.await("it has polled", func() bool { return s.tickets.Load() >= n })
}

// awaitWindow waits for a summary that ends after now.
func (s *crashSite) awaitWindow() {
	s.t.Helper()
	now := time.Now()
	s.await("a new summary arrives", func() bool {
		for _, r := range s.records {
			if r.Summary != nil && r.Start.Add(time.Duration(*r.Seconds)*time.Second).After(now) {
				return true
			}
		}
		return false
	})
}

// arrived returns the records in order, and fails the test if a seq is missing.
func (s *crashSite) arrived() (all []record.Record, streams int) {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	all = slices.SortedFunc(maps.Values(s.records), func(a, b record.Record) int {
		if a.Stream != b.Stream {
			return strings.Compare(a.Stream, b.Stream)
		}
		return int(a.Seq) - int(b.Seq)
	})
	for i, r := range all {
		if r.Seq == 1 {
			streams++
		} else if i == 0 || all[i-1].Stream != r.Stream || all[i-1].Seq != r.Seq-1 {
			s.t.Errorf("seq %d of stream %s is missing", r.Seq-1, r.Stream)
		}
	}
	return all, streams
}
