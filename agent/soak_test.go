//go:build peers

package agent

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"testing"
	"time"

	"windedge/agent/uplink/brokertest"
	"windedge/collect/modbus/modbustest"
	"windedge/collect/opcua/opcuatest"
)

// A footprint is what must not grow with time.
type footprint [4]int64

const (
	heapBytes = iota
	fileBytes
	goroutines
	descriptors
)

// Thirty days on a fast clock and real sockets. Each day the link is cut and
// stalled, a controller drops its sessions, a log freezes and the configuration is
// reloaded. The broker is another process, so that the heap is the agent's.
func TestPeerSoak(t *testing.T) {
	const day, days, speed = 24 * time.Hour, 30, 60_000
	free := orFatal(net.Listen("tcp", "127.0.0.1:0"))(t)
	free.Close()
	broker := exec.CommandContext(t.Context(), "mosquitto", "-p", fmt.Sprint(free.Addr().(*net.TCPAddr).Port)) // loopback only, without a file
	if err := broker.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { broker.Wait() })
	link := orFatal(brokertest.NewProxy("127.0.0.1:0", free.Addr().String()))(t)
	defer link.Close()
	registers := orFatal(modbustest.NewServer("127.0.0.1:0"))(t)
	defer registers.Close()
	nodes := orFatal(opcuatest.NewServer("127.0.0.1:0", "urn:wtg"))(t)
	defer nodes.Close()

	text := fmt.Sprintf(`site = { name = "north", agent = "box" }
		store = { dir = "data", max_size = "1MB", checkpoint = "1h" }
		mqtt = { broker = %q, timeout = "1s" }
		farm.learn = "14d"
		http.listen = ""
		turbine = [{ id = "T1", rated_power = 2000 }, { id = "T2", rated_power = 2000 }, { id = "T3", rated_power = 2000 }]
		[[source]]
		asset = "T1..T2"
		url = %q
		interval = "5m"
		address_step = 2
		tags = { wind_speed = { holding = 0, scale = 0.01 }, power = { holding = 1 } }
		[[source]]
		asset = "T3"
		url = %q
		interval = "5m"
		tags = { wind_speed = { node = "nsu=urn:wtg;s=v" }, power = { node = "nsu=urn:wtg;s=p" } }
		`, link.URL(), registers.URL(), nodes.URL())
	dir, clock := t.TempDir(), newFastClock(onDay("00:00:00"), speed)
	a := orFatal(New(configIn(t, dir, text), Options{Clock: clock}))(t)
	keepRunning(t, a)

	r := rand.New(rand.NewPCG(1, 1))
	blow := func(until time.Duration, frozen bool) {
		for tick := time.Tick(clock.Real(4 * time.Minute)); clock.Elapsed() < until; <-tick {
			wind := func() float64 { return 8 + 3*math.Sin(clock.Elapsed().Hours()/5) + 0.3*r.NormFloat64() }
			kW := func(v float64) float64 { return min(1.4*v*v*v, 2000) }
			v1, v2, v3 := wind(), wind(), wind()
			if nodes.Set("v", v3); !frozen {
				registers.SetHolding(1, 0, uint16(100*v1), uint16(kW(v1)), uint16(100*v2), uint16(kW(v2)))
			}
			nodes.Set("p", kW(v3))
		}
	}
	var daily []footprint
	for d := range time.Duration(days) {
		link.Cut()
		blow(d*day+3*time.Hour, false)
		link.Stall()
		nodes.DropSessions()
		blow(d*day+5*time.Hour, true)
		link.Restore()
		nodes.DropConnections()
		if err := a.Reload(loaded(configIn(t, dir, text+fmt.Sprintf("timeout = \"%ds\"\n", 2+d%2)))); err != nil {
			t.Fatal(err)
		}
		blow((d+1)*day, false)

		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		daily = append(daily, footprint{int64(m.HeapAlloc), a.Status().Store.FileSize, int64(runtime.NumGoroutine()), int64(len(orFatal(os.ReadDir("/proc/self/fd"))(t)))})
	}

	// A commit may be under way, so the heap is the lower quartile of the days. A link
	// may be down, so the rest are its most.
	typical := func(days []footprint) (f footprint) {
		for i := range f {
			slices.SortFunc(days, func(a, b footprint) int { return int(a[i] - b[i]) })
			if f[i] = days[len(days)-1][i]; i == heapBytes {
				f[i] = days[len(days)/4][i]
			}
		}
		return f
	}
	middle, end := typical(slices.Clone(daily[7:21])), typical(slices.Clone(daily[21:]))
	t.Logf("heap, file, goroutines and descriptors on days 8 to 21: %+v; days 22 to 30: %+v", middle, end)
	if end[heapBytes] > middle[heapBytes]+1_000_000 || end[fileBytes] > min(middle[fileBytes]*11/10, 1e6) ||
		end[goroutines] > middle[goroutines]+5 || end[descriptors] > middle[descriptors]+2 {
		t.Errorf("something grows: %+v", daily)
	}
	awaitThat(t, "the backlog has gone", func() bool { return a.Status().Store.Unsent < 50 })
	s := a.Status()
	t.Logf("%d records; polls %d, %d and %d", s.Seq, s.Sources[0].Polls, s.Sources[1].Polls, s.Sources[2].Polls)
	if s.Seq < 4*144*days || s.Sources[0].Polls < 144*days/4 {
		t.Error("the agent has not done a month's work")
	}
}
