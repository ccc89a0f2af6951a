package modbus

import (
	"cmp"
	"fmt"
	"maps"
	"net"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	schemeTCP        = "modbus+tcp"
	schemeSerial     = "modbus+rtu"
	schemeRTUOverTCP = "modbus+rtutcp"
)

// An endpoint is what the sources on one connection must agree on.
type endpoint struct {
	scheme   string // empty when the URL is wrong
	address  string // host:port, or the path of a serial port
	line     line   // on a network, zero unless the gateway's baud rate is given
	inFlight int
}

// A line is the settings of a serial line.
type line struct {
	baud     int
	parity   byte // 'N', 'E' or 'O'
	stopBits int
	rs485    bool
}

func (l line) String() string {
	if l.baud == 0 {
		return "no baud rate"
	}
	s := fmt.Sprintf("%d 8%c%d", l.baud, l.parity, l.stopBits)
	if l.rs485 {
		s += " with rs485"
	}
	return s
}

// carry is how long n bytes take on the line, or 0 if there is no line.
func (l line) carry(n int) time.Duration {
	if l.baud == 0 {
		return 0
	}
	bits := 1 + 8 + l.stopBits
	if l.parity != 'N' {
		bits++
	}
	return time.Duration(n*bits) * time.Second / time.Duration(l.baud)
}

// silence is the pause that parts two frames: 3.5 characters, and a fixed time
// above 19200 baud (Modbus over Serial Line 1.02, section 2.5.1.1).
func (l line) silence() time.Duration {
	if l.baud > 19200 {
		return 1750 * time.Microsecond
	}
	return l.carry(7) / 2
}

// endpoint reads the URL and the serial settings, and reports their faults.
func (d Device) endpoint(report func(key, problem string)) endpoint {
	const forms = "use modbus+tcp://HOST:PORT, modbus+rtu:///dev/PORT or modbus+rtutcp://HOST:PORT"
	refuse := func(problem string) endpoint {
		report("url", problem)
		return endpoint{}
	}
	// No message quotes the URL, which may hold a password.
	u, err := url.Parse(d.URL)
	if err != nil || u.Opaque != "" || u.Fragment != "" {
		return refuse("not a Modbus URL (" + forms + ")")
	}
	if u.User != nil {
		return refuse("Modbus has no user name or password (remove what comes before the @)")
	}
	e := endpoint{scheme: u.Scheme, inFlight: d.MaxInFlight}
	switch u.Scheme {
	case schemeSerial:
		if u.Host != "" || len(u.Path) < 2 {
			return refuse("a serial port needs its whole path, after three slashes, as in modbus+rtu:///dev/ttyUSB0")
		}
		e.address = path.Clean(u.Path)
	case schemeTCP, schemeRTUOverTCP:
		port, err := strconv.Atoi(cmp.Or(u.Port(), "502"))
		switch {
		case u.Hostname() == "":
			return refuse("the host is missing (" + forms + ")")
		case strings.Contains(u.Hostname(), ":") && !strings.HasPrefix(u.Host, "["):
			return refuse("the host has a colon in it (put an IPv6 address in brackets)")
		case err != nil || port < 1 || port > 65535:
			return refuse(fmt.Sprintf("%s is not a port (use 1 to 65535; Modbus is usually on 502)", u.Port()))
		case u.Path != "" && u.Path != "/":
			return refuse("nothing follows the port (give the unit number with the key unit)")
		}
		e.address = net.JoinHostPort(strings.ToLower(u.Hostname()), strconv.Itoa(port))
	default:
		return refuse(fmt.Sprintf("%q is not a Modbus scheme (%s)", u.Scheme, forms))
	}
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return refuse("cannot read what follows the ? (write it as ?baud=9600&parity=none)")
	}
	e.line = d.line(query, e.scheme == schemeSerial, report)
	return e
}

// line joins the serial settings of the keys, the URL and the defaults.
func (o Options) line(query url.Values, serial bool, report func(key, problem string)) line {
	given := false
	// setting returns one setting in the spelling that parse gives it, which is
	// "" for a wrong one.
	setting := func(key, own, fallback, choices string, parse func(string) string) string {
		value := ""
		take := func(place, text string) {
			given = true
			switch v := parse(strings.ToLower(text)); {
			case v == "":
				report(place, fmt.Sprintf("%s cannot be %q (%s)", key, text, choices))
			case value != "" && v != value:
				report(place, fmt.Sprintf("%s is given twice, as %s and as %s (keep one)", key, value, v))
			default:
				value = v
			}
		}
		for _, text := range query[key] {
			take("url", text)
		}
		delete(query, key)
		if own != "" {
			take(key, own)
		}
		return cmp.Or(value, fallback)
	}
	among := func(spellings map[string]string) func(string) string {
		return func(s string) string { return spellings[s] }
	}

	var l line
	l.baud, _ = strconv.Atoi(setting("baud", unlessZero(o.Baud), "19200", "use 50 to 4000000, such as 9600", func(s string) string {
		if n, err := strconv.Atoi(s); err == nil && n >= 50 && n <= 4_000_000 {
			return strconv.Itoa(n)
		}
		return ""
	}))
	l.parity = setting("parity", o.Parity, "E", `use "none", "even" or "odd"`,
		among(map[string]string{"none": "N", "n": "N", "even": "E", "e": "E", "odd": "O", "o": "O"}))[0]
	l.stopBits, _ = strconv.Atoi(setting("stop_bits", unlessZero(o.StopBits), "1", "use 1 or 2",
		among(map[string]string{"1": "1", "2": "2"})))
	setting("data_bits", unlessZero(o.DataBits), "8", "RTU needs 8; 7 is for Modbus ASCII, which is not supported",
		among(map[string]string{"8": "8"}))
	l.rs485 = setting("rs485", unlessZero(o.RS485), "false", "use true or false",
		among(map[string]string{"true": "true", "1": "true", "false": "false", "0": "false"})) == "true"

	for _, key := range slices.Sorted(maps.Keys(query)) {
		report("url", fmt.Sprintf("%q is not a URL parameter (use baud, parity, stop_bits, data_bits or rs485)", key))
	}
	if !serial && l.rs485 {
		report("rs485", "only a serial port of this machine has an RS-485 mode (remove the setting)")
	}
	if !serial && !given {
		return line{}
	}
	return l
}

// unlessZero writes a key's value, or "" for a key that is not given.
func unlessZero[T int | bool](v T) string {
	var zero T
	if v == zero {
		return ""
	}
	return fmt.Sprint(v)
}

// conflict says how e differs from the endpoint of an earlier source at the
// same address. The problem is empty when they agree.
func (e endpoint) conflict(first endpoint) (key, problem string) {
	var here, there any
	switch {
	case e.scheme != first.scheme:
		key, here, there = "url", e.scheme, first.scheme
	case e.line.baud != first.line.baud:
		key, here, there = "baud", e.line, first.line
	case e.line.parity != first.line.parity:
		key, here, there = "parity", e.line, first.line
	case e.line.stopBits != first.line.stopBits:
		key, here, there = "stop_bits", e.line, first.line
	case e.line.rs485 != first.line.rs485:
		key, here, there = "rs485", e.line, first.line
	case e.inFlight != first.inFlight:
		key, here, there = "max_in_flight", e.inFlight, first.inFlight
	default:
		return "", ""
	}
	return key, fmt.Sprintf("%s has %v here but %v in an earlier source (they share one connection: give each the same %s)", e.address, here, there, key)
}
