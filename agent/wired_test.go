package agent

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/agent/uplink/brokertest"
	"windedge/collect"
	"windedge/collect/modbus/modbustest"
	"windedge/compute/record"
)

// A wiredSite is a broker behind a proxy, and a subscriber that the proxy does
// not affect. Its agents use real sockets, and make a summary every 100 ms.
type wiredSite struct {
	t      *testing.T
	dir    string
	clock  collect.Clock
	broker *brokertest.Server
	link   *brokertest.Proxy
	inbox  *mqttInbox
}

func orFatal[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func awaitThat(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("still waiting until", what)
		}
	}
}

func newWiredSite(t *testing.T) *wiredSite {
	t.Parallel()
	s := &wiredSite{t: t, dir: t.TempDir(), clock: newFastClock(onDay("10:00:00"), 100)}
	s.broker = orFatal(brokertest.NewServer("127.0.0.1:0"))(t)
	t.Cleanup(s.broker.Close)
	s.link = orFatal(brokertest.NewProxy("127.0.0.1:0", s.broker.Addr()))(t)
	t.Cleanup(s.link.Close)
	s.inbox = s.subscribe()
	return s
}

func (s *wiredSite) config(source string) string {
	return fmt.Sprintf("compute.window = \"10s\"\nmqtt.broker = %q\n%s%s", s.link.URL(), bubbleSite, source)
}

func (s *wiredSite) start(source string) (a *Agent, stop func()) {
	a = orFatal(New(configIn(s.t, s.dir, s.config(source)), Options{Clock: s.clock}))(s.t)
	return a, keepRunning(s.t, a)
}

// controller serves 8 m/s and 900 kW, and returns the source that reads it.
func (s *wiredSite) controller() (source string) {
	server := orFatal(modbustest.NewServer("127.0.0.1:0"))(s.t)
	s.t.Cleanup(server.Close)
	server.SetHolding(1, 0, 8, 900)
	return strings.Replace(bubbleT01, "modbus+tcp://127.0.0.1:502", server.URL(), 1)
}

type mqttInbox struct {
	mu       sync.Mutex
	records  []record.Record
	statuses map[string]Status // the latest, by topic
}

func (s *wiredSite) subscribe() *mqttInbox {
	in := &mqttInbox{statuses: map[string]Status{}}
	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(s.broker.URL()))
	done := func(token mqtt.Token) {
		if !token.WaitTimeout(time.Minute) || token.Error() != nil {
			s.t.Fatal("subscriber:", token.Error())
		}
	}
	done(client.Connect())
	s.t.Cleanup(func() { client.Disconnect(0) })
	done(client.Subscribe("windedge/#", 0, func(_ mqtt.Client, m mqtt.Message) {
		in.mu.Lock()
		defer in.mu.Unlock()
		var status Status
		if strings.HasSuffix(m.Topic(), "/status") && json.Unmarshal(m.Payload(), &status) == nil {
			in.statuses[m.Topic()] = status
		} else if r, err := record.Parse(m.Payload()); err == nil {
			in.records = append(in.records, r)
		}
	}))
	return in
}

func (in *mqttInbox) status(agent string) Status {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.statuses["windedge/north/"+agent+"/status"]
}

func (in *mqttInbox) all() []record.Record {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Clone(in.records)
}

func (in *mqttInbox) hasPower(kW float64) bool {
	return slices.ContainsFunc(in.all(), func(r record.Record) bool {
		return r.Summary != nil && r.Signals["power"].Count > 0 && *r.Signals["power"].Mean == kW
	})
}

// awaitThrough waits for every seq up to last.
func (s *wiredSite) awaitThrough(last uint64) {
	s.t.Helper()
	awaitThat(s.t, fmt.Sprint("every record has arrived up to ", last), func() bool {
		next := uint64(1)
		for _, r := range s.inbox.all() {
			if r.Seq == next {
				next++
			}
		}
		return next > last
	})
}
