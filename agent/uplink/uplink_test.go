package uplink

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"windedge/agent/uplink/brokertest"
)

func TestRecordsAndStatusReachASubscriber(t *testing.T) {
	t.Parallel()
	server, err := brokertest.NewServer("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	o := testOptions(server.URL())
	o.EscapeSpaces = true
	in, r := tail(t, o), newRig(t, o)
	r.add(200, "T01", 0)
	r.start()
	eventually(t, "the status follows the backlog", func() bool { return in.lastStatus() == `{"online":true,"sent":200}` })
	r.add(1, "Row 1/#2", 0)
	r.stop() // the record has only just been committed

	eventually(t, "the goodbye has come", func() bool { return in.lastStatus() == `{"online":false,"sent":201}` })
	wantSeqs(t, in.seqs(), span(1, 201))
	const want = `{"schema":1,"kind":"summary","site":"demo","agent":"box","stream":"9f3c2a71d04be658","seq":201,"asset":"Row 1/#2","flags":[""]}`
	if got := in.on("windedge/demo/Row%201%2F%232/summary"); len(got) != 1 || got[0] != want {
		t.Errorf("got %q, want %q", got, want)
	}
	late, since := tail(t, o), time.Now()
	eventually(t, "the retained status has come", func() bool {
		if time.Since(since) > time.Second { // this broker can miss what it has only just retained
			late, since = tail(t, o), time.Now()
		}
		return late.lastStatus() == `{"online":false,"sent":201}`
	})
}

func TestRecordWithoutAcknowledgementIsSentAgain(t *testing.T) {
	t.Parallel()
	var deaf atomic.Bool
	var tries atomic.Int32
	deaf.Store(true)
	b := newScripted(t, when(ignore, func(p *packets.PublishPacket) bool {
		if seqOf(p.Payload) == 3 {
			tries.Add(1)
		}
		return seqOf(p.Payload) >= 3 && deaf.Load()
	}))
	o := testOptions(b.url())
	o.Timeout = 500 * time.Millisecond
	r := newRig(t, o)
	r.add(5, "T01", 0)
	r.start()
	eventually(t, "record 3 was tried twice", func() bool { return tries.Load() >= 2 })
	if r.sent() != 2 {
		t.Errorf("the cursor is at %d, want 2", r.sent())
	}
	deaf.Store(false)
	r.waitSent(5)
	wantSeqs(t, b.firsts(), span(1, 5))
}

func TestCursorIsDurableAfterADrain(t *testing.T) {
	t.Parallel()
	b := newScripted(t, nil)
	r := newRig(t, testOptions(b.url()))
	r.add(150, "T01", 0)
	r.start()
	eventually(t, "the cursor is durable, with no shutdown", func() bool { return r.flushed() == 150 })
	r.stop()

	next := newRig(t, testOptions(b.url()))
	next.records, next.cursor = r.records, r.durable
	next.add(1, "T01", 0)
	next.start()
	next.waitSent(151)
	wantSeqs(t, b.seqs(), span(1, 151))
}

func TestEveryRecordArrivesInOrderThroughAnOutageWithFlaps(t *testing.T) {
	t.Parallel()
	var p *brokertest.Proxy
	var count atomic.Int32
	var ready sync.WaitGroup
	ready.Add(1)
	b := newScripted(t, func(*client, *packets.PublishPacket) verdict {
		ready.Wait()
		if n := count.Add(1); n%400 == 0 {
			p.Stall()
			time.AfterFunc(50*time.Millisecond, p.Restore)
		} else if n%170 == 0 {
			p.Cut()
			p.Restore()
		}
		return accept
	})
	p = newProxy(t, b.addr)
	ready.Done()
	p.Cut()
	r := newRig(t, testOptions(p.URL()))
	r.start()
	r.add(2000, "T01", 0)
	eventually(t, "the outage shows", func() bool { return r.Health().LastError != "" })
	p.Restore()
	r.waitSent(2000)
	wantSeqs(t, b.firsts(), span(1, 2000))
	r.wantAside()
	if n := len(b.connections()); n < 5 {
		t.Errorf("only %d connections, so the link did not flap", n)
	}
}

func TestIdleHalfOpenLinkIsNoticed(t *testing.T) {
	t.Parallel()
	b := newScripted(t, nil)
	p := newProxy(t, b.addr)
	o := testOptions(p.URL())
	o.KeepAlive, o.Timeout = time.Second, time.Second
	r := newRig(t, o)
	r.add(1, "T01", 0)
	r.start()
	eventually(t, "nothing is left to send", func() bool { return b.lastStatus() == `{"online":true,"sent":1}` })
	p.Stall()
	eventually(t, "the link counts as down", func() bool { return !r.Health().Connected })
	r.add(1, "T01", 0)
	p.Restore()
	r.waitSent(2)
	eventually(t, "the fault has ended", func() bool { return strings.Contains(r.logged.String(), "publishing again") })
}

func TestStopOnAStalledLinkKeepsTheRecord(t *testing.T) {
	t.Parallel()
	p := newProxy(t, newScripted(t, nil).addr)
	o := testOptions(p.URL())
	o.Timeout, o.KeepAlive = 10*time.Minute, time.Hour // only the stop can end the wait
	r := newRig(t, o)
	r.add(1, "T01", 0)
	r.start()
	r.waitSent(1)
	p.Stall()
	r.add(1, "T01", 0)
	var stopped atomic.Bool
	go func() { r.stop(); stopped.Store(true) }()
	eventually(t, "Run has returned", stopped.Load)
	if r.flushed() != 1 {
		t.Errorf("the durable cursor is at %d, want 1", r.flushed())
	}
}

func TestFailsOverAndBack(t *testing.T) {
	t.Parallel()
	first, second := newScripted(t, nil), newScripted(t, nil)
	p := newProxy(t, first.addr)
	r := newRig(t, testOptions(p.URL(), second.url()))
	r.every.failBack = 200 * time.Millisecond
	r.add(3, "T01", 0)
	r.start()
	r.waitSent(3)
	p.Close()
	r.add(3, "T01", 0)
	r.waitSent(6)
	back, err := brokertest.NewProxy(p.Addr(), first.addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(back.Close)
	eventually(t, "the first is in use", func() bool { h := r.Health(); return h.Connected && h.Broker == p.URL() })
	r.add(1, "T01", 0)
	r.waitSent(7)
	wantSeqs(t, first.seqs(), []uint64{1, 2, 3, 7})
	wantSeqs(t, second.seqs(), []uint64{4, 5, 6})
	if got := second.lastStatus(); !strings.Contains(got, `"online":false`) {
		t.Errorf("the second broker is left with %s", got)
	}
}

func TestWindowIsUsedAndBounded(t *testing.T) {
	t.Parallel()
	var r *rig
	var widest atomic.Uint64
	b := newScripted(t, func(c *client, p *packets.PublishPacket) verdict {
		if seq := seqOf(p.Payload); seq > 0 {
			widest.Store(max(widest.Load(), seq-r.sent()))
		}
		time.AfterFunc(50*time.Millisecond, func() { c.ack(p.MessageID) })
		return ignore
	})
	o := testOptions(b.url())
	o.MaxInFlight = 5
	r = newRig(t, o)
	r.add(60, "T01", 0)
	r.start()
	r.waitSent(60)
	if got := widest.Load(); got < 2 || got > 5 {
		t.Errorf("at most %d records were in flight, want 2 to 5", got)
	}
}

func TestLinkSlowerThanTheTimeoutStillDelivers(t *testing.T) {
	t.Parallel()
	b := newScripted(t, func(_ *client, p *packets.PublishPacket) verdict {
		<-time.After(time.Duration(len(p.Payload)) * 300 * time.Microsecond) // 3.3 kB/s
		return accept
	})
	o := testOptions(b.url())
	o.Timeout = 200 * time.Millisecond
	r := newRig(t, o)
	r.add(1, "T01", 0)
	r.add(2, "T01", 2000)
	r.add(2, "T01", 0)
	r.start()
	r.waitSent(5)
	r.wantAside()
}

func TestByteRateIsCapped(t *testing.T) {
	t.Parallel()
	o := testOptions(newScripted(t, nil).url())
	o.MaxRate = 20_000
	r := newRig(t, o)
	r.add(23, "T01", 1000)
	began := time.Now()
	r.start()
	r.waitSent(23)
	if took := time.Since(began); took < time.Second {
		t.Errorf("over 23 kB went in %v at a cap of 20 kB/s", took)
	}
}

func TestStatusRequestsAreMerged(t *testing.T) {
	t.Parallel()
	b := newScripted(t, nil)
	r := newRig(t, testOptions(b.url()))
	began := time.Now()
	r.start()
	eventually(t, "a second status has come", func() bool {
		r.StatusChanged()
		return len(b.on(statusTopic)) >= 2
	})
	if took := time.Since(began); took < 2*time.Second {
		t.Errorf("two statuses within %v", took)
	}
}

func TestStatusIsRepeated(t *testing.T) {
	t.Parallel()
	b := newScripted(t, nil)
	r := newRig(t, testOptions(b.url()))
	r.every.status = 20 * time.Millisecond
	r.start()
	eventually(t, "five statuses have come", func() bool { return len(b.on(statusTopic)) >= 5 })
}

func TestRejectedStatusDoesNotHoldRecordsUp(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		refuse func(*packets.PublishPacket) bool
		want   string
	}{
		"too large": {large, `{"site":"demo","agent":"box","version":"1.2.3","online":true,"truncated":true}`},
		"forbidden": {func(p *packets.PublishPacket) bool { return p.Retain }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newScripted(t, when(hangUp, tc.refuse))
			r := newRig(t, testOptions(b.url()))
			r.status = func(online bool) []byte { return fmt.Appendf(nil, `{"online":%-2000v}`, online) }
			r.add(3, "T01", 0)
			r.start()
			r.waitSent(3)
			if got := strings.Join(b.on(statusTopic), "\n"); !strings.Contains(got, tc.want) {
				t.Errorf("no status is %s", tc.want)
			}
		})
	}
}

func TestReconnectsLeaveNoGoroutines(t *testing.T) {
	b := newScripted(t, when(hangUp, func(p *packets.PublishPacket) bool { return seqOf(p.Payload) > 0 && p.MessageID%4 == 0 }))
	before := runtime.NumGoroutine()
	r := newRig(t, testOptions(b.url()))
	r.add(15, "T01", 0)
	r.start()
	eventually(t, "it has reconnected often", func() bool { r.add(1, "T01", 0); return len(b.connections()) > 10 })
	r.stop()
	eventually(t, "the goroutines have ended", func() bool { return runtime.NumGoroutine() <= before })
}

func TestBackOffStartsShortAndIsCapped(t *testing.T) {
	seen := map[time.Duration]bool{}
	for range 100 {
		if d := backOff(0); d < 50*time.Millisecond || d > 100*time.Millisecond {
			t.Fatalf("the first wait is %v", d)
		}
		d := backOff(1 << 30)
		if d < 5*time.Second || d > 10*time.Second {
			t.Fatalf("a late wait is %v", d)
		}
		seen[d] = true
	}
	if len(seen) < 50 {
		t.Errorf("only %d different waits in 100", len(seen))
	}
}
