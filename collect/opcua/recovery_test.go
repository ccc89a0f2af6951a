package opcua

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"windedge/collect"
	"windedge/collect/opcua/internal/channel"
	"windedge/collect/opcua/opcuatest"
)

// steppedPool returns a pool whose pauses last until the test moves its clock.
func steppedPool() (pool *Pool, advance func(time.Duration)) {
	var elapsed atomic.Int64
	pool = NewPool()
	pool.now = func() time.Time { return time.Unix(0, elapsed.Load()) }
	return pool, func(d time.Duration) { elapsed.Add(int64(d)) }
}

// hastyPool returns a pool that never pauses.
func hastyPool() *Pool {
	pool, advance := steppedPool()
	now := pool.now
	pool.now = func() time.Time { advance(time.Hour); return now() }
	return pool
}

func awaitStats(t *testing.T, server *opcuatest.Server, connections, sessions, subscriptions int) {
	t.Helper()
	eventually(t, func() error {
		if s := server.Stats(); s.Connections != connections || s.Sessions != sessions || s.Subscriptions != subscriptions {
			return fmt.Errorf("the server has %+v, want %d connections, %d sessions and %d subscriptions", s, connections, sessions, subscriptions)
		}
		return nil
	})
}

func TestAServerThatStartsLateIsFound(t *testing.T) {
	first := startServer(t)
	first.Close()
	p := open(t, device(first.URL(), "wind"))
	p.refused("cannot connect: connection refused (check the address")
	server, err := opcuatest.NewServer(strings.TrimPrefix(first.URL(), "opc.tcp://"), testNamespace)
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	server.Set("wind", 8)
	p.await(8.0)
}

func TestASessionThatDiesOnALiveConnectionIsReplaced(t *testing.T) {
	bothWays(t, func(t *testing.T, subscribe bool) {
		server := startServer(t)
		server.Set("wind", 8)
		d := device(server.URL(), "wind")
		d.Subscribe, d.Timeout = subscribe, 500*time.Millisecond
		p := openIn(t, hastyPool(), d)
		p.await(8.0)
		server.DropSessions()
		server.Set("wind", 9)
		if !subscribe { // a subscription may hear of it in time to lose no sample
			p.refused("BadSessionIdInvalid")
		}
		p.await(9.0)
		p.Close()
		awaitStats(t, server, 0, 0, 0)
	})
}

func TestASilentServerGivesErrorsNotOldValues(t *testing.T) {
	bothWays(t, func(t *testing.T, subscribe bool) {
		server := startServer(t)
		server.Set("wind", 8)
		d := device(server.URL(), "wind")
		d.Subscribe, d.Timeout = subscribe, 300*time.Millisecond
		p := openIn(t, hastyPool(), d)
		p.await(8.0)
		server.SetFaults(opcuatest.Faults{Mute: !subscribe, MutePublish: subscribe})
		server.Set("wind", 9)
		if err := p.awaitError(); !errors.Is(err, errSilent) && !errors.Is(err, channel.ErrTimeout) {
			t.Errorf("got %v, want silence or a timeout", err)
		}
		if subscribe {
			p.await("BadWaitingForInitialData") // rebuilt, and holding nothing
		} else {
			for p.session.channel.Err() == nil { // until it gives the connection up
				p.refused("no answer in time (waited 300ms)")
			}
			awaitStats(t, server, 0, 1, 0)
		}
		server.SetFaults(opcuatest.Faults{})
		p.await(9.0)
		p.Close()
		awaitStats(t, server, 0, 0, 0)
	})
}

func TestAValueThatNeverChangesIsSampledAtEveryRead(t *testing.T) {
	server := startServer(t)
	server.Set("wind", 8)
	d := device(server.URL(), "wind")
	d.Subscribe = true
	p := open(t, d)
	p.expect(8.0)
	sub := p.reader.(*subscriber).subscription
	first := time.Now()
	eventually(t, func() error {
		p.expect(8.0)
		sub.mu.Lock()
		defer sub.mu.Unlock()
		if sub.heard.Sub(first) < keepAlivePeriod {
			return errors.New("keep-alives are not counted as signs of life")
		}
		return nil
	})
}

