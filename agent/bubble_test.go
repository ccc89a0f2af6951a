package agent

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"windedge/agent/config"
	"windedge/agent/web/gate"
	"windedge/collect"
	"windedge/compute/record"
	"windedge/store"
)

// A bubble runs the agent on synctest's time, in which hours pass at once and
// every poll is on time. It has a real store, but no sockets: its controllers
// are functions.
type bubble struct {
	t     *testing.T
	dir   string
	clock *settableClock
	log   *logBuffer
	agent *Agent
	stop  func()

	mu     sync.Mutex
	values map[string]float64 // by signal, in place of the default
	down   error
	opens  map[string]int // by asset
}

const bubbleSite = `site = { name = "north", agent = "box" }
	store.dir = "data"
	[[turbine]]
	id = "T01"
	rated_power = 2000
`

const bubbleT01 = `[[source]]
	asset = "T01"
	url = "modbus+tcp://127.0.0.1:502"
	tags.wind_speed = { holding = 0 }
	tags.power = { holding = 1 }
`

// onDay returns a time on the day on which a bubble begins, at 10:00.
func onDay(clock string) time.Time {
	t, err := time.Parse(time.DateTime, "2026-01-05 "+clock)
	if err != nil {
		panic(err)
	}
	return t
}

func inBubble(t *testing.T, test func(b *bubble)) {
	synctest.Test(t, func(t *testing.T) {
		b := &bubble{
			t: t, dir: t.TempDir(), clock: &settableClock{Clock: collect.SystemClock()}, log: new(logBuffer),
			values: map[string]float64{}, opens: map[string]int{},
		}
		b.clock.set(onDay("10:00:00"))
		test(b)
	})
}

// A settableClock is a clock whose wall time can step.
type settableClock struct {
	collect.Clock
	offset atomic.Int64
}

func (c *settableClock) Now() time.Time  { return c.Clock.Now().Add(time.Duration(c.offset.Load())) }
func (c *settableClock) set(t time.Time) { c.offset.Store(int64(t.Sub(c.Clock.Now()))) }

type logBuffer struct {
	mu   sync.Mutex
	text []byte
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.text = append(l.text, p...)
	return len(p), nil
}

func (l *logBuffer) count(words string) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return bytes.Count(l.text, []byte(words))
}

func loaded(cfg *config.Config) func() (*config.Config, error) {
	return func() (*config.Config, error) { return cfg, nil }
}

// configIn loads a configuration. It serves no page unless the text asks for one.
func configIn(t testing.TB, dir, text string) *config.Config {
	t.Helper()
	path := filepath.Join(dir, "windedge.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(path, config.NeedSources)
	if err != nil {
		t.Fatal(err)
	}
	if cfg.HTTP.Listen == gate.DefaultListen {
		cfg.HTTP.Listen = ""
	}
	return cfg
}

// keepRunning runs a until the test ends or stop is called.
func keepRunning(t *testing.T, a *Agent) (stop func()) {
	stop = sync.OnceFunc(background(func(ctx context.Context) {
		if err := a.Run(ctx); err != nil {
			t.Error(err)
		}
	}))
	t.Cleanup(stop)
	return stop
}

func (b *bubble) start(text string) {
	b.t.Helper()
	a, err := New(configIn(b.t, b.dir, text), Options{Clock: b.clock, Log: slog.New(slog.NewTextHandler(b.log, nil))})
	if err != nil {
		b.t.Fatal(err)
	}
	a.listen = func(string) (net.Listener, error) { return nil, errors.ErrUnsupported }
	a.open = func(c config.Source) (collect.Source, error) {
		b.with(func() { b.opens[c.Asset]++ })
		return &bubbleController{bubble: b, cfg: c}, nil
	}
	b.agent, b.stop = a, keepRunning(b.t, a)
	synctest.Wait()
}

func (b *bubble) reload(text string) {
	b.t.Helper()
	if err := b.agent.Reload(loaded(configIn(b.t, b.dir, text))); err != nil {
		b.t.Fatal(err)
	}
}

func (b *bubble) with(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
}

// until lets time pass until just before the wall clock reads t, so that the poll
// at t is the next.
func (b *bubble) until(t time.Time) {
	time.Sleep(t.Sub(b.clock.Now()) - time.Millisecond)
	synctest.Wait()
}

// A bubbleController alternates between 7 and 9 m/s, and 900 and 1100 of all else.
type bubbleController struct {
	*bubble
	cfg config.Source
}

func (c *bubbleController) Close() error { return nil }

func (c *bubbleController) Read(_ context.Context, s *collect.Sample) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	sign := float64(time.Now().UnixNano()/int64(c.cfg.Interval)%2*2 - 1)
	for i, spec := range c.cfg.Signals {
		if v, ok := c.values[spec.Name]; ok {
			s.Set(i, v)
		} else if spec.Name == "wind_speed" {
			s.Set(i, 8+sign)
		} else {
			s.Set(i, 1000+100*sign)
		}
	}
	return c.down
}

// recordsOf returns the records in a store for which keep is true, and checks
// that the whole is one stream without a gap.
func recordsOf(t *testing.T, s *store.Store, keep func(record.Record) bool) (out []record.Record) {
	t.Helper()
	var seq uint64
	err := s.Records(func(stored store.Record) error {
		if seq++; stored.Seq != seq {
			t.Errorf("record %d has seq %d", seq, stored.Seq)
		}
		r, err := record.Parse(stored.Data)
		if keep(r) {
			out = append(out, r)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func (b *bubble) events(name string) []record.Record {
	return recordsOf(b.t, b.agent.store, func(r record.Record) bool { return r.Event != nil && r.Name == name })
}

func (b *bubble) summaries(asset string) []record.Record {
	return recordsOf(b.t, b.agent.store, func(r record.Record) bool { return r.Summary != nil && r.Asset == asset })
}

// A wantedWindow is a summary's start, one signal's count, and its flags about
// time and gaps.
type wantedWindow struct {
	start time.Time
	count int
	flags []string
}

func (b *bubble) expectWindows(asset, signal string, want ...wantedWindow) {
	b.t.Helper()
	var got []wantedWindow
	for _, r := range b.summaries(asset) {
		flags := slices.DeleteFunc(r.Flags, func(f string) bool {
			return !slices.Contains([]string{"no_data", "clock_step", "clock_unsynced"}, f)
		})
		slices.Sort(flags)
		got = append(got, wantedWindow{r.Start, r.Signals[signal].Count, flags})
	}
	same := func(a, b wantedWindow) bool {
		return a.start.Equal(b.start) && a.count == b.count && slices.Equal(a.flags, b.flags)
	}
	if !slices.EqualFunc(got, want, same) {
		b.t.Errorf("%s %s has the windows:", asset, signal)
		for _, w := range got {
			b.t.Log(w.start, w.count, w.flags)
		}
	}
}
