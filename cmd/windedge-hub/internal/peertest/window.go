//go:build peers

package peertest

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// Window returns the URL of a relay, good for one connection, that lets a client
// have only n messages unacknowledged. Mosquitto 2.0.11 does not keep to its own
// max_inflight_messages once a backlog has begun to flow.
func (m *Mosquitto) Window(t testing.TB, n int) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	broker, err := net.Dial("tcp", m.Addr)
	must(t, err)
	t.Cleanup(func() { l.Close(); broker.Close() })
	go func() {
		client, err := l.Accept()
		if err != nil {
			return
		}
		defer client.Close()
		inFlight, ended := make(chan struct{}, n), make(chan struct{})
		defer close(ended)
		go relay(broker, client, packets.Publish, func() {
			select {
			case inFlight <- struct{}{}:
			case <-ended:
			}
		})
		relay(client, broker, packets.Puback, func() { <-inFlight })
	}()
	return "tcp://" + l.Addr().String()
}

// relay copies MQTT packets, and calls before for each of one type.
func relay(from, to net.Conn, kind byte, before func()) {
	in := bufio.NewReader(from)
	var packet []byte
	for {
		first, _ := in.ReadByte() // if it fails, so does the next
		length, err := binary.ReadUvarint(in)
		if err != nil {
			return
		}
		packet = binary.AppendUvarint(append(packet[:0], first), length)
		packet = append(packet, make([]byte, length)...)
		if _, err := io.ReadFull(in, packet[len(packet)-int(length):]); err != nil {
			return
		}
		if first>>4 == kind {
			before()
		}
		to.Write(packet)
	}
}
