package uplink

import (
	"crypto/tls"
	"net"
	"sync"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// A verdict is what a scripted broker does with a message.
type verdict int

const (
	accept  verdict = iota
	hangUp          // close the connection
	ignore          // no acknowledgement
	swallow         // acknowledge, and pass it to nobody
)

// A scripted broker misbehaves as a test tells it. It matches topics exactly.
type scripted struct {
	inbox // what it accepted, and wills
	addr  string
	judge func(c *client, p *packets.PublishPacket) verdict

	mu       sync.Mutex
	clients  []*client
	retained map[string][]byte
}

type client struct {
	net.Conn
	hello  *packets.ConnectPacket
	topics sync.Map
	bytes  int // published so far
}

func newScripted(t *testing.T, judge func(*client, *packets.PublishPacket) verdict) *scripted {
	return newScriptedTLS(t, nil, judge)
}

func newScriptedTLS(t *testing.T, config *tls.Config, judge func(*client, *packets.PublishPacket) verdict) *scripted {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if config != nil {
		l = tls.NewListener(l, config)
	}
	t.Cleanup(func() { l.Close() })
	b := &scripted{addr: l.Addr().String(), judge: judge, retained: map[string][]byte{}}
	go func() {
		for {
			conn, err := l.Accept()
			if err != nil {
				return
			}
			go b.serve(&client{Conn: conn})
		}
	}()
	return b
}

func (b *scripted) url() string { return "tcp://" + b.addr }

func (b *scripted) connections() []*client {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.clients
}

func (b *scripted) serve(c *client) {
	defer c.Close()
	if !b.talk(c) && c.hello != nil && c.hello.WillFlag {
		b.put(c.hello.WillTopic, c.hello.WillMessage)
	}
}

// talk reports whether the client said goodbye.
func (b *scripted) talk(c *client) bool {
	for {
		packet, err := packets.ReadPacket(c)
		if err != nil {
			return false
		}
		switch p := packet.(type) {
		case *packets.ConnectPacket:
			c.hello = p
			b.mu.Lock()
			b.clients = append(b.clients, c)
			b.mu.Unlock()
			packets.NewControlPacket(packets.Connack).Write(c)
		case *packets.SubscribePacket:
			c.topics.Store(p.Topics[0], true)
			ack := packets.NewControlPacket(packets.Suback).(*packets.SubackPacket)
			ack.MessageID, ack.ReturnCodes = p.MessageID, p.Qoss
			ack.Write(c)
			b.mu.Lock()
			payload := b.retained[p.Topics[0]]
			b.mu.Unlock()
			if payload != nil {
				c.deliver(p.Topics[0], payload, true)
			}
		case *packets.PublishPacket:
			if !b.take(c, p) {
				return false
			}
		case *packets.PingreqPacket:
			packets.NewControlPacket(packets.Pingresp).Write(c)
		case *packets.DisconnectPacket:
			return true
		}
	}
}

func (b *scripted) take(c *client, p *packets.PublishPacket) (stay bool) {
	c.bytes += len(p.TopicName) + len(p.Payload)
	v := accept
	if b.judge != nil {
		v = b.judge(c, p)
	}
	if v == accept {
		b.put(p.TopicName, p.Payload)
		defer b.publish(p.TopicName, p.Payload)
	}
	if v == accept || v == swallow {
		c.ack(p.MessageID)
	}
	return v != hangUp
}

func (b *scripted) publish(topic string, payload []byte) {
	for _, c := range b.connections() {
		if _, ok := c.topics.Load(topic); ok {
			c.deliver(topic, payload, false)
		}
	}
}

func (c *client) ack(id uint16) {
	ack := packets.NewControlPacket(packets.Puback).(*packets.PubackPacket)
	ack.MessageID = id
	ack.Write(c)
}

func (c *client) deliver(topic string, payload []byte, retained bool) {
	p := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
	p.TopicName, p.Payload, p.Retain = topic, payload, retained
	p.Write(c)
}

// when returns a judge that gives v to the messages that match, and accepts the rest.
func when(v verdict, match func(*packets.PublishPacket) bool) func(*client, *packets.PublishPacket) verdict {
	return func(_ *client, p *packets.PublishPacket) verdict {
		if match(p) {
			return v
		}
		return accept
	}
}

func large(p *packets.PublishPacket) bool { return len(p.Payload) > 1000 }
