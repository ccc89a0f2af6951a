package modbus

import (
	"context"
	"errors"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"windedge/collect/modbus/modbustest"
)

func onUnit(unit int, d Device) Device {
	d.Unit = unit
	return d
}

func TestUnitsShareOneConnection(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, r rig) {
		pool := NewPool()
		var sources []reader
		for unit := 1; unit <= 100; unit++ {
			r.SetHolding(unit, 0, uint16(unit))
			sources = append(sources, open(t, pool, onUnit(unit, device(r.url, patient, holding(0, "")))))
		}
		var polling sync.WaitGroup
		for i, s := range sources {
			polling.Go(func() {
				for range 3 {
					if err := s.poll(); err != nil || !s.holds(float64(i+1)) {
						t.Errorf("unit %d: read %v, error %v", i+1, s.Values, err)
					}
				}
			})
		}
		polling.Wait()
		if _, total := r.Connections(); total != 1 {
			t.Errorf("%d connections, want 1", total)
		}
	})
}

func TestLastSourceClosesTheConnection(t *testing.T) {
	r, pool := serveTCP(t), NewPool()
	r.SetHolding(1, 0, 1)
	d := device(r.url, patient, holding(0, ""))
	first, second := open(t, pool, d), open(t, pool, d)
	if _, total := r.Connections(); total != 0 {
		t.Error("Open connected")
	}
	first.expect(1)
	first.Close()
	first.Close()
	second.expect(1)
	if _, total := r.Connections(); total != 1 {
		t.Errorf("%d connections, want 1", total)
	}
	second.Close()
	eventually(t, "the connection to close", func() bool { n, _ := r.Connections(); return n == 0 })
	open(t, pool, d).expect(1)
}

// testSilentUnit needs units 1 and 3 to hold their numbers, and 2 to be silent.
// The silent one is given an hour to answer, which the others must not wait for.
func testSilentUnit(t *testing.T, url string, timeout time.Duration) {
	pool := NewPool()
	unit := func(n int, timeout time.Duration) reader {
		return open(t, pool, onUnit(n, device(url, timeout, holding(0, ""))))
	}
	one, three := unit(1, timeout), unit(3, timeout)
	one.reach(1)
	if !strings.HasPrefix(url, schemeTCP) {
		// On a serial bus, finding out takes one timeout.
		if err := unit(2, hasty).poll(); !errors.Is(err, errSilent) {
			t.Fatalf("error %v, want a timeout", err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	var polling sync.WaitGroup
	defer polling.Wait()
	defer cancel()
	two := unit(2, time.Hour)
	polling.Go(func() {
		for ctx.Err() == nil {
			if two.Read(ctx, two.Sample) == nil {
				t.Errorf("the silent unit gave %v", two.Values)
			}
		}
	})
	watchdog := time.AfterFunc(patient, func() {
		t.Error("the silent unit holds the others up")
		cancel()
	})
	defer watchdog.Stop()
	eventually(t, "the silent unit to be asked", func() bool {
		two.bus.mu.Lock()
		defer two.bus.mu.Unlock()
		return two.call.unit.silences > 1 || two.bus.conn != nil && len(two.bus.conn.waiting) > 0
	})
	for range 5 {
		one.reach(1)
		three.reach(3)
	}
}

func TestSilentUnitDoesNotHoldOthersUp(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, r rig) {
		r.SetHolding(1, 0, 1)
		r.SetHolding(3, 0, 3)
		testSilentUnit(t, r.url, patient)
		if _, total := r.Connections(); total != 1 {
			t.Errorf("%d connections, want 1", total)
		}
	})
}

func TestSilentUnitReturns(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, r rig) {
		pool := NewPool()
		r.SetHolding(1, 0, 1)
		one := open(t, pool, device(r.url, patient, holding(0, "")))
		two := open(t, pool, onUnit(2, device(r.url, hasty, holding(0, ""))))
		for range 5 {
			one.expect(1)
			if err := two.poll(); !errors.Is(err, errSilent) {
				t.Fatalf("error %v, want a timeout", err)
			}
		}
		// No other address exists, so every marker is refused.
		r.SetHolding(2, 0, 2)
		two.reach(2)
	})
}

func TestUnitThatAGatewayWaitsForIsRested(t *testing.T) {
	r, pool := serveTCP(t), NewPool()
	open(t, pool, device(r.url, patient, holding(0, "")))
	two := open(t, pool, onUnit(2, device(r.url, patient, holding(0, ""))))
	requests := r.watch()
	for range 2 {
		two.bus.record(nil, &two.call, time.Now().Add(-3*time.Second), noAnswer)
	}
	if err := two.poll(); !errors.Is(err, noAnswer) || len(requests()) != 0 {
		t.Errorf("the unit was asked again at once; error %v", err)
	}
}

