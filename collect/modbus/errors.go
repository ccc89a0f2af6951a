package modbus

import (
	"errors"
	"fmt"
	"net"
	"os"
)

// Faults of one request. The connection outlives them.
var (
	errSilent  = errors.New("no reply")
	errGarbled = errors.New("the reply is garbled")
	errMisfit  = errors.New("the reply does not fit the request")
)

// An exception is a device's or a gateway's answer that it will not give data.
type exception byte

const (
	illegalFunction exception = 1
	illegalAddress  exception = 2
	illegalValue    exception = 3
	deviceFailure   exception = 4
	deviceBusy      exception = 6
	noPath          exception = 10
	noAnswer        exception = 11
)

func (e exception) Error() string {
	switch e {
	case illegalFunction:
		return "device says illegal function"
	case illegalAddress:
		return "device says illegal address"
	case illegalValue:
		return "device says illegal value"
	case deviceFailure:
		return "device says it failed to read"
	case deviceBusy:
		return "device says it is busy"
	case noPath:
		return "gateway says it has no path to the unit"
	case noAnswer:
		return "gateway says the unit does not answer"
	}
	return fmt.Sprintf("device says exception %d", byte(e))
}

// ofGateway reports whether the exception means that the unit was not reached.
func (e exception) ofGateway() bool { return e == noPath || e == noAnswer }

// ofRange reports whether a request for fewer addresses might be answered.
// Devices differ in which of these they give for an address that they lack.
func (e exception) ofRange() bool {
	return e == illegalAddress || e == illegalValue || e == deviceFailure
}

// A refusal is an exception and the error made of it for one tag.
type refusal struct {
	code exception
	err  error
}

// refused returns the field's error for an exception, the same value each time.
func (f *field) refused(code exception, o *Options) error {
	if f.refusal == nil || f.refusal.code != code {
		hint := ""
		switch code {
		case illegalAddress, illegalValue:
			hint = " (" + f.hint(*o) + ")"
		case illegalFunction:
			hint = " (is the value in another table: holding, input, coil or discrete?)"
		case deviceBusy:
			hint = " (try a longer interval, or request_gap)"
		}
		f.refusal = &refusal{code, fmt.Errorf("%v: %w%s", f.place, code, hint)}
	}
	return f.refusal.err
}

// A lostError is the end of a connection that was open.
type lostError struct{ cause error }

func (e lostError) Error() string { return "connection lost: " + e.cause.Error() }
func (e lostError) Unwrap() error { return e.cause }

// bare strips an I/O error of its operation and addresses. The local port in
// them would make one lasting fault read differently each time.
func bare(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	if call, ok := errors.AsType[*os.SyscallError](err); ok {
		return call.Err
	}
	if path, ok := errors.AsType[*os.PathError](err); ok {
		return path.Err
	}
	return err
}

// explain turns the fault of a request into the error of the source, the same
// value for as long as the fault repeats.
func (s *Source) explain(cause error) error {
	if cause == s.cause {
		return s.explained
	}
	hint := ""
	e := s.bus.endpoint
	switch code, _ := cause.(exception); {
	case cause == errSilent && e.scheme == schemeSerial:
		hint = fmt.Sprintf(" within %v (check the unit number, the wiring, and that the device uses %v)", s.call.timeout, e.line)
	case cause == errSilent:
		hint = fmt.Sprintf(" within %v (check the unit number, and that the device speaks %s)", s.call.timeout, e.scheme)
	case cause == errGarbled && e.scheme == schemeSerial:
		hint = fmt.Sprintf(" (check the wiring, that the device uses %v, and that no two units share a number)", e.line)
	case cause == errGarbled:
		hint = " (check the gateway's serial settings, and that it passes RTU frames through)"
	case code.ofGateway():
		hint = " (check the unit number, and the wiring behind the gateway)"
	}
	s.cause, s.explained = cause, fmt.Errorf("%s unit %d: %w%s", e.address, s.call.unit.id, cause, hint)
	return s.explained
}
