package opcua

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/gopcua/opcua/ua"

	"windedge/collect"
	"windedge/collect/opcua/opcuatest"
)

const (
	testNamespace = "urn:wtg"
	longEnough    = 60 * time.Second // for anything, on a loaded machine
)

func startServer(t testing.TB) *opcuatest.Server {
	t.Helper()
	server, err := opcuatest.NewServer("127.0.0.1:0", testNamespace)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return server
}

// device returns a device whose tags are the named variables, or node ids.
func device(url string, names ...string) Device {
	d := Device{URL: url, Interval: 20 * time.Millisecond, Timeout: 20 * time.Second}
	for _, name := range names {
		if !strings.Contains(name, "=") {
			name = "nsu=" + testNamespace + ";s=" + name
		}
		d.Tags = append(d.Tags, Tag{Node: name})
	}
	return d
}

// A probe is a source with its sample.
type probe struct {
	*Source
	*collect.Sample
	t testing.TB
}

func openIn(t testing.TB, pool *Pool, d Device) probe {
	t.Helper()
	source, err := pool.Open(d)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { source.Close() })
	return probe{source, collect.NewSample(len(d.Tags)), t}
}

func open(t testing.TB, d Device) probe {
	t.Helper()
	return openIn(t, NewPool(), d)
}

func (p probe) read() error { return p.Read(p.t.Context(), p.Sample) }

// differs reads once and says how the outcome differs from what is wanted: for
// each tag a number, or a string that its fault contains.
func (p probe) differs(want ...any) error {
	if err := p.read(); err != nil {
		return err
	}
	var problems []error
	for i, w := range want {
		value, fault := p.Values[i], p.Faults[i]
		ok := fault == nil && value == w
		if text, isFault := w.(string); isFault {
			ok = fault != nil && strings.Contains(fault.Error(), text) && math.IsNaN(value)
		}
		if !ok {
			problems = append(problems, fmt.Errorf("tag %d is %v (fault: %v), want %v", i, value, fault, w))
		}
	}
	return errors.Join(problems...)
}

func (p probe) expect(want ...any) {
	p.t.Helper()
	if err := p.differs(want...); err != nil {
		p.t.Fatal(err)
	}
}

func (p probe) await(want ...any) {
	p.t.Helper()
	eventually(p.t, func() error { return p.differs(want...) })
}

// refused reads once, and wants an error with each of the given texts.
func (p probe) refused(texts ...string) error {
	p.t.Helper()
	err := p.read()
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			p.t.Fatalf("got error %v, want one with %q", err, text)
		}
	}
	return err
}

// awaitError reads until a read fails.
func (p probe) awaitError() (err error) {
	p.t.Helper()
	eventually(p.t, func() error {
		if err = p.read(); err == nil {
			return errors.New("reads still succeed")
		}
		return nil
	})
	return err
}

func eventually(t testing.TB, check func() error) {
	t.Helper()
	deadline := time.Now().Add(longEnough)
	for err := check(); err != nil; err = check() {
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
		time.Sleep(5 * time.Millisecond)
	}
}

// bothWays runs a test with polling and with a subscription.
func bothWays(t *testing.T, test func(t *testing.T, subscribe bool)) {
	t.Run("polled", func(t *testing.T) { test(t, false) })
	t.Run("subscribed", func(t *testing.T) { test(t, true) })
}

func TestEveryTypeIsReadOrExplained(t *testing.T) {
	cases := []struct {
		value any
		index *int
		want  any
	}{
		{true, nil, 1.0},
		{false, nil, 0.0},
		{int8(-128), nil, -128.0},
		{uint8(255), nil, 255.0},
		{int16(-32768), nil, -32768.0},
		{uint16(65535), nil, 65535.0},
		{"7.5", nil, "of type String"},
		{int32(-2147483648), nil, -2147483648.0},
		{time.Unix(1e9, 0), nil, "of type DateTime"},
		{uint32(4294967295), nil, 4294967295.0},
		{ua.NewLocalizedTextWithLocale("an", "de"), nil, "of type LocalizedText"},
		{int64(-1 << 53), nil, -9007199254740992.0},
		{ua.NewExtensionObject(&ua.Range{Low: 1, High: 2}), nil, "of type ExtensionObject"},
		{uint64(1 << 63), nil, 9223372036854775808.0},
		{ua.NewGUIDNodeID(3, "09087e75-8e5e-499b-954f-f2a9603db28a"), nil, "of type NodeID"},
		{&ua.QualifiedName{NamespaceIndex: 2, Name: "x"}, nil, "of type QualifiedName"},
		{float32(-7.25), nil, -7.25},
		{[]string{"a", "", "b"}, new(1), "of type String"},
		{[]*ua.Variant{ua.MustVariant("a"), ua.MustVariant(1.0)}, new(1), "of type Variant"},
		{1234.5678, nil, 1234.5678},
		{math.NaN(), nil, "NaN or infinite"},
		{float32(math.Inf(-1)), nil, "NaN or infinite"},
		{nil, nil, "no value"},
		{[]float32{1.5, 2.5, 3.5}, new(0), 1.5},
		{[]int16{1, 2, -3}, new(2), -3.0},
		{[]bool{false, true}, new(1), 1.0},
		{[][]int32{{1, 2, 3}, {4, 5, 6}}, new(4), 5.0},
		{[]float64{1, 2, 3}, new(3), "index 3 is past the end of an array of 3"},
		{[]float64{1, 2, 3}, nil, "an array of 3 (choose an element with index"},
		{4.0, new(0), "not an array"},
	}
	bothWays(t, func(t *testing.T, subscribe bool) {
		server := startServer(t)
		d := device(server.URL())
		d.Subscribe = subscribe
		var want []any
		for i, c := range cases {
			server.SetValue(fmt.Sprint(i), c.value)
			d.Tags = append(d.Tags, Tag{Node: fmt.Sprintf("ns=2;s=%d", i), Index: c.index})
			want = append(want, c.want)
		}
		open(t, d).expect(want...)
	})
}

