package broker

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"windedge/agent/uplink"
	"windedge/agent/uplink/brokertest"
)

type readerConn struct {
	net.Conn
	in io.Reader
}

func (c readerConn) Read(p []byte) (int, error) { return c.in.Read(p) }

func TestClip(t *testing.T) {
	const limit = 1000
	sizes := []int{0, limit, limit + 1, 300_000, 5}
	for _, topic := range []string{"t", strings.Repeat("t", 65535)} {
		var wire bytes.Buffer
		for i, size := range sizes {
			p := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
			p.Qos, p.MessageID, p.TopicName, p.Payload = 1, uint16(i+1), topic, make([]byte, size)
			p.Write(&wire)
			packets.NewControlPacket(packets.Pingresp).Write(&wire)
		}
		conn := clip(readerConn{in: iotest.HalfReader(&wire)}, limit)
		for i, size := range sizes {
			packet, err := packets.ReadPacket(conn)
			if err != nil {
				t.Fatal(err)
			}
			p := packet.(*packets.PublishPacket)
			n := len(p.Payload)
			if p.MessageID != uint16(i+1) || size <= limit && n != size || size > limit && (n <= limit || n > limit+65536) {
				t.Errorf("message %d of %d bytes came as %d of %d", i+1, size, p.MessageID, n)
			}
			if packet, err = packets.ReadPacket(conn); err != nil || !strings.HasPrefix(packet.String(), "PINGRESP") {
				t.Fatalf("after %d bytes: %v, %v", size, packet, err)
			}
		}
	}
}

func FuzzClip(f *testing.F) {
	f.Add([]byte{0x32, 5, 0, 1, 't', 0, 1, 0xd0, 0})
	f.Add([]byte{0x30, 0xff, 0xff, 0xff, 0xff, 0xff})
	f.Fuzz(func(t *testing.T, wire []byte) {
		if out, _ := io.ReadAll(clip(readerConn{in: bytes.NewReader(wire)}, 1)); len(out) > len(wire) {
			t.Fatalf("%d bytes became %d", len(wire), len(out))
		}
	})
}

type sized struct {
	mqtt.Message
	payload []byte
}

func (m sized) Topic() string   { return "" }
func (m sized) Payload() []byte { return m.payload }

func TestInboxIsBounded(t *testing.T) {
	for size, want := range map[int]int{10: 1000, 1 << 20: 8} {
		synctest.Test(t, func(t *testing.T) {
			b, m := newInbox(), sized{payload: make([]byte, size)}
			go func() {
				for range want + 3 {
					b.put(t.Context(), m)
				}
			}()
			for _, want := range []int{want, 3} {
				synctest.Wait()
				if got := len(b.take()); got != want {
					t.Errorf("took %d messages of %d bytes, want %d", got, size, want)
				}
			}
		})
	}
}

func TestSessionFailsOverAndPersists(t *testing.T) {
	server, err := brokertest.NewServer("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	dead, err := brokertest.NewProxy("127.0.0.1:0", server.Addr())
	if err != nil {
		t.Fatal(err)
	}
	defer dead.Close()
	dead.Cut()

	o := uplink.DefaultOptions()
	o.Broker = []string{dead.URL(), server.URL()}
	run := func(id string, use func(*Session)) {
		o.ClientID = id
		s := New(o, []string{"windedge/#"}, 100, slog.New(slog.DiscardHandler))
		ctx, cancel := context.WithCancel(t.Context())
		done := make(chan struct{})
		go func() { s.Run(ctx); close(done) }()
		defer func() { cancel(); <-done }()
		for deadline := time.Now().Add(time.Minute); s.Link() == nil; time.Sleep(5 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("no link")
			}
		}
		use(s)
	}
	next := func(s *Session) (got []mqtt.Message) {
		for len(got) == 0 {
			select {
			case <-s.Ready():
				got = s.Take()
			case <-time.After(time.Minute):
				t.Fatal("no message")
			}
		}
		return got
	}
	run("hub", func(*Session) {})
	run("other", func(s *Session) {
		s.Link().Publish("windedge/a", []byte("kept"))
		next(s)
	})
	run("hub", func(s *Session) {
		if got := string(next(s)[0].Payload()); got != "kept" {
			t.Errorf("the second connection brought %q", got)
		}
	})
}
