package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"windedge/agent/uplink/brokertest"
	"windedge/collect/modbus/modbustest"
)

const unitWatchdog = 100 * time.Millisecond

// A fakeUnit stands in for systemd and its journal, around `windedge run`.
type fakeUnit struct {
	t          *testing.T
	socket     *net.UnixConn
	config     string
	controller *modbustest.Server
	broker     *brokertest.Server

	jam sync.Mutex // while it is held, whatever logs hangs
	mu  sync.Mutex
	log strings.Builder
}

func (u *fakeUnit) Write(p []byte) (int, error) {
	u.jam.Lock()
	defer u.jam.Unlock()
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.log.Write(p)
}

func (u *fakeUnit) logged() string {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.log.String()
}

func newFakeUnit(t *testing.T) *fakeUnit {
	dir, err := os.MkdirTemp("", "unit") // a socket's path must be short
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	u := &fakeUnit{t: t, config: filepath.Join(dir, "windedge.toml")}
	address := &net.UnixAddr{Net: "unixgram", Name: filepath.Join(dir, "notify")}
	if u.socket, err = net.ListenUnixgram("unixgram", address); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { u.socket.Close() })
	t.Setenv("NOTIFY_SOCKET", address.Name)
	t.Setenv("WATCHDOG_USEC", fmt.Sprint(unitWatchdog.Microseconds()))
	return u
}

func (u *fakeUnit) configure(maxSize string) {
	text := fmt.Sprintf(`site = { name = "demo", agent = "box" }
store = { dir = "data", max_size = %q }
http.listen = ""
mqtt.broker = %q
meter = [{ id = "Grid" }]
source = [{ asset = "Grid", url = %q, interval = "20ms", timeout = "1m", tags.power = { holding = 0 } }]
`, maxSize, u.broker.URL(), u.controller.URL())
	if err := os.WriteFile(u.config, []byte(text), 0o600); err != nil {
		u.t.Fatal(err)
	}
}

// start runs the daemon until the test ends, and returns when it is ready and polling.
func (u *fakeUnit) start() {
	var err error
	if u.controller, err = modbustest.NewServer("127.0.0.1:0"); err != nil {
		u.t.Fatal(err)
	}
	u.t.Cleanup(u.controller.Close)
	u.controller.SetHolding(1, 0, 7)
	if u.broker, err = brokertest.NewServer("127.0.0.1:0"); err != nil {
		u.t.Fatal(err)
	}
	u.t.Cleanup(u.broker.Close)
	u.configure("1MB")

	ctx, stop := context.WithCancel(context.Background())
	exited := make(chan int)
	go func() { exited <- execute(ctx, []string{"run", "--config", u.config}, io.Discard, u) }()
	u.t.Cleanup(func() {
		stop()
		u.expect("STOPPING=1")
		if status := <-exited; status != 0 {
			u.t.Errorf("exit status %d:\n%s", status, u.logged())
		}
	})
	if first := u.next(time.Minute); first != "READY=1\nSTATUS=running" {
		u.t.Fatalf("the first notice is %q:\n%s", first, u.logged())
	}
	var status strings.Builder
	execute(ctx, []string{"status", "--json", "--config", u.config}, &status, &status)
	if !strings.Contains(status.String(), `"online"`) {
		u.t.Fatalf("ready, but the status is %s", &status)
	}
	u.fedUntil(func() bool { open, _ := u.controller.Connections(); return open > 0 })
}

// next returns the next notice, or "" if none comes in time.
func (u *fakeUnit) next(wait time.Duration) string {
	buf := make([]byte, 4096)
	u.socket.SetReadDeadline(time.Now().Add(wait))
	n, _ := u.socket.Read(buf)
	return string(buf[:max(n, 0)])
}

func (u *fakeUnit) expect(prefix string) string {
	u.t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		if notice := u.next(time.Second); strings.HasPrefix(notice, prefix) {
			return notice
		}
	}
	u.t.Fatalf("no %s came:\n%s", prefix, u.logged())
	return ""
}

// fedUntil sees the watchdog fed until done, and then for four of its timeouts.
func (u *fakeUnit) fedUntil(done func() bool) {
	u.t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); u.expect("WATCHDOG=1") {
		if time.Now().After(deadline) {
			u.t.Fatalf("waited in vain:\n%s", u.logged())
		}
	}
	for range 4 * feedsPerTimeout {
		u.expect("WATCHDOG=1")
	}
}

func (u *fakeUnit) reload() {
	u.t.Helper()
	if err := syscall.Kill(os.Getpid(), syscall.SIGHUP); err != nil {
		u.t.Fatal(err)
	}
	u.expect("RELOADING=1")
}

func TestWatchdogIsFedWithControllerAndBrokerDown(t *testing.T) {
	u := newFakeUnit(t)
	u.start()
	u.controller.Close()
	u.broker.Close()
	u.fedUntil(func() bool {
		var status strings.Builder
		execute(t.Context(), []string{"status", "--json", "--config", u.config}, &status, &status)
		return strings.Contains(status.String(), `"broker: `) && strings.Contains(status.String(), `"Grid: `)
	})
}

func TestWatchdogStarvesWhileThePipelineHangs(t *testing.T) {
	// Each has a part of the pipeline write to the log, which is jammed.
	for name, provoke := range map[string]func(*fakeUnit){
		"a poller":              func(u *fakeUnit) { u.controller.Close() },
		"the loop that commits": func(u *fakeUnit) { u.configure("2MB"); u.reload() },
	} {
		t.Run(name, func(t *testing.T) {
			u := newFakeUnit(t)
			u.start()
			func() {
				u.jam.Lock()
				defer u.jam.Unlock()
				provoke(u)
				for deadline := time.Now().Add(time.Minute); u.next(5*unitWatchdog) != ""; {
					if time.Now().After(deadline) {
						t.Fatal("the watchdog is still fed")
					}
				}
			}()
			u.expect("WATCHDOG=1")
		})
	}
}

func TestUnitIsToldOfAWrongConfiguration(t *testing.T) {
	u := newFakeUnit(t)
	u.start()
	u.configure("large")
	u.reload()
	if got := u.expect("READY=1"); !strings.Contains(got, "STATUS=reload refused") || !strings.Contains(got, "windedge.toml:2") {
		t.Errorf("after a refused reload: %q", got)
	}
	if status := execute(t.Context(), []string{"run", "--config", u.config}, io.Discard, io.Discard); status != 2 {
		t.Errorf("exit status %d, want 2", status)
	}
	if got := u.expect("STATUS=cannot start"); !strings.Contains(got, "windedge.toml:2") {
		t.Errorf("after a refused start: %q", got)
	}
	u.configure("1MB")
	u.reload()
	if got := u.expect("READY=1"); got != "READY=1\nSTATUS=running" {
		t.Errorf("after a reload: %q", got)
	}
}
