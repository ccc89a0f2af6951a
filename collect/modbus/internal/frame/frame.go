// Package frame builds and parses the frames of Modbus functions 1 to 4, on TCP
// and on RTU. It does no I/O and allocates nothing.
package frame

import (
	"encoding/binary"
	"errors"
)

// Sizes in bytes.
const (
	MaxSize        = 260 // of any frame
	TCPRequestSize = 12
	RTURequestSize = 8
	RTUOverhead    = 5 // what an RTU reply holds besides its data
)

// ExceptionFlag is set in the function code of a reply that is an exception.
const ExceptionFlag = 0x80

// ErrNotTCP is returned for bytes that cannot begin a Modbus TCP frame.
var ErrNotTCP = errors.New("the reply is not Modbus TCP (is the port right? For a gateway that passes RTU frames through, use modbus+rtutcp://)")

// A Request asks a unit for Count bits or registers.
type Request struct {
	Unit, Function byte
	Address, Count uint16
}

// DataSize is the number of data bytes in the reply.
func (r Request) DataSize() int {
	if r.Function <= 2 {
		return (int(r.Count) + 7) / 8
	}
	return 2 * int(r.Count)
}

func (r Request) append(b []byte) []byte {
	b = append(b, r.Unit, r.Function)
	b = binary.BigEndian.AppendUint16(b, r.Address)
	return binary.BigEndian.AppendUint16(b, r.Count)
}

// AppendTCP appends the request as a TCP frame with the given transaction id.
func (r Request) AppendTCP(b []byte, id uint16) []byte {
	return r.append(append(b, byte(id>>8), byte(id), 0, 0, 0, 6))
}

// AppendRTU appends the request as an RTU frame.
func (r Request) AppendRTU(b []byte) []byte {
	start := len(b)
	b = r.append(b)
	return binary.LittleEndian.AppendUint16(b, CRC(b[start:]))
}

// A Reply is a frame without its transport's wrapping: the unit, the function
// and at least one more byte.
type Reply []byte

// Unit is the unit that the reply says it is from.
func (r Reply) Unit() byte { return r[0] }

// Function is the function that the reply answers.
func (r Reply) Function() byte { return r[1] &^ ExceptionFlag }

// Exception returns the code of a reply that is an exception.
func (r Reply) Exception() (code byte, ok bool) { return r[2], r[1]&ExceptionFlag != 0 }

// Data is the bits or registers of a reply that is not an exception.
func (r Reply) Data() []byte { return r[3:] }

// Fits reports whether the reply has the function and the size that q asks for,
// or is an exception to that function.
func (r Reply) Fits(q Request) bool {
	if _, ok := r.Exception(); ok {
		return r.Function() == q.Function
	}
	return r.Function() == q.Function && int(r[2]) == q.DataSize() && len(r.Data()) == q.DataSize()
}

// NextTCP parses the frame at the start of b, and returns its size as n. If the
// frame is not yet whole, n is 0.
func NextTCP(b []byte) (id uint16, r Reply, n int, err error) {
	const header = 6
	if len(b) < header {
		return 0, nil, 0, nil
	}
	n = header + int(binary.BigEndian.Uint16(b[4:]))
	if b[2] != 0 || b[3] != 0 || n < header+3 || n > MaxSize {
		return 0, nil, 0, ErrNotTCP
	}
	if len(b) < n {
		return 0, nil, 0, nil
	}
	return binary.BigEndian.Uint16(b), Reply(b[header:n]), n, nil
}

// NextRTU finds the first reply in b that has a right CRC and that expected
// accepts, given its first three bytes. Frames are told by their content, as
// USB adapters and gateways do not keep the pauses between them.
//
// The first n bytes of b are done with, also when r is nil. damaged reports
// that they held an expected reply with a wrong CRC.
func NextRTU(b []byte, expected func(head Reply) bool) (r Reply, n int, damaged bool) {
	for ; n+3 <= len(b); n++ {
		head := Reply(b[n : n+3])
		if !expected(head) {
			continue
		}
		end := n + RTUOverhead
		if _, ok := head.Exception(); !ok {
			end += int(head[2])
		}
		if end > len(b) {
			break
		}
		if CRC(b[n:end]) == 0 {
			return Reply(b[n : end-2]), end, damaged
		}
		damaged = true
	}
	return nil, n, damaged
}

// CRC is the checksum of an RTU frame, which is sent low byte first. Over a
// frame with its checksum it is 0.
func CRC(b []byte) uint16 {
	crc := uint16(0xFFFF)
	for _, c := range b {
		crc ^= uint16(c)
		for range 8 {
			crc = crc>>1 ^ 0xA001*(crc&1)
		}
	}
	return crc
}
