package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"windedge/agent"
	"windedge/collect/modbus/modbustest"
	"windedge/compute/record"
)

// A sharedText can be read while a daemon writes to it.
type sharedText struct {
	mu   sync.Mutex
	text strings.Builder
}

func (s *sharedText) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *sharedText) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

func pollUntil(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("still waiting until", what)
		}
	}
}

// A nacelleBox is a configuration file, with the commands that take it.
type nacelleBox struct {
	t    *testing.T
	path string
	log  sharedText
}

func newNacelleBox(t *testing.T, text string) *nacelleBox {
	b := &nacelleBox{t: t, path: filepath.Join(t.TempDir(), "windedge.toml")}
	b.write(text)
	return b
}

func (b *nacelleBox) write(text string) {
	if err := os.WriteFile(b.path, []byte(text), 0o600); err != nil {
		b.t.Fatal(err)
	}
}

func (b *nacelleBox) try(args ...string) (stdout, stderr string, status int) {
	var out, diagnostics sharedText
	status = execute(b.t.Context(), append(args, "--config", b.path), &out, &diagnostics)
	return out.String(), diagnostics.String(), status
}

func (b *nacelleBox) do(args ...string) string {
	b.t.Helper()
	stdout, stderr, status := b.try(args...)
	if status != 0 {
		b.t.Fatalf("%v: exit status %d: %s", args, status, stderr)
	}
	return stdout
}

func (b *nacelleBox) refuses(status int, words string, args ...string) {
	b.t.Helper()
	if _, stderr, got := b.try(args...); got != status || !strings.Contains(stderr, words) {
		b.t.Errorf("%v: exit status %d and %q, want %d and %q", args, got, stderr, status, words)
	}
}

func (b *nacelleBox) run() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	exit := make(chan int)
	go func() { exit <- execute(ctx, []string{"run", "--config", b.path}, &b.log, &b.log) }()
	stop = sync.OnceFunc(func() {
		if cancel(); <-exit != 0 {
			b.t.Errorf("run failed:\n%s", &b.log)
		}
	})
	b.t.Cleanup(stop)
	pollUntil(b.t, "the daemon has started", func() bool { return strings.Contains(b.log.String(), "msg=started") })
	return stop
}

func (b *nacelleBox) status() (s agent.Status) {
	b.t.Helper()
	if err := json.Unmarshal([]byte(b.do("status", "--json")), &s); err != nil {
		b.t.Fatal(err)
	}
	return s
}

func summariesIn(t *testing.T, lines string) (out []record.Record) {
	t.Helper()
	for line := range strings.Lines(lines) {
		if r, err := record.Parse([]byte(line)); err != nil {
			t.Fatal(err)
		} else if r.Summary != nil {
			out = append(out, r)
		}
	}
	return out
}

func (b *nacelleBox) awaitSignal(name string) {
	b.t.Helper()
	pollUntil(b.t, "a summary has "+name, func() bool {
		return slices.ContainsFunc(summariesIn(b.t, b.do("export")), func(r record.Record) bool { return r.Signals[name].Count > 0 })
	})
}

// gustyTurbine serves values that change with each request, and returns a
// configuration that ends in its source's tags.
func gustyTurbine(t *testing.T, window string) string {
	server, err := modbustest.NewServer("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	var n uint16
	set := func(modbustest.Request) modbustest.Fault {
		n++
		server.SetHolding(1, 0, 700+n*37%200, 800+n*53%300, (3590+n*7%20)%3600, 42)
		return modbustest.Fault{}
	}
	set(modbustest.Request{})
	var mu sync.Mutex
	server.Intercept(func(r modbustest.Request) modbustest.Fault {
		mu.Lock()
		defer mu.Unlock()
		return set(r)
	})
	return fmt.Sprintf(`site = { name = "north", agent = "box" }
		compute.window = %q
		store.dir = "data"
		http.listen = ""
		turbine = [{ id = "T01", rated_power = 2000 }]
		[[source]]
		asset = "T01"
		url = %q
		interval = "50ms"
		timeout = "1m"
		[source.tags]
		wind_speed = { holding = 0, scale = 0.01 }
		power = { holding = 1 }
		wind_direction = { holding = 2, scale = 0.1 }
		`, window, server.URL())
}
