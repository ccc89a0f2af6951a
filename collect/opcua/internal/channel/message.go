package channel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"time"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"
)

// ErrMalformed means that a reply could not be decoded.
var ErrMalformed = errors.New("the server's answer is malformed")

// A Request is a service request, encoded but for its header.
type Request struct {
	Service uint16
	body    []byte
}

// Encode prepares a request for sending any number of times. It overwrites the
// request's header.
func Encode(req ua.Request) (Request, error) {
	req.SetHeader(nil) // which gopcua encodes as nothing
	body, err := ua.Encode(req)
	return Request{ua.ServiceTypeID(req), body}, err
}

// append adds the request with its header (OPC 10000-4, RequestHeader) to b.
func (r Request) append(b, session []byte, handle uint32, timeout time.Duration) []byte {
	const ticksAt1970 = 116444736000000000 // of 100 ns, since 1601
	le := binary.LittleEndian
	b = le.AppendUint16(append(b, byte(ua.NodeIDTypeFourByte), 0), r.Service)
	if b = append(b, session...); session == nil {
		b = append(b, 0, 0) // the null node id
	}
	b = le.AppendUint64(b, uint64(time.Now().UnixMicro()*10+ticksAt1970))
	b = le.AppendUint32(b, handle)
	b = append(b, 0, 0, 0, 0, 0xff, 0xff, 0xff, 0xff) // no diagnostics, no audit entry
	b = le.AppendUint32(b, uint32(timeout.Milliseconds()))
	b = append(b, 0, 0, 0) // no additional header
	return append(b, r.body...)
}

// Decode returns a reply as the response type R, or the status with which the
// service failed. Byte strings in the response point into the reply.
func Decode[R any](reply []byte) (*R, error) {
	resp := new(R)
	if _, err := Body(reply, ua.ServiceTypeID(resp)); err != nil {
		return nil, err
	}
	err := Guard(func() error {
		n, err := new(ua.NodeID).Decode(reply)
		if err == nil {
			_, err = decode(reply[n:], reflect.ValueOf(resp).Elem())
		}
		if err != nil {
			return fmt.Errorf("%w: %v", ErrMalformed, err)
		}
		return nil
	})
	return resp, err
}

// decode is ua.Decode with the lengths of arrays checked first. gopcua allocates
// whatever a length says, and running out of memory cannot be recovered from.
func decode(b []byte, v reflect.Value) (n int, err error) {
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	target := v.Addr().Interface()
	_, own := target.(ua.BinaryDecoder)
	var parts int
	var part func(int) reflect.Value
	switch {
	case !own && v.Kind() == reflect.Struct && v.Type() != reflect.TypeFor[time.Time]():
		parts, part = v.NumField(), v.Field
	case !own && v.Kind() == reflect.Slice && v.Type().Elem().Kind() != reflect.Uint8:
		header := ua.NewBuffer(b)
		if parts = max(int(header.ReadInt32()), 0); header.Error() != nil || parts > header.Len() {
			return 0, io.ErrUnexpectedEOF
		}
		v.Set(reflect.MakeSlice(v.Type(), parts, parts))
		n, part = header.Pos(), v.Index
	default:
		return ua.Decode(b, target)
	}
	for i := 0; i < parts && err == nil; i++ {
		var used int
		used, err = decode(b[n:], part(i))
		n += used
	}
	return n, err
}

// Body returns what follows the header in a reply of the given type, or the
// status with which the service failed.
func Body(reply []byte, service uint16) ([]byte, error) {
	have, body, err := splitResponse(reply)
	if err == nil && have != uint32(service) {
		return nil, fmt.Errorf("%w: it is of type %d, not %d", ErrMalformed, have, service)
	}
	return body, err
}

// splitResponse reads a reply's type and header (OPC 10000-4, ResponseHeader).
// The usual header, without diagnostics, costs no allocation.
func splitResponse(reply []byte) (service uint32, body []byte, err error) {
	var status ua.StatusCode
	if len(reply) >= 28 && string(reply[:2]) == "\x01\x00" &&
		(string(reply[20:28]) == "\x00\xff\xff\xff\xff\x00\x00\x00" || string(reply[20:28]) == "\x00\x00\x00\x00\x00\x00\x00\x00") {
		service, body = uint32(binary.LittleEndian.Uint16(reply[2:])), reply[28:]
		status = ua.StatusCode(binary.LittleEndian.Uint32(reply[16:]))
	} else if service, status, body, err = splitAnyResponse(reply); err != nil {
		return 0, nil, err
	}
	if !Good(status) || service == id.ServiceFault_Encoding_DefaultBinary {
		return 0, nil, status
	}
	return service, body, nil
}

func splitAnyResponse(reply []byte) (service uint32, status ua.StatusCode, body []byte, err error) {
	err = Guard(func() error {
		var kind ua.NodeID
		b := ua.NewBuffer(reply)
		b.ReadStruct(&kind)
		b.ReadN(12) // time and handle
		service, status = kind.IntID(), ua.StatusCode(b.ReadUint32())
		b.ReadStruct(new(ua.DiagnosticInfo))
		for n := b.ReadInt32(); n > 0 && b.Error() == nil; n-- {
			b.ReadBytes() // the string table
		}
		b.ReadStruct(new(ua.ExtensionObject))
		if body = b.Bytes(); b.Error() != nil {
			return ErrMalformed
		}
		return nil
	})
	return service, status, body, err
}

// Good reports whether a status has the severity Good, whatever its other bits.
func Good(status ua.StatusCode) bool { return status>>30 == 0 }

// Guard runs f, and turns a panic into ErrMalformed: gopcua's decoders trust
// the lengths that they read.
func Guard(f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%w: %v", ErrMalformed, p)
		}
	}()
	return f()
}

// decodeError reads the status and reason with which a server gives up on a
// connection or a message.
func decodeError(body []byte) error {
	b := ua.NewBuffer(body)
	status := ua.StatusCode(b.ReadUint32())
	if b.Error() != nil {
		return ErrMalformed
	}
	// The length is checked here because it can overflow an int.
	if n, rest := b.ReadInt32(), b.Bytes(); n > 0 && int(n) <= len(rest) {
		return &Refusal{status, strings.TrimSpace(string(rest[:n]))}
	}
	return status
}

// A Refusal is a status that came with the server's own words.
type Refusal struct {
	Status ua.StatusCode
	Reason string
}

func (r *Refusal) Error() string { return fmt.Sprintf("%v: %.200q", r.Status, r.Reason) }
func (r *Refusal) Unwrap() error { return r.Status }