func TestStatusIsJudgedBySeverityAndNoOldValueStays(t *testing.T) {
	cases := []struct {
		status uint32
		want   any
	}{
		{0x80050000, "BadCommunicationError"},
		{0x00960000, 8.0}, // GoodLocalOverride
		{0x40900000, "UncertainLastUsableValue"},
		{0x00000480, 8.0}, // Good, with the overflow bit
		{0x40940600, "UncertainEngineeringUnitsExceeded"},
		{0x0FED0000, 8.0}, // a vendor's Good
		{0x8FED0000, "Bad (0x8FED0000)"},
		{0x4FED0000, "Uncertain (0x4FED0000)"},
		{0xC0000000, "Bad (0xC0000000)"}, // reserved, to be taken as Bad
		{0, 8.0},
	}
	bothWays(t, func(t *testing.T, subscribe bool) {
		server := startServer(t)
		server.Set("wind", 8)
		server.Set("power", 900)
		d := device(server.URL(), "wind", "power")
		d.Subscribe = subscribe
		p := open(t, d)
		p.expect(8.0, 900.0)
		for _, c := range cases {
			server.SetStatus("wind", c.status)
			p.await(c.want, 900.0)
			before := p.Faults[0]
			if p.expect(c.want, 900.0); p.Faults[0] != before {
				t.Errorf("status %#x: a lasting fault has a new error value at each read", c.status)
			}
		}
	})
}

// manyVariables makes n variables, each with its own number as its value.
func manyVariables(server *opcuatest.Server, n int) (names []string, values []any) {
	for i := range n {
		names, values = append(names, fmt.Sprintf("Many.%d", i)), append(values, float64(i))
		server.Set(names[i], float64(i))
	}
	return names, values
}

func TestReadsKeepToTheServersLimit(t *testing.T) {
	for name, c := range map[string]struct {
		faults          opcuatest.Faults
		maxNodes, reads int
	}{
		"none":      {opcuatest.Faults{}, 0, 1},
		"published": {opcuatest.Faults{ReadLimit: 100}, 0, 3},
		"hidden":    {opcuatest.Faults{ReadLimit: 100, HideReadLimit: true}, 0, 4}, // of 63
		"max_nodes": {opcuatest.Faults{}, 50, 5},
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, subscribe bool) {
				server := startServer(t)
				server.SetFaults(c.faults)
				names, values := manyVariables(server, 250)
				d := device(server.URL(), names...)
				d.Subscribe, d.MaxNodes = subscribe, c.maxNodes
				p := open(t, d)
				p.expect(values...)
				before := server.Stats().Reads
				p.expect(values...)
				if reads := server.Stats().Reads - before; !subscribe && reads != c.reads || subscribe && reads != 0 {
					t.Errorf("a sample took %d requests, want %d when polling", reads, c.reads)
				}
			})
		})
	}
}

func TestALimitThatShrinksIsFollowed(t *testing.T) {
	server := startServer(t)
	names, values := manyVariables(server, 2500) // several chunks each way
	p := open(t, device(server.URL(), names...))
	p.expect(values...)
	server.SetFaults(opcuatest.Faults{ReadLimit: 300})
	p.expect(values...)
}

func TestTheServersClockDoesNotMatter(t *testing.T) {
	bothWays(t, func(t *testing.T, subscribe bool) {
		server := startServer(t)
		server.Set("wind", 0)
		d := device(server.URL(), "wind")
		d.Subscribe = subscribe
		p := open(t, d)
		for i, offset := range []time.Duration{-15 * time.Minute, 2 * time.Hour, -50 * 365 * 24 * time.Hour} {
			server.SetFaults(opcuatest.Faults{ClockOffset: offset})
			server.Set("wind", float64(i))
			p.await(float64(i))
			for range 20 {
				p.expect(float64(i))
			}
		}
	})
}
