package channel

import (
	"context"
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/gopcua/opcua/ua"
)

const (
	messageHeaders = transportHeader + 8 // with the ids of the channel and the token
	sequenceHeader = 8                   // sequence number and request id
	sealReserve    = 64                  // enough for any symmetric signature and padding

	// A sequence number past wrapAfter may be followed by one below wrapBelow.
	wrapAfter = math.MaxUint32 - 1024
	wrapBelow = 1024
)

// ErrTimeout means that a call had no answer in its time. The channel stays
// open, and a late answer is thrown away.
var ErrTimeout = errors.New("no answer in time")

// A Call is one request on its way. Its zero value is ready, and using it again
// after Wait reuses its buffers.
type Call struct {
	channel  *Channel
	id       uint32
	deadline time.Time
	timer    *time.Timer
	done     chan struct{}
	reply    []byte // these two are guarded by channel.mu until done
	err      error
}

// Start sends a request. session is the encoded authentication token, or nil.
// Unless it fails, it must be followed by Wait.
func (c *Channel) Start(call *Call, req Request, session []byte, timeout time.Duration) error {
	if call.done == nil {
		call.done, call.timer = make(chan struct{}, 1), time.NewTimer(timeout)
	}
	call.channel, call.id, call.deadline = c, c.nextRequest(), time.Now().Add(timeout)
	call.reply, call.err = call.reply[:0], nil
	c.mu.Lock()
	c.pending[call.id] = call
	c.mu.Unlock()
	err := c.send("MSG", call.id, req, session, timeout)
	if err != nil {
		call.abandon()
	}
	return err
}

// Wait returns the reply, for Decode or Body. It is valid until the call is
// started again. Giving up does the channel no harm.
func (call *Call) Wait(ctx context.Context) ([]byte, error) {
	call.timer.Reset(time.Until(call.deadline))
	defer call.timer.Stop()
	var err error
	select {
	case <-call.done:
		return call.reply, call.err
	case <-call.timer.C:
		err = ErrTimeout
	case <-ctx.Done():
		err = ctx.Err()
	case <-call.channel.done:
		err = call.channel.Err()
	}
	if answered := call.abandon(); answered {
		return call.reply, call.err
	}
	return nil, err
}

// abandon takes the call off its channel, and reports whether the answer had
// come after all.
func (call *Call) abandon() (answered bool) {
	call.channel.mu.Lock()
	defer call.channel.mu.Unlock()
	delete(call.channel.pending, call.id)
	select {
	case <-call.done:
		return true
	default:
		return false
	}
}

// send writes a request in as many chunks as it needs.
func (c *Channel) send(kind string, id uint32, req Request, session []byte, timeout time.Duration) error {
	c.writeMu.Lock()
	defer c.writeMu.Unlock()
	c.mu.Lock()
	channelID, token, err := c.id, c.current, c.err
	c.mu.Unlock()
	if err != nil {
		return err
	}
	c.outMessage = req.append(c.outMessage[:0], session, id, timeout)
	message, room := c.outMessage, c.sendBuffer-messageHeaders-sequenceHeader-sealReserve
	if c.sendLimit > 0 && len(message) > c.sendLimit || c.sendChunks > 0 && (len(message)+room-1)/room > c.sendChunks {
		return ua.StatusBadRequestTooLarge
	}
	for len(message) > 0 {
		n, finality := len(message), byte('F')
		if n > room {
			n, finality = room, 'C'
		}
		chunk := append(append(c.outChunk[:0], kind...), finality, 0, 0, 0, 0)
		chunk = binary.LittleEndian.AppendUint32(chunk, channelID)
		chunk = binary.LittleEndian.AppendUint32(chunk, token.id)
		chunk = append(c.appendSequence(chunk, id), message[:n]...)
		if err := c.write(token.cipher, chunk, messageHeaders); err != nil {
			return err
		}
		message = message[n:]
	}
	return nil
}

// appendSequence needs writeMu.
func (c *Channel) appendSequence(chunk []byte, request uint32) []byte {
	if c.outSequence > wrapAfter {
		c.outSequence = 0
	}
	c.outSequence++
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(chunk, c.outSequence), request)
}

// write needs writeMu. A failure ends the channel, whose sequence it breaks.
func (c *Channel) write(cipher *cipher, chunk []byte, headers int) error {
	chunk, err := cipher.seal(chunk, headers)
	if err == nil {
		c.outChunk = chunk
		c.conn.SetWriteDeadline(time.Now().Add(c.config.Timeout))
		_, err = c.conn.Write(chunk)
	}
	if err != nil {
		c.Fail(err)
		return c.Err()
	}
	return nil
}

// receiveMessage adds a chunk to the reply that it is part of.
func (c *Channel) receiveMessage(chunk []byte) error {
	if len(chunk) < messageHeaders {
		return errNotOPCUA
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	token := c.current
	if id := binary.LittleEndian.Uint32(chunk[12:]); id != token.id && id == c.previous.id && c.previous.valid {
		token = c.previous
	}
	if !token.valid {
		return errForged
	}
	payload, err := token.cipher.unseal(chunk, messageHeaders)
	if err != nil {
		return err
	}
	if len(payload) < sequenceHeader {
		return errNotOPCUA
	}
	sequence := binary.LittleEndian.Uint32(payload)
	wrapped := c.inSequence >= wrapAfter && sequence < wrapBelow
	if token.cipher != nil && sequence != c.inSequence+1 && !wrapped {
		return errors.New("a message from the server was repeated or is missing")
	}
	c.inSequence, c.heard = sequence, time.Now()

	call, body := c.pending[binary.LittleEndian.Uint32(payload[4:])], payload[sequenceHeader:]
	switch {
	case call == nil:
		return nil
	case chunk[3] == 'A':
		call.err = decodeError(body)
	case len(call.reply)+len(body) > maxMessage:
		call.err = ua.StatusBadResponseTooLarge
	default:
		call.reply = append(call.reply, body...)
		if chunk[3] == 'C' {
			return nil
		}
	}
	delete(c.pending, call.id)
	call.done <- struct{}{}
	return nil
}
