package probe

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/collect"
	"windedge/collect/modbus"
	"windedge/collect/modbus/modbustest"
	"windedge/collect/opcua"
	"windedge/collect/opcua/opcuatest"
	"windedge/compute/signal"
)

type tag struct {
	name  string
	scale float64
	modbus.Tag
}

func float32At(name string, address int) tag {
	return tag{name, 1, modbus.Tag{Holding: &address, Type: "float32"}}
}

// serve returns a source whose unit has the registers from holding 0 on.
func serve(t *testing.T, registers []uint16, tags ...tag) (config.Source, *modbustest.Server) {
	t.Helper()
	server, err := modbustest.NewServer("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	server.SetHolding(1, 0, registers...)
	s := config.Source{Asset: "T01", URL: "URL", Modbus: &modbus.Device{URL: server.URL(), Timeout: time.Minute, Options: modbus.DefaultOptions()}}
	for _, tag := range tags {
		s.Signals = append(s.Signals, signal.Default(tag.name, 2000))
		s.Scales = append(s.Scales, collect.Scale{Factor: tag.scale})
		s.Modbus.Tags = append(s.Modbus.Tags, tag.Tag)
	}
	return s, server
}

// printed probes the sources, and returns the output with single spaces and no times.
func printed(t *testing.T, sources ...config.Source) string {
	t.Helper()
	var out strings.Builder
	for r := range Sources(t.Context(), sources, func(config.Source) bool { return true }) {
		if err := r.Print(&out); err != nil {
			t.Fatal(err)
		}
	}
	text := regexp.MustCompile(` +`).ReplaceAllString(out.String(), " ")
	return regexp.MustCompile(`\d+\.\d ms`).ReplaceAllString(text, "MS")
}

func TestModbusTable(t *testing.T) {
	s, server := serve(t, []uint16{0x4108, 0x0000, 0x3A98, 0x7FFF},
		tag{"wind_speed", 1, modbus.Tag{Register: new(40001), Type: "float32"}},
		tag{"power", 0.1, modbus.Tag{Holding: new(2)}},
		tag{"curtailed", 1, modbus.Tag{Holding: new(2), Bit: new(3)}},
		tag{"pitch", 1, modbus.Tag{Holding: new(3), Missing: []float64{0x7FFF}}},
		tag{"brake", 1, modbus.Tag{Coil: new(9)}},
	)
	server.SetCoils(1, 9, 1)
	want := `T01 URL unit 1
 TAG ADDRESS VALUE UNIT RAW TIME RESULT
 wind_speed holding 0 8.5 m/s 41 08 00 00 MS ok
 power holding 2 1500 kW 3A 98 MS ok
 curtailed holding 2 bit 3 1 - 3A 98 MS ok
 pitch holding 3 - ° 7F FF MS FAILED
 brake coil 9 1 - 01 MS ok
 T01 pitch: the device gives a value that means "no reading"
`
	if got := printed(t, s); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestNamesTheMistake(t *testing.T) {
	// 8.53 is 4108 7AE1, 8.5 is 4108 0000, and 1234.5 is 449A 5000.
	for name, tt := range map[string]struct {
		registers []uint16
		tags      []tag
		want      string // the first guess
	}{
		"words swapped":   {[]uint16{0x7AE1, 0x4108}, []tag{float32At("wind_speed", 0)}, `order = "CDAB" it would be 8.53 m/s`},
		"bytes swapped":   {[]uint16{0x0841, 0xE17A}, []tag{float32At("wind_speed", 0)}, `order = "BADC" it would be 8.53 m/s`},
		"all reversed":    {[]uint16{0xE17A, 0x0841}, []tag{float32At("wind_speed", 0)}, `order = "DCBA" it would be 8.53 m/s`},
		"denormal":        {[]uint16{0x0000, 0x4108, 0, 0}, []tag{float32At("unbounded", 0)}, `order = "CDAB" it would be 8.5`},
		"not a number":    {[]uint16{0xFFFF, 0x4107}, []tag{float32At("wind_speed", 0)}, `order = "CDAB" it would be 8.499999 m/s`},
		"one too high":    {[]uint16{0x4108, 0x7AE1, 0}, []tag{float32At("wind_speed", 1)}, `holding = 0 it would be 8.53 m/s (off by one: the address is too high)`},
		"past the end":    {[]uint16{0x4108, 0x7AE1}, []tag{float32At("wind_speed", 1)}, `holding = 0 it would be 8.53 m/s (off by one: the address is too high)`},
		"manual, too low": {[]uint16{9999, 853}, []tag{{"wind_speed", 0.01, modbus.Tag{Register: new(40001)}}}, `register = 40002 it would be 8.53 m/s (off by one: the address is too low)`},
		"sign":            {[]uint16{0xFF9C}, []tag{{"temperature", 0.1, modbus.Tag{Holding: new(0)}}}, `type = "int16" it would be -10 °C`},
		"two mistakes":    {[]uint16{0x7AE1, 0x4108}, []tag{float32At("wind_speed", 1)}, `holding = 0, order = "CDAB" it would be 8.53 m/s (off by one: the address is too high)`},
		// Alone, the first tag could as well have its words swapped.
		"other tags decide": {
			[]uint16{0x4108, 0x0000, 0x4140, 0x0000, 0x449A, 0x5000},
			[]tag{float32At("wind_speed", 1), float32At("rotor_speed", 3), float32At("power", 5)},
			`holding = 0 it would be 8.5 m/s (off by one: the address is too high)`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, _ := serve(t, tt.registers, tt.tags...)
			out := printed(t, s)
			if _, guesses, _ := strings.Cut(out, "\n with "); !strings.HasPrefix(guesses, tt.want+"\n") {
				t.Errorf("got\n%swant first: %s", out, tt.want)
			}
		})
	}
}

func TestPlausibleValuesGetNoGuess(t *testing.T) {
	s, _ := serve(t, []uint16{0, 0, 0xC1A0, 0, 0x5368, 0xD4A5}, float32At("wind_speed", 0), float32At("power", 2), float32At("energy", 4))
	if out := printed(t, s); strings.Count(out, " ok\n") != 3 || strings.Count(out, "\n") != 5 {
		t.Errorf("got\n%s", out)
	}
}

func TestDeadSourceFailsAlone(t *testing.T) {
	dead, server := serve(t, nil, float32At("wind_speed", 0))
	live, _ := serve(t, []uint16{0x4108, 0}, float32At("wind_speed", 0))
	server.Close()
	out := printed(t, dead, live)
	if !regexp.MustCompile(`(?s)holding 0 - m/s - - FAILED\n T01: \S+ unit 1: cannot connect.* 8\.5 m/s`).MatchString(out) {
		t.Errorf("got\n%s", out)
	}
}

func TestOPCUA(t *testing.T) {
	server, err := opcuatest.NewServer("127.0.0.1:0", "urn:wtg")
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	server.Set("W", 1500000)
	server.SetValue("Pitch", []float64{1, 900})
	for _, subscribe := range []bool{false, true} {
		d := opcua.Device{URL: server.URL(), Interval: time.Second, Timeout: time.Minute, Options: opcua.DefaultOptions(), Tags: []opcua.Tag{
			{Node: "nsu=urn:wtg;s=W"}, {Node: "nsu=urn:wtg;s=Pitch", Index: new(1)}, {Node: "nsu=urn:wtg;s=Gone\x1b[2J"},
		}}
		d.Subscribe = subscribe
		out := printed(t, config.Source{
			Asset: "T01", URL: "URL", OPCUA: &d,
			Signals: []signal.Spec{signal.Default("power", 2000), signal.Default("pitch", 0), signal.Default("vane", 0)},
			Scales:  []collect.Scale{{Factor: 0.001}, {Factor: 1}, {Factor: 1}},
		})
		want := `T01 URL
 TAG ADDRESS VALUE UNIT RAW TIME RESULT
 power nsu=urn:wtg;s=W 1500 kW 1500000 MS ok
 pitch nsu=urn:wtg;s=Pitch[1] 900 ° 900 MS IMPLAUSIBLE
 vane nsu=urn:wtg;s=Gone?[2J - ° - MS FAILED
 T01 pitch: 900 ° is above the highest that is kept, 120 °
 check the tag's address, type, scale and unit
 T01 vane: `
		if !strings.HasPrefix(out, want) || strings.Contains(out, "\x1b") {
			t.Errorf("subscribe %v: got\n%swant\n%s", subscribe, out, want)
		}
	}
}
