// Package modbus reads Modbus devices over TCP, a serial line, or RTU frames
// carried on TCP. It implements functions 1 to 4 and nothing that writes.
package modbus

import (
	"fmt"
	"strings"
	"time"
)

// mostRegisters is the protocol's limit for one request. For bits it is 16 times
// as many.
const mostRegisters = 125

const (
	longestWait  = time.Minute // for connect_pause and request_gap
	mostInFlight = 256
)

// The ways in which a source may number its addresses.
const (
	wire     = "wire"
	oneBased = "1-based"
	manual   = "manual"
)

// Options are the Modbus keys of a [[source]].
type Options struct {
	Unit       int    `toml:"unit"`
	Addressing string `toml:"addressing"` // "wire" when empty
	ByteOrder  string `toml:"order"`      // for tags that give none

	// The serial line. What is zero comes from the URL, or else is 19200 8E1.
	Baud     int    `toml:"baud"`
	Parity   string `toml:"parity"`
	StopBits int    `toml:"stop_bits"`
	DataBits int    `toml:"data_bits"`
	RS485    bool   `toml:"rs485"` // have the kernel switch the transmitter

	// Workarounds, each off when zero.
	ConnectPause time.Duration `toml:"connect_pause"`
	RequestGap   time.Duration `toml:"request_gap"`
	MaxRegisters int           `toml:"max_registers"`
	MaxGap       int           `toml:"max_gap"`
	MaxInFlight  int           `toml:"max_in_flight"`
}

// DefaultOptions returns the options of a source that sets none.
func DefaultOptions() Options { return Options{Unit: 1} }

func (o Options) addressing() string {
	if o.Addressing == "" {
		return wire
	}
	return strings.ToLower(o.Addressing)
}

// A Device is all that is needed to read one unit.
type Device struct {
	URL      string
	Interval time.Duration
	Timeout  time.Duration
	Options
	Tags []Tag
}

// Check reports what is wrong with the URL and the options. It leaves the tags
// to Tag.Check.
func (d Device) Check(report func(key, problem string)) {
	e := d.endpoint(report)
	switch {
	case d.Unit < 0 || d.Unit > 255:
		report("unit", fmt.Sprintf("%d is not a unit number (use 1 to 247; over TCP also 0 or 255)", d.Unit))
	case d.Unit == 0 && (e.scheme == schemeSerial || e.scheme == schemeRTUOverTCP):
		report("unit", "0 is the broadcast address of a serial bus, which no unit answers (use 1 to 247)")
	}
	if a := d.addressing(); a != wire && a != oneBased && a != manual {
		report("addressing", fmt.Sprintf("%q is not a way of numbering (use %q, %q or %q)", d.Addressing, wire, oneBased, manual))
	}
	if _, err := parseOrder(d.ByteOrder); err != nil {
		report("order", err.Error())
	}
	checkWait := func(key string, wait time.Duration) {
		if wait < 0 || wait > longestWait {
			report(key, fmt.Sprintf("%v is out of range (use 0s to 1m)", wait))
		}
	}
	checkWait("connect_pause", d.ConnectPause)
	checkWait("request_gap", d.RequestGap)
	checkCount := func(key string, n, least, most int) {
		if n < 0 || n > most {
			report(key, fmt.Sprintf("%d is out of range (use %d to %d)", n, least, most))
		}
	}
	checkCount("max_registers", d.MaxRegisters, 1, mostRegisters)
	checkCount("max_gap", d.MaxGap, 0, mostRegisters)
	checkCount("max_in_flight", d.MaxInFlight, 1, mostInFlight)
	switch {
	case d.MaxInFlight <= 1:
	case e.scheme == schemeSerial || e.scheme == schemeRTUOverTCP:
		report("max_in_flight", "RTU carries one request at a time (remove the key)")
	case d.RequestGap > 0:
		report("max_in_flight", "requests cannot both overlap and keep a request_gap (remove one of the two)")
	}
}
