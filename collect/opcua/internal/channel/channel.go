// Package channel is the client's end of an OPC UA secure channel over TCP
// (OPC 10000-6, sections 6.7 and 7.1). The service types, their codec and the
// ciphers are gopcua's.
//
// It stands in for gopcua's own channel, which encodes every request anew by
// reflection, decodes replies on a goroutine where a panic ends the process,
// and drops the reason that a server gives for hanging up. Here a request can
// be encoded once and sent many times, and the caller decodes the reply.
package channel

import (
	"bufio"
	"context"
	"crypto/rsa"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uacp"

	"windedge/collect/internal/socket"
)

const (
	minBuffer  = 8192 // the smallest chunk size that the standard allows
	maxBuffer  = 65535
	maxMessage = 16 << 20 // that we accept

	transportHeader = 8 // type, chunk kind and size
)

// errClosed is why a channel ended when it was our own doing.
var errClosed = errors.New("the connection was closed")

// Config says where to connect, and with what security.
type Config struct {
	Address  string        // host and port to dial
	URL      string        // as told to the server
	Timeout  time.Duration // for connecting, and for each write
	Patience time.Duration // for getting a token, which costs a server RSA operations
	Lifetime time.Duration // asked for each token

	Policy            string // a URI
	Mode              ua.MessageSecurityMode
	Certificate       []byte // DER; these four only with security
	Key               *rsa.PrivateKey
	ServerCertificate []byte // DER; the caller has decided to trust it
	ServerKey         *rsa.PublicKey
}

// A Channel carries calls from any number of goroutines. Once it has failed it
// stays failed.
type Channel struct {
	config     Config
	conn       net.Conn
	in         *bufio.Reader
	inChunk    []byte // the reader's buffer
	inSequence uint32 // the reader's
	asymmetric *cipher
	sendBuffer int // the largest chunk that the server takes
	sendLimit  int // the largest message; 0 for any
	sendChunks int // the most chunks in one; 0 for any
	done       chan struct{}
	wg         sync.WaitGroup

	writeMu     sync.Mutex // guards the three below; taken before mu
	outSequence uint32
	outMessage  []byte
	outChunk    []byte

	mu                sync.Mutex // guards all below
	err               error
	id                uint32
	current, previous token
	opening           *opening
	lastRequest       uint32
	pending           map[uint32]*Call
	heard             time.Time
}

// Dial connects and opens a channel.
func Dial(ctx context.Context, config Config) (*Channel, error) {
	asymmetric, err := asymmetricCipher(config)
	if err != nil {
		return nil, err
	}
	dialer := net.Dialer{Timeout: config.Timeout}
	conn, err := dialer.DialContext(ctx, "tcp", config.Address)
	if err != nil {
		return nil, err
	}
	conn = socket.Wrap(conn.(*net.TCPConn))
	c := &Channel{
		config:     config,
		conn:       conn,
		in:         bufio.NewReaderSize(conn, minBuffer),
		asymmetric: asymmetric,
		done:       make(chan struct{}),
		pending:    make(map[uint32]*Call),
	}
	defer context.AfterFunc(ctx, func() { c.Fail(ctx.Err()) })()
	if err := c.hello(); err != nil {
		c.Fail(err)
		return nil, c.Err()
	}
	c.wg.Go(func() { c.Fail(Guard(c.receive)) })
	lifetime, err := c.open(ua.SecurityTokenRequestTypeIssue)
	if err != nil {
		c.Fail(err)
		c.wg.Wait()
		return nil, err
	}
	c.wg.Go(func() { c.Fail(Guard(func() error { return c.renew(lifetime) })) })
	return c, nil
}

// hello agrees on buffer sizes.
func (c *Channel) hello() error {
	body, err := (&uacp.Hello{
		ReceiveBufSize: maxBuffer, SendBufSize: maxBuffer, MaxMessageSize: maxMessage, EndpointURL: c.config.URL,
	}).Encode()
	if err != nil {
		return err
	}
	c.conn.SetDeadline(time.Now().Add(c.config.Timeout))
	defer c.conn.SetDeadline(time.Time{})
	chunk := binary.LittleEndian.AppendUint32([]byte("HELF"), uint32(transportHeader+len(body)))
	if _, err := c.conn.Write(append(chunk, body...)); err != nil {
		return err
	}
	if chunk, err = c.readChunk(); err != nil {
		return fmt.Errorf("no OPC UA greeting: %w", err)
	}
	var ack uacp.Acknowledge
	if _, err := ack.Decode(chunk[transportHeader:]); err != nil || string(chunk[:4]) != "ACKF" || ack.ReceiveBufSize < minBuffer/8 {
		return errNotOPCUA
	}
	c.sendBuffer = int(min(ack.ReceiveBufSize, maxBuffer))
	c.sendLimit = int(min(ack.MaxMessageSize, maxMessage))
	c.sendChunks = int(min(ack.MaxChunkCount, maxMessage))
	return nil
}

var (
	errNotOPCUA = errors.New("what came back is not OPC UA (is the port right?)")
	errHungUp   = errors.New("the server closed the connection")
)

// readChunk returns the next chunk, which is valid until the next call.
func (c *Channel) readChunk() ([]byte, error) {
	header, err := c.in.Peek(transportHeader)
	if err == io.EOF {
		return nil, errHungUp
	} else if err != nil {
		return nil, err
	}
	size := binary.LittleEndian.Uint32(header[4:])
	if size < transportHeader || size > maxBuffer+1 { // some servers round up to 64 KiB
		return nil, errNotOPCUA
	}
	if int(size) > cap(c.inChunk) {
		c.inChunk = make([]byte, size)
	}
	chunk := c.inChunk[:size]
	if _, err := io.ReadFull(c.in, chunk); err != nil {
		return nil, err
	}
	if string(chunk[:3]) == "ERR" {
		return nil, decodeError(chunk[transportHeader:])
	}
	return chunk, nil
}

// receive hands chunks to their calls until the channel fails.
func (c *Channel) receive() error {
	for {
		chunk, err := c.readChunk()
		if err != nil {
			return err
		}
		switch string(chunk[:4]) {
		case "OPNF":
			err = c.receiveToken(chunk)
		case "MSGF", "MSGC", "MSGA":
			err = c.receiveMessage(chunk)
		case "CLOF":
			err = errHungUp
		default:
			err = errNotOPCUA
		}
		if err != nil {
			return err
		}
	}
}

// Fail ends the channel at once. Calls fail with the first reason given.
func (c *Channel) Fail(why error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err == nil {
		c.err = why
		c.conn.Close()
		close(c.done)
	}
}

// Err returns why the channel ended, or nil while it is open.
func (c *Channel) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

// Done is closed when the channel ends.
func (c *Channel) Done() <-chan struct{} { return c.done }

// Heard returns when the server last sent anything.
func (c *Channel) Heard() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.heard
}

// Close takes leave of the server if the channel is still open, and waits for
// the channel's goroutines.
func (c *Channel) Close() {
	if c.Err() == nil {
		farewell := Request{Service: id.CloseSecureChannelRequest_Encoding_DefaultBinary}
		_ = c.send("CLO", c.nextRequest(), farewell, nil, 0) // the socket closes either way
	}
	c.Fail(errClosed)
	c.wg.Wait()
}

func (c *Channel) nextRequest() uint32 {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.lastRequest = max(c.lastRequest+1, 1)
	return c.lastRequest
}
