package modbus

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// problems collects what a check reports, a line each.
type problems []string

func (p *problems) report(key, problem string) { *p = append(*p, key+": "+problem) }

func (p *problems) reportAt(device int, key, problem string) {
	p.report(fmt.Sprint(device, " ", key), problem)
}

// expect wants one problem that matches a pattern, in which * is any text, or
// for an empty pattern none.
func (p problems) expect(t *testing.T, pattern string) {
	t.Helper()
	start, part, _ := strings.Cut(pattern, "*")
	if pattern == "" && len(p) > 0 || pattern != "" && (len(p) != 1 || !strings.HasPrefix(p[0], start) || !strings.Contains(p[0], part)) {
		t.Errorf("problems %q, want %q", p, pattern)
	}
}

func TestAddresses(t *testing.T) {
	for _, tt := range []struct {
		addressing string
		tag        Tag
		want       string
	}{
		{"", Tag{Holding: new(40001)}, "holding 40001"},
		{"wire", Tag{Coil: new(0)}, "coil 0"},
		{"1-based", Tag{Input: new(1)}, "input 0"},
		{"1-based", Tag{Holding: new(65536)}, "holding 65535"},
		{"1-based", Tag{Register: new(40001)}, "holding 0"},
		{"manual", Tag{Holding: new(40001)}, "holding 0"},
		{"manual", Tag{Input: new(300101)}, "input 100"},
		{"manual", Tag{Discrete: new(10002)}, "discrete 1"},
		{"manual", Tag{Coil: new(20000)}, "coil 19999"},
		{"", Tag{Register: new(1)}, "coil 0"},
		{"", Tag{Register: new(10001)}, "discrete 0"},
		{"", Tag{Register: new(100001)}, "discrete 0"},
		{"", Tag{Register: new(39999)}, "input 9998"},
		{"", Tag{Register: new(400001)}, "holding 0"},
		{"", Tag{Register: new(465536)}, "holding 65535"},
	} {
		var p problems
		if got := tt.tag.point(Options{Addressing: tt.addressing}, p.report).place.String(); got != tt.want || p != nil {
			t.Errorf("got %s with problems %q, want %s", got, p, tt.want)
		}
	}
}

func TestWrongTags(t *testing.T) {
	for _, tt := range []struct {
		options Options
		tag     Tag
		want    string
	}{
		{Options{}, Tag{Type: "int16"}, ": the address is missing"},
		{Options{}, Tag{Holding: new(1), Input: new(1)}, "input: *both holding and input"},
		{Options{}, holding(-1, ""), "holding: *use 0 to 65535"},
		{Options{}, holding(65536, ""), "holding: *use 0 to 65535"},
		{Options{}, holding(65535, "float32"), "holding: *past the last register"},
		{Options{}, holding(65533, "int64"), "holding: *past the last register"},
		{Options{}, holding(400001, ""), "holding: *write register = 400001"},
		{Options{Addressing: "1-based"}, holding(0, ""), "holding: *use 1 to 65536"},
		{Options{Addressing: "manual"}, holding(30001, ""), "holding: *start at 40001 or 400001"},
		{Options{}, Tag{Register: new(40000)}, "register: 40000 is not"},
		{Options{}, Tag{Register: new(20001)}, "register: 20001 is not"},
		{Options{}, Tag{Register: new(465537)}, "register: 465537 is not"},
		{Options{}, holding(0, "int"), "type: *use int16"},
		{Options{}, Tag{Holding: new(0), Type: "f23", Bit: new(20), Missing: []float64{0.5}}, "type: "},
		{Options{MaxRegisters: 1}, holding(0, "float32"), "type: *max_registers"},
		{Options{}, Tag{Holding: new(0), Order: "ACBD"}, "order: "},
		{Options{}, Tag{Holding: new(0), Bit: new(16)}, "bit: *0 to 15"},
		{Options{}, Tag{Holding: new(0), Type: "float32", Bit: new(0)}, "bit: "},
		{Options{}, Tag{Holding: new(0), Missing: []float64{65536}}, "missing: "},
		{Options{}, Tag{Holding: new(0), Missing: []float64{3276.7}}, "missing: *before any scale"},
		{Options{}, Tag{Coil: new(0), Type: "float32"}, "type: "},
		{Options{}, Tag{Coil: new(0), Bit: new(0)}, "bit: "},
		{Options{}, Tag{Register: new(100), Type: "float32"}, "type: *holding = "},
	} {
		var p problems
		tt.tag.Check(tt.options, p.report)
		p.expect(t, tt.want)
	}
}

