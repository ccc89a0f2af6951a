package frame

import (
	"bytes"
	"testing"
)

// The read of registers 108 to 110 in the Modbus application protocol
// specification, section 6.3, sent to unit 17.
var (
	example    = Request{Unit: 0x11, Function: 3, Address: 0x6B, Count: 3}
	exampleTCP = []byte{0x12, 0x34, 0, 0, 0, 9, 0x11, 3, 6, 0x02, 0x2B, 0, 0, 0, 0x64}
	exampleRTU = []byte{0x11, 3, 6, 0xAE, 0x41, 0x56, 0x52, 0x43, 0x40, 0x49, 0xAD}
)

func anyRead(head Reply) bool { return head.Function() >= 1 && head.Function() <= 4 }

func TestRequests(t *testing.T) {
	if got, want := example.AppendRTU(nil), []byte{0x11, 3, 0, 0x6B, 0, 3, 0x76, 0x87}; !bytes.Equal(got, want) {
		t.Errorf("RTU % X, want % X", got, want)
	}
	if got, want := example.AppendTCP(nil, 0x1234), []byte{0x12, 0x34, 0, 0, 0, 6, 0x11, 3, 0, 0x6B, 0, 3}; !bytes.Equal(got, want) {
		t.Errorf("TCP % X, want % X", got, want)
	}
}

func TestCRCCheckValue(t *testing.T) {
	if got := CRC([]byte("123456789")); got != 0x4B37 {
		t.Errorf("CRC %#x, want 0x4b37", got)
	}
}

func TestRepliesComeInPieces(t *testing.T) {
	for size := range len(exampleTCP) {
		if _, r, n, err := NextTCP(exampleTCP[:size]); r != nil || n != 0 || err != nil {
			t.Errorf("%d bytes of TCP: reply % X, n %d, error %v", size, r, n, err)
		}
	}
	id, r, n, err := NextTCP(exampleTCP)
	if id != 0x1234 || n != 15 || err != nil || !r.Fits(example) || !bytes.Equal(r.Data(), exampleTCP[9:]) {
		t.Errorf("TCP: id %#x, reply % X, n %d, error %v", id, r, n, err)
	}

	for size := range len(exampleRTU) {
		if r, n, damaged := NextRTU(exampleRTU[:size], anyRead); r != nil || n != 0 || damaged {
			t.Errorf("%d bytes of RTU: reply % X, n %d, damaged %v", size, r, n, damaged)
		}
	}
	if r, n, _ := NextRTU(exampleRTU, anyRead); n != 11 || !r.Fits(example) || !bytes.Equal(r.Data(), exampleRTU[3:9]) {
		t.Errorf("RTU: reply % X, n %d", r, n)
	}
}

func TestNoFlippedBitPassesOnRTU(t *testing.T) {
	for bit := range 8 * len(exampleRTU) {
		b := bytes.Clone(exampleRTU)
		b[bit/8] ^= 1 << (bit % 8)
		if r, _, _ := NextRTU(b, anyRead); r != nil {
			t.Errorf("bit %d flipped: reply % X", bit, r)
		}
	}
}

func FuzzReplies(f *testing.F) {
	f.Add(exampleTCP, byte(3), uint16(3))
	f.Add(exampleRTU, byte(3), uint16(3))
	f.Add([]byte{0, 1, 0x83, 2, 0xC0, 0xF1}, byte(3), uint16(1))
	f.Add([]byte{0, 1, 0, 0, 0, 4, 1, 1, 1, 5}, byte(1), uint16(3))
	f.Fuzz(func(t *testing.T, b []byte, function byte, count uint16) {
		q := Request{Function: function, Count: count}
		// A parser that leaves a frame's worth unread would stall its reader.
		check := func(r Reply, n int, failed bool) {
			if n < 0 || n > len(b) || r == nil && !failed && len(b)-n >= MaxSize {
				t.Fatalf("took %d of %d bytes", n, len(b))
			}
			if r == nil {
				return
			}
			if _, refused := r.Exception(); !refused && r.Fits(q) && len(r.Data()) != q.DataSize() {
				t.Fatalf("% X fits %+v", r, q)
			}
		}
		_, r, n, err := NextTCP(b)
		check(r, n, err != nil)

		r, n, _ = NextRTU(b, anyRead)
		check(r, n, false)
		if r != nil && CRC(r) != uint16(b[n-2])|uint16(b[n-1])<<8 {
			t.Fatalf("% X has a wrong CRC", r)
		}

		// Byte by byte, the same reply is found.
		var again Reply
		for from, to := 0, 0; again == nil && to <= len(b); to++ {
			again, n, _ = NextRTU(b[from:to], anyRead)
			from += n
		}
		if !bytes.Equal(r, again) {
			t.Fatalf("found % X at once, and % X in pieces", r, again)
		}
	})
}
