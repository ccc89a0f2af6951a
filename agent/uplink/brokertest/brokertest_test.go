package brokertest

import (
	"errors"
	"net"
	"os"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// hello connects to addr as an MQTT client and waits for the answer.
func hello(t *testing.T, addr string, wait time.Duration) (net.Conn, error) {
	t.Helper()
	conn, err := net.Dial("tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	conn.SetDeadline(time.Now().Add(wait))
	p := packets.NewControlPacket(packets.Connect).(*packets.ConnectPacket)
	p.ProtocolName, p.ProtocolVersion, p.CleanSession = "MQTT", 4, true
	if err = p.Write(conn); err == nil {
		_, err = packets.ReadPacket(conn)
	}
	return conn, err
}

func TestProxyBreaksAndMendsTheLinkAndTheServerLeavesNoFiles(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	s, err := NewServer("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if _, err := NewServer(s.Addr()); err == nil {
		t.Error("a second server started on the same port")
	}
	p, err := NewProxy("127.0.0.1:0", s.Addr())
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()

	conn, err := hello(t, p.Addr(), time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	p.Cut()
	if _, err := packets.ReadPacket(conn); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("an open connection, once cut: %v", err)
	}
	if _, err := hello(t, p.Addr(), time.Minute); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("a new connection while cut: %v", err)
	}
	p.Stall()
	if _, err := hello(t, p.Addr(), 200*time.Millisecond); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("while stalled: %v", err)
	}
	p.Restore()
	if _, err := hello(t, p.Addr(), time.Minute); err != nil {
		t.Errorf("once restored: %v", err)
	}

	s.Close()
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}
