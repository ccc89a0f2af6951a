package agent

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/agent/uplink/brokertest"
	"windedge/collect/modbus/modbustest"
	"windedge/collect/opcua/opcuatest"
	"windedge/compute/record"
)

func TestStartsWithControllerAndBrokerDown(t *testing.T) {
	s := newWiredSite(t)
	s.link.Cut()
	server := orFatal(modbustest.NewServer("127.0.0.1:0"))(t)
	defer server.Close()
	server.SetHolding(1, 0, 8, 900)
	cable := orFatal(brokertest.NewProxy("127.0.0.1:0", strings.TrimPrefix(server.URL(), "modbus+tcp://")))(t)
	defer cable.Close()
	cable.Cut()

	a, _ := s.start(strings.Replace(bubbleT01, "127.0.0.1:502", cable.Addr(), 1))
	awaitThat(t, "records wait and both faults show", func() bool {
		status := a.Status()
		return status.Store.Unsent >= 3 && len(status.Faults) == 2
	})
	waiting := a.Status().Seq
	cable.Restore()
	s.link.Restore()
	s.awaitThrough(waiting)
	awaitThat(t, "a summary has the controller's value", func() bool { return s.inbox.hasPower(900) })
	first := s.inbox.all()[slices.IndexFunc(s.inbox.all(), func(r record.Record) bool { return r.Summary != nil })]
	if !slices.Contains(first.Flags, "no_data") || len(first.Signals) != 0 {
		t.Errorf("the first summary: %+v", first.Summary)
	}
	awaitThat(t, "the published status has no fault", func() bool {
		status := s.inbox.status("box")
		return status.State == "online" && len(status.Faults) == 0
	})
}

func TestRestartAfterADrainSendsNothingAgain(t *testing.T) {
	s := newWiredSite(t)
	source := s.controller()
	s.link.Cut()
	a, stop := s.start(source)
	awaitThat(t, "there is a backlog", func() bool { return a.Status().Store.Unsent >= 5 })
	// With an hour's window no more records come, so none is in flight at the stop.
	hourly := strings.Replace(s.config(source), `"10s"`, `"1h"`, 1)
	if err := a.Reload(loaded(configIn(t, s.dir, hourly))); err != nil {
		t.Fatal(err)
	}
	reloaded := s.clock.Now()
	s.link.Restore()
	awaitThat(t, "it has drained", func() bool {
		return s.clock.Now().Sub(reloaded) > 20*time.Second && a.Status().Store.Unsent == 0
	})
	drained := a.Status().Seq
	stop()

	s.clock = newFastClock(onDay("12:00:00"), 100)
	s.start(source)
	s.awaitThrough(drained + 2)
	for i, r := range s.inbox.all()[:drained+2] {
		if r.Seq != uint64(i+1) {
			t.Fatalf("message %d has seq %d", i+1, r.Seq)
		}
	}
}

func TestStalledBrokerHoldsNothingUp(t *testing.T) {
	s := newWiredSite(t)
	// The uplink waits for longer than the test would.
	text := "mqtt.timeout = \"5m\"\nmqtt.keep_alive = \"5m\"\n" + s.config(s.controller())
	a := orFatal(New(configIn(t, s.dir, text), Options{Clock: s.clock}))(t)
	keepRunning(t, a)
	s.awaitThrough(1)
	s.link.Stall()
	before := a.Status()
	awaitThat(t, "polls and commits go on behind the stalled link", func() bool {
		now := a.Status()
		return now.Sources[0].Polls > before.Sources[0].Polls+50 && now.Store.Unsent > 5 && now.Uplink.Connected
	})
	s.link.Restore()
	s.awaitThrough(a.Status().Seq)
}

func TestSlowControllerClockCostsNoSample(t *testing.T) {
	for _, subscribe := range []bool{false, true} {
		t.Run(fmt.Sprint("subscribe=", subscribe), func(t *testing.T) {
			s := newWiredSite(t)
			server := orFatal(opcuatest.NewServer("127.0.0.1:0", "urn:wtg"))(t)
			t.Cleanup(server.Close)
			server.SetFaults(opcuatest.Faults{ClockOffset: -15 * time.Minute})
			server.Set("W", 900)
			s.clock = newFastClock(time.Now(), 20)
			a, _ := s.start(fmt.Sprintf("[[source]]\nasset = \"T01\"\nurl = %q\nsubscribe = %v\ntimeout = \"30s\"\ntags.power.node = \"nsu=urn:wtg;s=W\"", server.URL(), subscribe))
			awaitThat(t, "a summary arrives", func() bool { return s.inbox.hasPower(900) })

			// With the server gone, every answered poll must come out in a summary.
			server.SetFaults(opcuatest.Faults{Mute: true})
			server.DropConnections()
			awaitThat(t, "the summaries count every answered poll", func() bool {
				source, counted := a.Status().Sources[0], 0
				for _, r := range s.inbox.all() {
					if r.Summary != nil {
						counted += r.Signals["power"].Count
					}
				}
				return uint64(counted) == source.Polls-source.Failed
			})
		})
	}
}

func TestPublishedStatusFollowsTheClock(t *testing.T) {
	s := newWiredSite(t)
	clock := &settableClock{Clock: s.clock}
	s.clock = clock
	s.start(s.controller())
	s.awaitThrough(3)
	awaitThat(t, "the statuses of the start are over", func() bool { return s.inbox.status("box").Seq > 0 })
	clock.set(time.Unix(0, 0))
	awaitThat(t, "the status tells of the clock", func() bool {
		f := s.inbox.status("box").Faults
		return len(f) == 1 && strings.HasPrefix(f[0], "clock:")
	})
}

func TestStatusIsRetainedAndIsTheWill(t *testing.T) {
	s := newWiredSite(t)
	source := s.controller()
	a, stop := s.start(source)
	becomes := func(agent, state string) Status {
		t.Helper()
		awaitThat(t, agent+" is "+state, func() bool { return s.inbox.status(agent).State == state })
		late, since := s.subscribe(), time.Now()
		awaitThat(t, "a later subscriber learns the same", func() bool {
			if time.Since(since) > time.Second { // this broker can miss what it has only just retained
				late, since = s.subscribe(), time.Now()
			}
			return late.status(agent).State == state
		})
		return late.status(agent)
	}
	if got := becomes("box", "online"); got.Stream != a.Status().Stream || got.OfflineDays <= 0 || got.Sources != nil {
		t.Errorf("online: %+v", got)
	}
	s.link.Cut()
	if got := becomes("box", "offline"); got.Stream != a.Status().Stream || got.Store != nil {
		t.Errorf("the will: %+v", got)
	}
	s.link.Restore()
	becomes("box", "online")

	if err := a.Reload(loaded(configIn(t, s.dir, strings.Replace(s.config(source), `"box"`, `"crate"`, 1)))); err != nil {
		t.Fatal(err)
	}
	if got := becomes("box", "offline"); got.Agent != "box" {
		t.Errorf("the goodbye of the old name is from %q", got.Agent)
	}
	becomes("crate", "online")
	stop()
	becomes("crate", "offline")
}