func TestALostNotificationRebuildsTheSubscription(t *testing.T) {
	server := startServer(t)
	server.Set("wind", 8)
	d := device(server.URL(), "wind")
	d.Subscribe = true
	p := open(t, d)
	p.expect(8.0)
	server.SetFaults(opcuatest.Faults{MutePublish: true})
	server.Set("wind", 9)
	server.LoseNotifications()
	server.SetFaults(opcuatest.Faults{})
	if err := p.awaitError(); !errors.Is(err, errLost) {
		t.Errorf("got %v, want %v", err, errLost)
	}
	p.expect(9.0)
	awaitStats(t, server, 1, 1, 1)
}

func TestAfterARestartTagsFollowTheirNamespaceAndAMissingNodeCostsOnlyItself(t *testing.T) {
	bothWays(t, func(t *testing.T, subscribe bool) {
		server := startServer(t)
		server.Set("wind", 8)
		server.Set("gone", 1)
		server.Set("power", 900)
		d := device(server.URL(), "wind", "gone", "ns=2;s=power", "nsu=urn:other;s=wind")
		d.Subscribe = subscribe
		p := openIn(t, hastyPool(), d)
		p.expect(8.0, 1.0, 900.0, "no such namespace")

		server.SetFaults(opcuatest.Faults{Namespaces: []string{"urn:new"}})
		server.Remove("gone")
		server.DropSessions()
		server.DropConnections()
		p.await(8.0, "BadNodeIdUnknown", 900.0, "no such namespace")
	})
}

func TestAnIndexThatPassesToAnotherNamespaceIsNotRead(t *testing.T) {
	own, vendor := newItem(0, Tag{Node: "ns=1;s=wind"}), newItem(0, Tag{Node: "ns=2;s=wind"})
	for _, it := range []*item{own, vendor} {
		it.bind([]string{"ua", "urn:old-host", "urn:wtg"})
		it.deliver(reading{found: true}, collect.NewSample(1))
		it.bind([]string{"ua", "urn:new-host", "urn:other"})
	}
	if own.unbound != nil || !strings.Contains(fmt.Sprint(vendor.unbound), `"urn:wtg"`) {
		t.Errorf("got %v and %v, want a fault only for the second", own.unbound, vendor.unbound)
	}
	if vendor.bind([]string{"ua", "urn:new-host", "urn:other", "urn:wtg"}); vendor.unbound != nil || vendor.id.Namespace() != 3 {
		t.Errorf("when the namespace is back: got %v and %v", vendor.id, vendor.unbound)
	}
}

func TestANodeThatReturnsIsReadAgain(t *testing.T) {
	bothWays(t, func(t *testing.T, subscribe bool) {
		server := startServer(t)
		server.Set("early", 1)
		d := device(server.URL(), "early", "late")
		d.Subscribe = subscribe
		p := open(t, d)
		p.expect(1.0, "BadNodeIdUnknown")
		server.Remove("early")
		p.await("BadNodeIdUnknown", "BadNodeIdUnknown")
		server.Set("early", 2)
		server.Set("late", 3)
		if s, ok := p.reader.(*subscriber); ok {
			s.retry = time.Time{}
		}
		p.await(2.0, 3.0)
	})
}

func TestNamespacesThatChangeWithinASessionAreNoticed(t *testing.T) {
	server := startServer(t)
	server.Set("wind", 8)
	p := open(t, device(server.URL(), "wind"))
	p.expect(8.0)
	if err := p.session.checkNamespaces(); err != nil {
		t.Fatal(err)
	}
	server.SetFaults(opcuatest.Faults{Namespaces: []string{"urn:new"}})
	if p.session.checkNamespaces() == nil {
		t.Error("the session goes on with the old namespaces")
	}
}

func TestAServerThatRefusesSessionsIsAskedRarely(t *testing.T) {
	server := startServer(t)
	server.Set("wind", 8)
	server.SetFaults(opcuatest.Faults{RefuseSessions: true})
	pool, advance := steppedPool()
	var probes []probe
	for range 20 {
		probes = append(probes, openIn(t, pool, device(server.URL(), "wind")))
	}
	for range 600 { // a minute at 10 Hz
		for _, p := range probes {
			p.refused("BadTooManySessions", "close another client")
		}
		advance(100 * time.Millisecond)
	}
	if n := server.Stats().SessionRequests; n != 5 { // at 0, 2, 6, 14 and 30 s
		t.Errorf("%d attempts in a minute, want 5", n)
	}
	awaitStats(t, server, 0, 0, 0)
	server.SetFaults(opcuatest.Faults{})
	probes[0].expect(8.0)
}

