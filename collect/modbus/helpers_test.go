package modbus

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"windedge/collect"
	"windedge/collect/modbus/modbustest"
)

const (
	// patient is the timeout of a test in which every request is answered.
	patient = 30 * time.Second
	// hasty is the timeout of a test that waits for some to run out. A loaded
	// machine can miss it, so such a test allows any poll to fail.
	hasty = 60 * time.Millisecond
)

var nan = math.NaN()

// A rig is a server and the URL that reaches it.
type rig struct {
	*modbustest.Server
	url string
}

func serveOn(t testing.TB, listen func(string) (*modbustest.Server, error)) rig {
	t.Helper()
	server, err := listen("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return rig{server, server.URL()}
}

func serveTCP(t testing.TB) rig        { return serveOn(t, modbustest.NewServer) }
func serveRTUOverTCP(t testing.TB) rig { return serveOn(t, modbustest.NewRTUServer) }

// transports gains the serial line where there are pseudo-terminals.
var transports = map[string]func(testing.TB) rig{"tcp": serveTCP, "rtutcp": serveRTUOverTCP}

func onEveryTransport(t *testing.T, test func(*testing.T, rig)) {
	for name, serve := range transports {
		t.Run(name, func(t *testing.T) { test(t, serve(t)) })
	}
}

func onRTU(t *testing.T, test func(*testing.T, rig)) {
	for name, serve := range transports {
		if name != "tcp" {
			t.Run(name, func(t *testing.T) { test(t, serve(t)) })
		}
	}
}

// watch returns a function that gives the requests since it was last called, as
// "function:address+count".
func (r rig) watch() func() []string {
	var mu sync.Mutex
	var seen []string
	r.Intercept(func(q modbustest.Request) modbustest.Fault {
		mu.Lock()
		defer mu.Unlock()
		seen = append(seen, fmt.Sprintf("%d:%d+%d", q.Function, q.Address, q.Count))
		return modbustest.Fault{}
	})
	return func() []string {
		mu.Lock()
		defer mu.Unlock()
		requests := seen
		seen = nil
		return requests
	}
}

func holding(address int, typ string) Tag { return Tag{Holding: &address, Type: typ} }

func floats(n int) (tags []Tag) {
	for i := range n {
		tags = append(tags, holding(2*i, "float32"))
	}
	return tags
}

func device(url string, timeout time.Duration, tags ...Tag) Device {
	return Device{URL: url, Interval: time.Second, Timeout: timeout, Options: DefaultOptions(), Tags: tags}
}

// A reader is a source with its sample.
type reader struct {
	*Source
	*collect.Sample
	t testing.TB
}

func open(t testing.TB, pool *Pool, d Device) reader {
	t.Helper()
	source, err := pool.Open(d)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { source.Close() })
	return reader{source, collect.NewSample(len(d.Tags)), t}
}

func (r reader) poll() error { return r.Read(r.t.Context(), r.Sample) }

func (r reader) holds(want ...float64) bool {
	return slices.EqualFunc(r.Values, want, func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) })
}

// expect polls once.
func (r reader) expect(want ...float64) {
	r.t.Helper()
	if err := r.poll(); err != nil || !r.holds(want...) {
		r.t.Fatalf("read %v, faults %v, error %v; want %v", r.Values, r.Faults, err, want)
	}
}

// reach polls until it has the wanted values. Until then a value may be absent,
// but never wrong.
func (r reader) reach(want ...float64) {
	r.t.Helper()
	eventually(r.t, fmt.Sprint("the values ", want), func() bool {
		if r.poll() != nil {
			return false
		}
		for i, v := range r.Values {
			if !math.IsNaN(v) && v != want[i] {
				r.t.Fatalf("read %v, want %v", r.Values, want)
			}
		}
		return r.holds(want...)
	})
}

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	tick := time.NewTicker(time.Millisecond)
	defer tick.Stop()
	for deadline := time.Now().Add(patient); !done(); <-tick.C {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for " + what)
		}
	}
}
