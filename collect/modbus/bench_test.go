package modbus

import (
	"io"
	"net"
	"strings"
	"testing"

	"windedge/collect/modbus/internal/frame"
)

// BenchmarkPoll reads 200 floats in four requests. "bare" makes the same
// requests with nothing but a write and a read for each. The times include the
// server's, which runs in the same process.
func BenchmarkPoll(b *testing.B) {
	r := serveTCP(b)
	r.SetHolding(1, 0, make([]uint16, 400)...)
	s := open(b, NewPool(), device(r.url, patient, floats(200)...))
	s.expect(make([]float64, 200)...)

	b.Run("source", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			if err := s.Read(b.Context(), s.Sample); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("bare", func(b *testing.B) {
		conn, err := net.Dial("tcp", strings.TrimPrefix(r.url, "modbus+tcp://"))
		if err != nil {
			b.Fatal(err)
		}
		defer conn.Close()
		buf := make([]byte, frame.MaxSize)
		b.ReportAllocs()
		for b.Loop() {
			for i := range s.blocks {
				request := s.blocks[i].request(1)
				if _, err := conn.Write(request.AppendTCP(buf[:0], 1)); err != nil {
					b.Fatal(err)
				}
				if _, err := io.ReadFull(conn, buf[:9+request.DataSize()]); err != nil {
					b.Fatal(err)
				}
			}
		}
	})
}