func TestSourcesShareASessionUntilTheLastCloses(t *testing.T) {
	server := startServer(t)
	names, values := manyVariables(server, 100)
	pool := hastyPool()
	var probes []probe
	for i, name := range names {
		d := device(server.URL(), name)
		d.Subscribe = i%2 == 1
		probes = append(probes, openIn(t, pool, d))
	}
	readAll := func(plus float64) {
		var wg sync.WaitGroup
		for i, p := range probes {
			server.Set(names[i], values[i].(float64)+plus)
			wg.Go(func() {
				deadline := time.Now().Add(longEnough)
				for err := p.differs(values[i].(float64) + plus); err != nil; err = p.differs(values[i].(float64) + plus) {
					if time.Now().After(deadline) {
						t.Error(err)
						return
					}
					time.Sleep(5 * time.Millisecond)
				}
			})
		}
		wg.Wait()
	}
	readAll(0)
	readAll(1000)
	awaitStats(t, server, 1, 1, 50)
	server.DropConnections()
	readAll(2000)
	awaitStats(t, server, 1, 1, 50)
	if n := server.Stats().SessionRequests; n != 2 {
		t.Errorf("%d sessions were asked for, want 2", n)
	}

	for _, p := range probes[1:] {
		p.Close()
	}
	probes[0].expect(2000.0)
	awaitStats(t, server, 1, 1, 0)
	probes[0].Close()
	awaitStats(t, server, 0, 0, 0)
	if len(pool.links) != 0 {
		t.Errorf("the pool keeps %d links that no source uses", len(pool.links))
	}
}

func TestReconnectingLeaksNothing(t *testing.T) {
	usage := func() (heap uint64, goroutines, files int) {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		entries, _ := os.ReadDir("/dev/fd")
		return m.HeapAlloc, runtime.NumGoroutine(), len(entries)
	}
	bothWays(t, func(t *testing.T, subscribe bool) {
		server := startServer(t)
		server.Set("wind", 8)
		d := device(server.URL(), "wind")
		d.Subscribe, d.Interval = subscribe, time.Millisecond
		p := openIn(t, hastyPool(), d)
		rounds, subscriptions := 1000, 0
		if subscribe {
			rounds, subscriptions = 200, 1 // each waits for a publishing interval
		}
		reconnect := func(times int) {
			for range times {
				p.expect(8.0)
				server.DropConnections()
				<-p.session.channel.Done()
			}
			p.expect(8.0)
			awaitStats(t, server, 1, 1, subscriptions)
		}
		reconnect(10)
		heap, goroutines, files := usage()
		reconnect(rounds)
		eventually(t, func() error {
			if h, g, f := usage(); h > heap+100_000 || g > goroutines || f > files {
				return fmt.Errorf("heap %d → %d, goroutines %d → %d, descriptors %d → %d", heap, h, goroutines, g, files, f)
			}
			return nil
		})
	})
}

func TestReadStopsWhenItsContextEnds(t *testing.T) {
	server := startServer(t)
	server.Set("wind", 8)
	deaf, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer deaf.Close()
	cancelled := func(p probe) {
		t.Helper()
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		if err := p.Read(ctx, p.Sample); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v, want the context's error", err)
		}
	}
	d := device("opc.tcp://"+deaf.Addr().String(), "wind")
	d.Timeout = time.Hour
	cancelled(open(t, d))

	d.URL = server.URL()
	p := open(t, d)
	p.expect(8.0)
	server.SetFaults(opcuatest.Faults{Mute: true})
	cancelled(p)
	server.SetFaults(opcuatest.Faults{})
	p.expect(8.0)
	if n := server.Stats().SessionRequests; n != 1 {
		t.Errorf("a cancelled read cost the session: %d were made", n)
	}
}
