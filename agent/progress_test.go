package agent

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/collect"
)

// A leapingClock can be put forward, which wakes no timer.
type leapingClock struct {
	collect.Clock
	ahead atomic.Int64
}

func (c *leapingClock) Now() time.Time { return c.Clock.Now().Add(time.Duration(c.ahead.Load())) }
func (c *leapingClock) Elapsed() time.Duration {
	return c.Clock.Elapsed() + time.Duration(c.ahead.Load())
}

// A poller that sleeps through a leap of the clock looks like one that hangs.
func TestPulseNoticesAPollerThatStandsStill(t *testing.T) {
	path := filepath.Join(t.TempDir(), "windedge.toml")
	err := os.WriteFile(path, []byte(`
compute.window = "1h"
store.dir = "data"
http.listen = ""
meter = [{ id = "Grid" }]
[[source]]
asset = "Grid"
url = "modbus+rtu:///dev/no-such-port"
interval = "1h"
timeout = "3s"
tags.power = { holding = 0 }
`), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(path, config.NeedSources)
	if err != nil {
		t.Fatal(err)
	}
	clock := &leapingClock{Clock: newFastClock(time.Date(2026, 1, 5, 10, 0, 1, 0, time.UTC), 1)}
	a, err := New(cfg, Options{Clock: clock})
	if err != nil {
		t.Fatal(err)
	}
	stop := background(func(ctx context.Context) { a.Run(ctx) })
	defer stop()
	pulse := a.NewPulse()
	if err := pulse.Check(); err != nil {
		t.Fatal(err)
	}
	// A source that ends polls, if only by failing, is never late.
	for range 3 {
		clock.ahead.Add(int64(2 * time.Hour))
		a.sources[0].note(time.Time{}, nil, 0, os.ErrDeadlineExceeded)
		if err := pulse.Check(); err != nil {
			t.Fatalf("with a controller down: %v", err)
		}
	}
	clock.ahead.Add(int64(time.Hour + 2*time.Minute))
	if err := pulse.Check(); err != nil {
		t.Fatalf("within what the interval and the timeouts allow: %v", err)
	}
	// The poller may have begun late enough to make one real poll, but not two.
	for range 2 {
		clock.ahead.Add(int64(2 * time.Hour))
		if err = pulse.Check(); err != nil {
			break
		}
	}
	if err == nil || !strings.Contains(err.Error(), "the poller of Grid") {
		t.Fatalf("got %v, want the poller to be named", err)
	}
}
