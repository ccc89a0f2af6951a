package broker

import (
	"bufio"
	"encoding/binary"
	"errors"
	"net"
)

// maxHeader is the most that a PUBLISH packet's topic and id can take.
const maxHeader = 2 + 65535 + 2

// A clipper cuts the end off incoming packets that are too long. paho would read
// up to 256 MB into memory, or with a limit drop the link, whereupon the broker
// sends the same message again for ever.
type clipper struct {
	net.Conn
	in    *bufio.Reader
	limit int

	header     []byte // of the present packet, not yet handed on
	pass, skip int    // bytes of its body
	scratch    [1 + binary.MaxVarintLen32]byte
}

// clip returns conn such that a payload longer than maxPayload is still longer,
// but by less than 64 KiB more.
func clip(conn net.Conn, maxPayload int) net.Conn {
	return &clipper{Conn: conn, in: bufio.NewReaderSize(conn, 64<<10), limit: maxHeader + maxPayload + 1}
}

func (c *clipper) Read(p []byte) (int, error) {
	if len(c.header) == 0 && c.pass == 0 {
		if err := c.next(); err != nil {
			return 0, err
		}
	}
	if len(c.header) > 0 {
		n := copy(p, c.header)
		c.header = c.header[n:]
		return n, nil
	}
	n, err := c.in.Read(p[:min(len(p), c.pass)])
	c.pass -= n
	return n, err
}

// next reads a packet's fixed header: a type, and a length that is a varint.
func (c *clipper) next() error {
	if _, err := c.in.Discard(c.skip); err != nil {
		return err
	}
	kind, err := c.in.ReadByte()
	if err != nil {
		return err
	}
	length, err := binary.ReadUvarint(c.in)
	if err != nil {
		return err
	}
	if length >= 1<<28 {
		return errors.New("the answer is not MQTT")
	}
	c.pass = min(int(length), c.limit)
	c.skip = int(length) - c.pass
	c.header = binary.AppendUvarint(append(c.scratch[:0], kind), uint64(c.pass))
	return nil
}