func TestModulus(t *testing.T) {
	for _, tt := range []struct {
		tag  Tag
		want float64
	}{
		{holding(0, ""), 65536},
		{holding(0, "int32"), 4294967296},
		{Tag{Register: new(30001), Type: "uint64"}, 18446744073709551616},
		{holding(0, "float32"), 0},
		{Tag{Holding: new(0), Bit: new(1)}, 0},
		{Tag{Coil: new(0)}, 0},
		{Tag{}, 0},
	} {
		if got := tt.tag.Modulus(); got != tt.want {
			t.Errorf("%+v: %v, want %v", tt.tag, got, tt.want)
		}
	}
}

func TestURLs(t *testing.T) {
	for url, want := range map[string]string{
		"modbus+tcp://LocalHost":                                    "localhost:502, no baud rate",
		"modbus+tcp://[::1]:1502/":                                  "[::1]:1502, no baud rate",
		"modbus+rtutcp://127.0.0.1:4001?baud=9600":                  "127.0.0.1:4001, 9600 8E1",
		"modbus+rtu:///dev/ttyUSB0":                                 "/dev/ttyUSB0, 19200 8E1",
		"modbus+rtu:///dev/serial/by-path/usb-0:1.2:1.0-port0":      "/dev/serial/by-path/usb-0:1.2:1.0-port0, 19200 8E1",
		"modbus+rtu:///dev/ttyS1?baud=9600&parity=N&stop_bits=2":    "/dev/ttyS1, 9600 8N2",
		"modbus+rtu:///dev/ttyS1?parity=odd&data_bits=8&rs485=true": "/dev/ttyS1, 19200 8O1 with rs485",
	} {
		var p problems
		e := Device{URL: url}.endpoint(p.report)
		if got := fmt.Sprint(e.address, ", ", e.line); got != want || p != nil {
			t.Errorf("%s: %s with problems %q, want %s", url, got, p, want)
		}
	}
}

func TestWrongDevices(t *testing.T) {
	const tcp, serial = "modbus+tcp://127.0.0.1", "modbus+rtu:///dev/ttyS1"
	for _, tt := range []struct {
		url     string
		options Options
		want    string
	}{
		{tcp, Options{Unit: 0}, ""},
		{serial + "?parity=N", Options{Unit: 1, Parity: "none"}, ""},
		{"127.0.0.1:502", Options{}, "url: *modbus+tcp://HOST:PORT"},
		{"modbus://127.0.0.1", Options{}, "url: *modbus+tcp://HOST:PORT"},
		{"modbus+tcp://:502", Options{}, "url: the host is missing"},
		{tcp + ":70000", Options{}, "url: 70000 is not a port"},
		{tcp + "/3", Options{}, "url: *the key unit"},
		{"modbus+tcp://user:secret@127.0.0.1", Options{}, "url: Modbus has no user name"},
		{"modbus+rtu://dev/ttyS1", Options{}, "url: *three slashes"},
		{serial + "?speed=9600", Options{Unit: 1}, `url: "speed" is not`},
		{serial + "?baud=fast", Options{Unit: 1}, "url: baud cannot be"},
		{serial + "?baud=9600", Options{Unit: 1, Baud: 19200}, "baud: *given twice"},
		{serial, Options{Unit: 1, Parity: "0"}, "parity: "},
		{serial, Options{Unit: 1, StopBits: 3}, "stop_bits: "},
		{serial, Options{Unit: 1, DataBits: 7}, "data_bits: *ASCII"},
		{serial, Options{Unit: 0}, "unit: *broadcast"},
		{serial, Options{Unit: 1, MaxInFlight: 2}, "max_in_flight: "},
		{tcp, Options{Unit: 256}, "unit: "},
		{tcp, Options{RS485: true}, "rs485: "},
		{tcp, Options{Addressing: "modicon"}, "addressing: "},
		{tcp, Options{ByteOrder: "little"}, "order: "},
		{tcp, Options{MaxRegisters: 126}, "max_registers: "},
		{tcp, Options{MaxGap: -1}, "max_gap: "},
		{tcp, Options{ConnectPause: time.Hour}, "connect_pause: "},
		{tcp, Options{MaxInFlight: 2, RequestGap: time.Second}, "max_in_flight: "},
	} {
		var p problems
		d := Device{URL: tt.url, Options: tt.options}
		d.Check(p.report)
		p.expect(t, tt.want)
		if _, err := NewPool().Open(d); (err == nil) != (tt.want == "") {
			t.Errorf("%s: Open gave error %v", tt.url, err)
		}
	}
}

