//go:build linux

package main

import (
	"cmp"
	"errors"
	"net"
	"sync"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/agent/uplink/brokertest"
)

// An inbox is a broker, and what has been published to it.
type inbox struct {
	broker *brokertest.Server
	client mqtt.Client

	mu       sync.Mutex
	messages []message
}

type message struct {
	at      time.Time
	payload []byte
}

func newInbox() (*inbox, error) {
	broker, err := brokertest.NewServer(anyPort)
	if err != nil {
		return nil, err
	}
	in := &inbox{broker: broker, client: mqtt.NewClient(mqtt.NewClientOptions().AddBroker(broker.URL()).SetClientID("bench"))}
	wait := func(t mqtt.Token) error {
		if !t.WaitTimeout(30 * time.Second) {
			return errors.New("the broker does not answer")
		}
		return t.Error()
	}
	if err := cmp.Or(wait(in.client.Connect()), wait(in.client.Subscribe("#", 0, in.receive))); err != nil {
		in.close()
		return nil, err
	}
	return in, nil
}

// receive leaves the parsing for later, so as not to hold up the servers.
func (in *inbox) receive(_ mqtt.Client, m mqtt.Message) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.messages = append(in.messages, message{time.Now(), m.Payload()})
}

// samples sums the summaries that came within a span.
func (in *inbox) samples(s subject, from, to time.Time) (total int) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, m := range in.messages {
		if m.at.After(from) && m.at.Before(to) {
			total += s.samples(m.payload)
		}
	}
	return total
}

func (in *inbox) close() {
	in.client.Disconnect(0)
	in.broker.Close()
}

func freeAddress() (string, error) {
	l, err := net.Listen("tcp", anyPort)
	if err != nil {
		return "", err
	}
	defer l.Close()
	return l.Addr().String(), nil
}