func TestConnectPauseAndRequestGap(t *testing.T) {
	const pause, gap = 150 * time.Millisecond, 40 * time.Millisecond
	onEveryTransport(t, func(t *testing.T, r rig) {
		r.SetHolding(1, 0, 1, 2, 3)
		var mu sync.Mutex
		deafUntil := time.Now().Add(pause)
		r.Intercept(func(q modbustest.Request) modbustest.Fault {
			mu.Lock()
			defer mu.Unlock()
			if early := time.Until(deafUntil); early > 0 {
				t.Errorf("request %+v came %v early", q, early)
			}
			deafUntil = time.Now().Add(gap)
			return modbustest.Fault{}
		})
		// The settings of one source hold for its whole connection.
		pool, d := NewPool(), device(r.url, patient, holding(0, ""), holding(2, ""))
		plain := open(t, pool, d)
		d.ConnectPause, d.RequestGap = pause, gap
		careful := open(t, pool, d)
		plain.expect(1, 3)
		careful.expect(1, 3)
	})
}

func TestDeafnessAfterConnectPassesByItself(t *testing.T) {
	r := serveTCP(t)
	r.SetHolding(1, 0, 1)
	var last atomic.Int32
	r.Intercept(func(q modbustest.Request) modbustest.Fault {
		return modbustest.Fault{Silent: last.Swap(int32(q.Connection)) != int32(q.Connection)}
	})
	open(t, NewPool(), device(r.url, hasty, holding(0, ""))).reach(1)
}

func TestDeadConnectionIsReplaced(t *testing.T) {
	for _, r := range []rig{serveTCP(t), serveRTUOverTCP(t)} {
		r.SetHolding(1, 0, 0, 1)
		s := open(t, NewPool(), device(r.url, hasty, holding(0, "uint32")))
		s.reach(1)
		_, dead := r.Connections()
		r.Intercept(func(q modbustest.Request) modbustest.Fault { return modbustest.Fault{Silent: q.Connection <= dead} })
		s.reach(1)
	}
}

func TestHangUpCostsNoPoll(t *testing.T) {
	for _, r := range []rig{serveTCP(t), serveRTUOverTCP(t)} {
		r.SetHolding(1, 0, 0, 1)
		s := open(t, NewPool(), device(r.url, patient, holding(0, "uint32")))
		s.expect(1)
		r.Intercept(func(q modbustest.Request) modbustest.Fault { return modbustest.Fault{HangUp: q.Connection == 1} })
		s.expect(1)
	}
}

func TestServerIsDownAndComesBack(t *testing.T) {
	r := serveTCP(t)
	r.Close()
	s := open(t, NewPool(), device(r.url, patient, holding(0, "")))
	if err := s.poll(); err == nil || !strings.Contains(err.Error(), "cannot connect: connection refused") {
		t.Fatalf("error %v", err)
	}
	serveOn(t, func(string) (*modbustest.Server, error) {
		return modbustest.NewServer(strings.TrimPrefix(r.url, "modbus+tcp://"))
	}).SetHolding(1, 0, 1)
	s.expect(1)
}

func TestCancelEndsAWait(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, r rig) {
		ctx, cancel := context.WithCancel(t.Context())
		r.Intercept(func(modbustest.Request) modbustest.Fault {
			cancel()
			return modbustest.Fault{Silent: true}
		})
		s := open(t, NewPool(), device(r.url, time.Hour, holding(0, "")))
		if err := s.Read(ctx, s.Sample); !errors.Is(err, context.Canceled) {
			t.Errorf("error %v, want the context's", err)
		}
	})
}

// staysFlat checks that 1,000 rounds leave nothing behind.
func staysFlat(t *testing.T, round func()) {
	t.Helper()
	measure := func() (heap int64, goroutines, descriptors int) {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		open, err := os.ReadDir("/dev/fd")
		if err != nil {
			t.Fatal(err)
		}
		return int64(stats.HeapAlloc), runtime.NumGoroutine(), len(open)
	}
	for range 20 {
		round()
	}
	heap, goroutines, descriptors := measure()
	for range 1000 {
		round()
	}
	eventually(t, "heap, goroutines and descriptors to be as before", func() bool {
		h, g, d := measure()
		return h-heap < 64<<10 && g <= goroutines && d <= descriptors
	})
}

func TestReconnectsLeakNothing(t *testing.T) {
	r := serveTCP(t)
	r.SetHolding(1, 0, 1)
	var last atomic.Int32
	r.Intercept(func(q modbustest.Request) modbustest.Fault {
		return modbustest.Fault{HangUp: last.Swap(int32(q.Connection)) == int32(q.Connection)}
	})
	s := open(t, NewPool(), device(r.url, patient, holding(0, "")))
	staysFlat(t, func() { s.expect(1) })
	if _, total := r.Connections(); total < 1000 {
		t.Errorf("only %d connections were made", total)
	}
}

func TestReloadsLeakNothing(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, r rig) {
		r.SetHolding(1, 0, 1)
		pool, sample := NewPool(), open(t, NewPool(), device(r.url, patient, holding(0, ""))).Sample
		staysFlat(t, func() {
			source, err := pool.Open(device(r.url, patient, holding(0, "")))
			if err != nil {
				t.Fatal(err)
			}
			defer source.Close()
			reader{source, sample, t}.expect(1)
		})
	})
}
