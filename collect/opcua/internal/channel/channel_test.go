package channel

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"
)

const (
	longEnough = time.Minute

	// goodHeader is a ResponseHeader with nothing in it.
	goodHeader = "timetime" + "hand" + "\x00\x00\x00\x00" + "\x00" + "\xff\xff\xff\xff" + "\x00\x00\x00"
	readReply  = "\x01\x00\x7a\x02" + goodHeader
)

func le32(n uint32) string { return string(binary.LittleEndian.AppendUint32(nil, n)) }

func chunk(kind, body string) string { return kind + le32(uint32(8+len(body))) + body }

// message is a chunk of channel 1 and token 1, in answer to the given request.
func message(kind string, request uint32, body string) string {
	return chunk(kind, le32(1)+le32(1)+le32(0)+le32(request)+body)
}

// A script is a server that answers the nth chunk that it gets with reply(n).
func script(t *testing.T, reply func(n uint32, got []byte) string) Config {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	go func() {
		conn, err := l.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		buffer := make([]byte, maxBuffer)
		for n := uint32(0); ; n++ {
			if _, err := io.ReadFull(conn, buffer[:8]); err != nil {
				return
			}
			size := binary.LittleEndian.Uint32(buffer[4:])
			if _, err := io.ReadFull(conn, buffer[8:size]); err != nil {
				return
			}
			conn.Write(append(buffer[:0], reply(n, buffer[:size])...))
		}
	}()
	return Config{
		Address: l.Addr().String(), Timeout: longEnough, Patience: longEnough, Lifetime: time.Hour,
		Policy: ua.SecurityPolicyURINone, Mode: ua.MessageSecurityModeNone,
	}
}

// opened returns a channel to a script that takes messages of up to 20,000
// bytes. The first call is request 2, and its first chunk is the script's second.
func opened(t *testing.T, reply func(n uint32, got []byte) string) *Channel {
	c, err := Dial(t.Context(), script(t, func(n uint32, got []byte) string {
		switch n {
		case 0:
			return chunk("ACKF", le32(0)+le32(8192)+le32(8192)+le32(20_000)+le32(0))
		case 1:
			return chunk("OPNF", le32(1)+strings.Repeat("\xff", 12)+le32(1)+le32(1)+
				"\x01\x00\xc1\x01"+goodHeader+le32(0)+le32(1)+le32(1)+"timetime"+le32(3_600_000)+le32(0))
		}
		return reply(n, got)
	}))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func exchange(c *Channel, call *Call, body []byte, timeout time.Duration) ([]byte, error) {
	if err := c.Start(call, Request{631, body}, nil, timeout); err != nil {
		return nil, err
	}
	return call.Wait(context.Background())
}

func TestWhatIsNotAnOPCUAServerIsNamed(t *testing.T) {
	for greeting, want := range map[string]string{
		"HTTP/1.1 400 Bad Request\r\n\r\n":                  "not OPC UA",
		chunk("ACKF", "short"):                              "not OPC UA",
		chunk("ACKF", strings.Repeat("\x00", 20)):           "not OPC UA",
		chunk("ERRF", le32(0x80830000)+le32(7)+"no\npath"):  `BadTCPEndpointURLInvalid (0x80830000): "no\npath"`,
		chunk("ERRF", le32(0x807D0000)+le32(0xfffffff0)+""): "BadTCPServerTooBusy",
	} {
		_, err := Dial(t.Context(), script(t, func(uint32, []byte) string { return greeting }))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", greeting, err, want)
		}
	}
}

func TestALateReplyIsNotTakenForTheNext(t *testing.T) {
	c := opened(t, func(n uint32, _ []byte) string {
		if n != 3 {
			return ""
		}
		return message("MSGC", 3, "in ") + message("MSGF", 2, "late") + message("MSGF", 3, "time")
	})
	var call Call
	if _, err := exchange(c, &call, nil, time.Millisecond); err != ErrTimeout {
		t.Fatalf("got %v, want a timeout", err)
	}
	if reply, err := exchange(c, &call, nil, longEnough); string(reply) != "in time" || err != nil {
		t.Errorf("got %q and %v", reply, err)
	}
	if len(c.pending) != 0 {
		t.Errorf("%d calls are still remembered", len(c.pending))
	}
}

func TestAnAbortedOrOversizeMessageCostsOnlyItsCall(t *testing.T) {
	c := opened(t, func(n uint32, got []byte) string {
		switch request := binary.LittleEndian.Uint32(got[20:]); n {
		case 2:
			return message("MSGC", request, "begun") + message("MSGA", request, le32(0x80030000)+le32(0))
		case 3:
			return strings.Repeat(message("MSGC", request, strings.Repeat("x", 60_000)), 300)
		default:
			return message("MSGF", request, "fine")
		}
	})
	var call Call
	for _, step := range []struct {
		size int
		want error
	}{{0, ua.StatusBadOutOfMemory}, {0, ua.StatusBadResponseTooLarge}, {20_000, ua.StatusBadRequestTooLarge}, {0, nil}} {
		if _, err := exchange(c, &call, make([]byte, step.size), longEnough); err != step.want {
			t.Errorf("got %v, want %v", err, step.want)
		}
	}
}