func TestSharedSettingsMustAgree(t *testing.T) {
	for _, tt := range []struct{ first, second, want string }{
		{"modbus+rtu:///dev/ttyS1", "modbus+rtu:///dev/ttyS1?baud=19200", ""},
		{"modbus+rtu:///dev/ttyS1", "modbus+rtu:///dev/ttyS2?baud=9600", ""},
		{"modbus+rtu:///dev/ttyS1?baud=9600", "modbus+rtu:///dev//ttyS1", "1 baud: *19200 8E1 here but 9600 8E1"},
		{"modbus+rtu:///dev/ttyS1", "modbus+rtu:///dev/ttyS1?parity=none", "1 parity: "},
		{"modbus+tcp://127.0.0.1", "modbus+rtutcp://127.0.0.1:502", "1 url: "},
	} {
		var errs, warnings problems
		first, second := device(tt.first, 0, holding(0, "")), device(tt.second, 0, holding(0, ""))
		CheckBuses([]Device{first, second}, errs.reportAt, warnings.reportAt)
		errs.expect(t, tt.want)
		warnings.expect(t, "")

		pool := NewPool()
		open(t, pool, first)
		if _, err := pool.Open(second); (err == nil) != (tt.want == "") {
			t.Errorf("%s: Open gave error %v", tt.second, err)
		}
	}
}

// Ten registers at 9600 8N1 take 8 + 25 bytes and two silences of 3.5: 40
// characters of 10 bits, or 41.7 ms.
func TestRatesMustFitTheLine(t *testing.T) {
	const line = "?baud=9600&parity=none"
	for _, tt := range []struct {
		url      string
		units    int
		interval time.Duration
		want     string
	}{
		{"modbus+rtu:///dev/ttyS1" + line, 1, 42 * time.Millisecond, ""},
		{"modbus+rtu:///dev/ttyS1" + line, 1, 20 * time.Millisecond, `0 interval: the polls need 208% *interval = "60ms" would fit`},
		{"modbus+rtu:///dev/ttyS1" + line, 2, 100 * time.Millisecond, ""},
		{"modbus+rtutcp://127.0.0.1" + line, 3, 100 * time.Millisecond, `0 interval: the polls need 125% *"160ms" for each of its 3 sources`},
		{"modbus+tcp://127.0.0.1", 100, 20 * time.Millisecond, ""},
	} {
		var devices []Device
		for unit := range tt.units {
			d := onUnit(unit+1, device(tt.url, 0, floats(5)...))
			d.Interval = tt.interval
			devices = append(devices, d)
		}
		var errs, warnings problems
		CheckBuses(devices, errs.reportAt, warnings.reportAt)
		errs.expect(t, "")
		warnings.expect(t, tt.want)
	}
}
