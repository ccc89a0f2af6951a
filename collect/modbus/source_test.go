package modbus

import (
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"windedge/collect/modbus/modbustest"
)

func TestReadsAllFourTables(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, r rig) {
		r.SetHolding(1, 0, 0x4148, 0x0000, 0xFFFE)
		r.SetInput(1, 0, 0x0001, 0x86A0)
		r.SetCoils(1, 3, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1)
		r.SetDiscretes(1, 0, 0, 1)
		requests := r.watch()
		d := device(r.url, patient,
			holding(2, "int16"), Tag{Coil: new(12)}, Tag{Input: new(0), Type: "uint32"}, Tag{Discrete: new(1)},
			holding(0, "float32"), Tag{Coil: new(3)}, Tag{Coil: new(4)}, Tag{Holding: new(2), Bit: new(0)})
		d.MaxGap = 1
		open(t, NewPool(), d).expect(-2, 1, 100000, 1, 12.5, 1, 0, 0)
		if got, want := requests(), []string{"1:3+10", "2:1+1", "3:0+3", "4:0+2"}; !slices.Equal(got, want) {
			t.Errorf("requests %v, want %v", got, want)
		}
	})
}

func TestReadsTheLastRegisters(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, r rig) {
		r.SetHolding(1, 65534, 0x0001, 0x0002)
		open(t, NewPool(), device(r.url, patient,
			holding(65534, ""), holding(65535, ""), holding(65534, "uint32"), Tag{Register: new(465536)},
		)).expect(1, 2, 65538, 2)
	})
}

func TestMergesNeighbours(t *testing.T) {
	apart := []Tag{holding(0, ""), holding(4, ""), holding(9, "")}
	for _, tt := range []struct {
		name        string
		most, gap   int
		tags        []Tag
		wantRequest []string
	}{
		{"no value is split", 0, 0, floats(200), []string{"3:0+124", "3:124+124", "3:248+124", "3:372+28"}},
		{"max_registers", 5, 0, floats(5), []string{"3:0+4", "3:4+4", "3:8+2"}},
		{"gaps are not read", 0, 0, apart, []string{"3:0+1", "3:4+1", "3:9+1"}},
		{"max_gap", 0, 3, apart, []string{"3:0+5", "3:9+1"}},
		{"overlaps", 0, 0, []Tag{holding(0, "float64"), holding(1, ""), holding(4, "")}, []string{"3:0+5"}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			r := serveTCP(t)
			r.SetHolding(1, 0, make([]uint16, 400)...)
			requests := r.watch()
			d := device(r.url, patient, tt.tags...)
			d.MaxRegisters, d.MaxGap = tt.most, tt.gap
			open(t, NewPool(), d).expect(make([]float64, len(tt.tags))...)
			if got := requests(); !slices.Equal(got, tt.wantRequest) {
				t.Errorf("requests %v, want %v", got, tt.wantRequest)
			}
		})
	}
}

func TestIllegalAddressCostsOnlyItsTag(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, r rig) {
		r.SetHolding(1, 0, 10, 11)
		r.SetHolding(1, 3, 13)
		requests := r.watch()
		s := open(t, NewPool(), device(r.url, patient, holding(0, ""), holding(1, ""), holding(2, ""), holding(3, "")))
		s.expect(10, 11, nan, 13)
		fault := s.Faults[2]
		if !strings.HasPrefix(fault.Error(), "holding 2: device says illegal address (is the manual's numbering 1-based?") {
			t.Errorf("fault: %v", fault)
		}

		requests()
		s.expect(10, 11, nan, 13)
		if got, want := requests(), []string{"3:0+2", "3:3+1"}; !slices.Equal(got, want) {
			t.Errorf("second poll asked for %v, want %v", got, want)
		}
		if s.Faults[2] != fault {
			t.Error("a lasting fault got a new error value")
		}

		r.SetHolding(1, 2, 12)
		s.reach(10, 11, 12, 13)
		requests()
		s.expect(10, 11, 12, 13)
		if got, want := requests(), []string{"3:0+4"}; !slices.Equal(got, want) {
			t.Errorf("once the address is legal, asked for %v, want %v", got, want)
		}
	})
}

func TestRefusedGapAndSizeCostNothing(t *testing.T) {
	r := serveTCP(t)
	r.SetHolding(1, 0, 1, 2, 3)
	r.SetHolding(1, 6, 4)
	r.Intercept(func(q modbustest.Request) (f modbustest.Fault) {
		if q.Count == 3 {
			f.Exception = 3
		}
		return f
	})
	d := device(r.url, patient, holding(0, ""), holding(1, ""), holding(2, ""), holding(6, ""))
	d.MaxGap = 10
	open(t, NewPool(), d).expect(1, 2, 3, 4)
}

func TestManualNumberOnTheWireGetsAHint(t *testing.T) {
	r := serveTCP(t)
	r.SetHolding(1, 0, 7)
	s := open(t, NewPool(), device(r.url, patient, holding(40001, ""), Tag{Register: new(40001)}))
	s.expect(nan, 7)
	if got := s.Faults[0].Error(); !strings.Contains(got, "register = 40001") || !strings.Contains(got, `addressing = "manual"`) {
		t.Errorf("fault: %s", got)
	}
}

func TestIgnoredAddressIsSetAside(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, r rig) {
		r.SetHolding(1, 50, 5)
		r.Intercept(func(q modbustest.Request) modbustest.Fault { return modbustest.Fault{Silent: q.Address == 0} })
		s := open(t, NewPool(), device(r.url, hasty, holding(0, ""), holding(50, "")))
		eventually(t, "the ignored tag to be named", func() bool {
			s.reach(nan, 5)
			return strings.HasPrefix(s.Faults[0].Error(), "holding 0: no reply, though the unit answers")
		})
	})
}

func TestBusyDeviceIsAskedAgainAtOnce(t *testing.T) {
	r := serveTCP(t)
	r.SetHolding(1, 0, 1, 2)
	var asked atomic.Int32
	r.Intercept(func(modbustest.Request) (f modbustest.Fault) {
		if asked.Add(1) == 2 {
			f.Exception = 6
		}
		return f
	})
	s := open(t, NewPool(), device(r.url, patient, holding(0, ""), holding(1, "")))
	s.expect(1, 2)
	s.expect(nan, nan)
	s.expect(1, 2)
}

func TestGatewayExceptionFailsTheSource(t *testing.T) {
	r := serveTCP(t)
	r.Intercept(func(modbustest.Request) modbustest.Fault { return modbustest.Fault{Exception: 11} })
	if err := open(t, NewPool(), device(r.url, patient, holding(0, ""))).poll(); !errors.Is(err, noAnswer) {
		t.Errorf("error %v, want the gateway's", err)
	}
}

func TestPollAllocatesNothing(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, r rig) {
		r.SetHolding(1, 0, 0x4148, 0, 0x7FFF)
		s := open(t, NewPool(), device(r.url, patient,
			holding(0, "float32"), Tag{Holding: new(2), Missing: []float64{0x7FFF}}, holding(3, "")))
		s.expect(12.5, nan, nan)
		if n := testing.AllocsPerRun(100, func() { s.poll() }); n != 0 {
			t.Errorf("%v allocations a poll", n)
		}
	})
}