func TestAMalformedChunkEndsTheChannelNotTheProcess(t *testing.T) {
	for _, reply := range []string{
		chunk("MSGF", ""), chunk("MSGF", le32(1)+le32(1)+"abc"), chunk("XYZF", ""), "MSGF" + le32(4), "MSGF" + le32(1<<31),
		chunk("OPNF", ""), chunk("OPNF", le32(1)+le32(0xfffffff0)), chunk("OPNF", le32(1)+strings.Repeat("\xff", 12)+le32(1)+le32(1)),
	} {
		c := opened(t, func(uint32, []byte) string { return reply })
		if _, err := exchange(c, new(Call), nil, longEnough); err == nil || err == ErrTimeout || c.Err() == nil {
			t.Errorf("%q: got %v, and the channel's error is %v", reply, err, c.Err())
		}
	}
}

func TestAPanicInTheCodecIsAnError(t *testing.T) {
	// An array of -2 Doubles makes gopcua panic.
	_, err := Decode[ua.ReadResponse]([]byte(readReply + le32(1) + "\x01\x8b" + le32(0xfffffffe)))
	if !errors.Is(err, ErrMalformed) || !strings.Contains(err.Error(), "negative len") {
		t.Errorf("got %v", err)
	}
}

func TestAnArrayLongerThanItsMessageIsRefusedUnallocated(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := Decode[ua.GetEndpointsResponse]([]byte("\x01\x00\xaf\x01" + goodHeader + le32(100_000_000)))
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, ErrMalformed) || allocated > 10<<20 {
		t.Errorf("got %v after allocating %d bytes", err, allocated)
	}
}

func TestACallAllocatesNothing(t *testing.T) {
	const runs = 200
	replies := make([]string, runs+10)
	for n := range replies {
		replies[n] = message("MSGF", uint32(n), readReply)
	}
	c := opened(t, func(n uint32, _ []byte) string { return replies[n] })
	var call Call
	body := make([]byte, 5000)
	if allocations := testing.AllocsPerRun(runs, func() {
		reply, err := exchange(c, &call, body, longEnough)
		if _, bad := Body(reply, 634); err != nil || bad != nil {
			t.Fatal(err, bad)
		}
	}); allocations != 0 {
		t.Errorf("%v allocations in a call", allocations)
	}
}

// cipherPair returns the two ends of a token.
func cipherPair(t *testing.T, encrypts bool) (ours, theirs *cipher) {
	a, b := []byte(strings.Repeat("a", 32)), []byte(strings.Repeat("b", 32))
	end := func(local, remote []byte) *cipher {
		algorithm, err := uapolicy.Symmetric(ua.SecurityPolicyURIBasic256Sha256, local, remote)
		if err != nil {
			t.Fatal(err)
		}
		return &cipher{EncryptionAlgorithm: algorithm, encrypts: encrypts}
	}
	return end(a, b), end(b, a)
}

func TestAChangedCutOrRepeatedChunkIsRefused(t *testing.T) {
	for _, encrypts := range []bool{false, true} {
		ours, theirs := cipherPair(t, encrypts)
		sealed := func(sequence uint32, body string) []byte {
			b, err := theirs.seal([]byte(chunk("MSGF", le32(1)+le32(1)+le32(sequence)+le32(2)+body)), messageHeaders)
			if err != nil || strings.Contains(string(b), "wind") == encrypts {
				t.Fatalf("encrypts is %v: got %q and %v", encrypts, b, err)
			}
			return b
		}
		receive := func(after uint32, b []byte) (string, error) {
			call := &Call{id: 2, done: make(chan struct{}, 1)}
			c := &Channel{inSequence: after, current: token{1, ours, true}, pending: map[uint32]*Call{2: call}}
			err := c.receiveMessage(slices.Clone(b))
			return string(call.reply), err
		}
		for padding := range 16 {
			body := "wind" + strings.Repeat(".", padding)
			if got, err := receive(6, sealed(7, body)); got != body || err != nil {
				t.Errorf("got %q and %v, want %q", got, err, body)
			}
		}
		if _, err := receive(4_294_966_272, sealed(1, "wind")); err != nil {
			t.Errorf("a sequence number that wraps: %v", err)
		}

		good := sealed(7, "wind")
		refused := func(what string, after uint32, b []byte) {
			if got, err := receive(after, b); got != "" || err == nil {
				t.Errorf("%s: got %q and %v", what, got, err)
			}
		}
		refused("repeated", 7, good)
		refused("after a missing one", 5, good)
		refused("not secured", 6, []byte(chunk("MSGF", le32(1)+le32(1)+le32(7)+le32(2)+strings.Repeat("wind", 30))))
		for i := range good {
			changed := slices.Clone(good)
			changed[i] ^= 1
			refused("changed", 6, changed)
			refused("cut", 6, good[:i])
		}
	}
}
