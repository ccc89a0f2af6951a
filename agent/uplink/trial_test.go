package uplink

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"windedge/store"
)

func TestRejectedRecordIsSetAsideAndTheRestFlow(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		verdict verdict
		timeout time.Duration
		reason  string
	}{
		"link dropped":           {hangUp, 15 * time.Second, "drops the link"},
		"never acknowledged":     {ignore, 200 * time.Millisecond, "does not acknowledge"},
		"acknowledged, and lost": {swallow, time.Second, "does not pass it on"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newScripted(t, when(tc.verdict, large))
			o := testOptions(b.url())
			o.Timeout, o.Echo = tc.timeout, tc.verdict == swallow
			r := newRig(t, o)
			reported := make(chan store.Position, 10)
			r.OnSetAside = func(at store.Position, _ string) { reported <- at }
			r.add(10, "T01", 0)
			r.add(1, "T01", 2000)
			r.add(10, "T01", 0)
			r.start()
			r.waitSent(21)

			wantSeqs(t, b.firsts(), slices.Concat(span(1, 10), span(12, 21)))
			h := r.Health()
			if h.SetAsideCount != 1 || h.SetAside[0].Seq != 11 || !strings.Contains(h.SetAside[0].Reason, tc.reason) {
				t.Errorf("health is %+v", h)
			}
			if len(reported) != 1 || <-reported != (store.Position{Stream: testStream, Seq: 11}) {
				t.Error("the hook was not called once for record 11")
			}
			if !strings.Contains(r.logged.String(), "seq=11 asset=T01 kind=summary") {
				t.Error("the log does not name the record")
			}
		})
	}
}

func TestRejectedFirstRecordsAreSetAsideAndDeliveredLater(t *testing.T) {
	t.Parallel()
	var mended atomic.Bool
	b := newScripted(t, when(hangUp, func(p *packets.PublishPacket) bool { return large(p) && !mended.Load() }))
	r := newRig(t, testOptions(b.url()))
	r.every.retry = 500 * time.Millisecond
	r.add(3, "T01", 2000)
	r.add(2, "T01", 0)
	r.start()
	r.waitSent(5)
	if n := r.Health().SetAsideCount; n != 3 {
		t.Errorf("%d are set aside, want 3", n)
	}
	mended.Store(true)
	eventually(t, "none is set aside", func() bool { return r.Health().SetAsideCount == 0 })
	wantSeqs(t, slices.Sorted(slices.Values(b.firsts())), span(1, 5))
	r.wantAside()
}

func TestAssetThatIsAlwaysRejectedCostsOneConnectionARecord(t *testing.T) {
	t.Parallel()
	b := newScripted(t, when(hangUp, large))
	r := newRig(t, testOptions(b.url()))
	for range 20 {
		r.add(1, "T01", 0)
		r.add(1, "T02", 2000)
	}
	r.start()
	eventually(t, "all are set aside", func() bool { return r.Health().SetAsideCount == 20 })
	r.wantAside(22, 24, 26, 28, 30, 32, 34, 36, 38, 40)
	if got := len(b.firsts()); got != 20 {
		t.Errorf("%d records arrived, want 20", got)
	}
	if got := len(b.connections()); got > 30 {
		t.Errorf("it took %d connections", got)
	}
}

func TestEventAboutARejectionIsNotReportedInTurn(t *testing.T) {
	t.Parallel()
	b := newScripted(t, when(hangUp, func(p *packets.PublishPacket) bool { return large(p) || strings.HasSuffix(p.TopicName, "/event") }))
	r := newRig(t, testOptions(b.url()))
	r.OnSetAside = func(store.Position, string) { r.addJSON(`{"kind":"event","site":"demo","asset":"box"}`) }
	r.add(1, "T01", 0)
	r.add(1, "T01", 2000)
	r.start()
	eventually(t, "the event is set aside too", func() bool { return r.Health().SetAsideCount == 2 })
	r.stop()
	if len(r.records) != 3 {
		t.Errorf("the queue has %d records, want 3", len(r.records))
	}
}

func TestBadLinkOrBrokerIsNotTakenForABadRecord(t *testing.T) {
	t.Parallel()
	isRecord := func(p *packets.PublishPacket) bool { return seqOf(p.Payload) > 0 }
	var mu sync.Mutex
	random := rand.New(rand.NewPCG(1, 2))
	for name, tc := range map[string]struct {
		echo  bool
		judge func(*client, *packets.PublishPacket) verdict
	}{
		"every record refused":   {false, when(hangUp, isRecord)},
		"every record ignored":   {false, when(ignore, isRecord)},
		"every record swallowed": {true, when(swallow, isRecord)},
		"link dies after 1 kB": {false, func(c *client, _ *packets.PublishPacket) verdict {
			if c.bytes > 1000 {
				return hangUp
			}
			return accept
		}},
		"link stalls on a large packet": {false, func(c *client, p *packets.PublishPacket) verdict {
			if c.bytes >= 1<<20 || len(p.Payload) > 900 {
				c.bytes = 1 << 20
				return ignore
			}
			return accept
		}},
		"link drops at random": {false, when(hangUp, func(*packets.PublishPacket) bool {
			mu.Lock()
			defer mu.Unlock()
			return random.IntN(3) == 0
		})},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var faulty atomic.Bool
			b := newScripted(t, func(c *client, p *packets.PublishPacket) verdict {
				if faulty.Load() {
					return tc.judge(c, p)
				}
				return accept
			})
			o := testOptions(b.url())
			o.Timeout, o.Echo = 100*time.Millisecond, tc.echo
			r := newRig(t, o)
			r.every.backOff = func(int) time.Duration { return time.Millisecond }
			r.add(1, "T01", 0)
			r.start()
			r.waitSent(1)
			faulty.Store(true)
			r.add(20, "T01", 900)
			r.add(5, "T01", 0)
			eventually(t, "it has failed often", func() bool { return len(b.connections()) > 6 || r.sent() == 26 })
			faulty.Store(false)
			r.waitSent(26)
			r.wantAside()
			wantSeqs(t, slices.Sorted(slices.Values(b.firsts())), span(1, 26))
		})
	}
}
