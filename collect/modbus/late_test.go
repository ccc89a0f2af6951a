package modbus

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"windedge/collect/modbus/internal/frame"
	"windedge/collect/modbus/modbustest"
)

// delayNext withholds the next reply, and sends it just before the one that
// follows: the worst moment for it to come.
func (r rig) delayNext(then func()) {
	var asked atomic.Int32
	late := make(chan []byte, 1)
	r.Intercept(func(modbustest.Request) (f modbustest.Fault) {
		switch asked.Add(1) {
		case 1:
			f.Rewrite = func(reply []byte) []byte {
				late <- slices.Clone(reply)
				then()
				return nil
			}
		case 2:
			f.Rewrite = func(reply []byte) []byte { return append(<-late, reply...) }
		}
		return f
	})
}

func TestLateReplyIsNotTakenForAnother(t *testing.T) {
	for name, tags := range map[string][]Tag{
		"the same request": {holding(0, "uint32")},
		"one register":     {holding(1, "")},
		"another address":  {holding(0, "uint32"), holding(10, "uint32")},
		"a coil":           {{Coil: new(0)}},
	} {
		t.Run(name, func(t *testing.T) {
			onEveryTransport(t, func(t *testing.T, r rig) {
				r.SetHolding(1, 0, 0, 999)
				r.SetHolding(1, 10, 0, 2)
				r.SetCoils(1, 0, 0)
				changed := make(chan struct{})
				r.delayNext(func() {
					r.SetHolding(1, 0, 0, 1)
					r.SetCoils(1, 0, 1)
					close(changed)
				})
				s := open(t, NewPool(), device(r.url, hasty, tags...))
				if err := s.poll(); !errors.Is(err, errSilent) {
					t.Fatalf("error %v, want a timeout", err)
				}
				<-changed
				for range 3 {
					s.reach([]float64{1, 2}[:len(tags)]...)
				}
			})
		})
	}
}

func TestLateReplyDoesNotCrossAReload(t *testing.T) {
	onRTU(t, func(t *testing.T, r rig) {
		r.SetHolding(1, 0, 0, 999, 0, 1)
		ctx, cancel := context.WithCancel(t.Context())
		r.delayNext(cancel)
		pool := NewPool()
		old := open(t, pool, device(r.url, patient, holding(0, "uint32")))
		if err := old.Read(ctx, old.Sample); err == nil {
			t.Fatal("a cancelled read succeeded")
		}
		old.Close()
		open(t, pool, device(r.url, patient, holding(2, "uint32"))).expect(1)
	})
}

func TestStalledUnitAnswersEverythingAtOnce(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, r rig) {
		r.SetHolding(1, 0, 0, 1, 0, 0, 0, 2, 0, 3)
		stall := make(chan struct{})
		r.Intercept(func(modbustest.Request) modbustest.Fault { return modbustest.Fault{Hold: stall} })
		s := open(t, NewPool(), device(r.url, hasty, holding(0, "uint32"), holding(4, "uint32"), holding(7, "")))
		for range 6 {
			if s.poll() == nil {
				t.Fatalf("a stalled unit gave %v", s.Values)
			}
		}
		close(stall)
		for range 3 {
			s.reach(1, 2, 3)
		}
	})
}

func TestUnitThatIgnoresMarkersRecovers(t *testing.T) {
	onRTU(t, func(t *testing.T, r rig) {
		r.SetHolding(1, 0, 0, 1)
		var asked atomic.Int32
		r.Intercept(func(q modbustest.Request) modbustest.Fault {
			return modbustest.Fault{Silent: asked.Add(1) == 1 || q.Count != 2}
		})
		open(t, NewPool(), device(r.url, hasty, holding(0, "uint32"))).reach(1)
	})
}

func TestTransactionIdsSkipAbandonedOnes(t *testing.T) {
	cn := &conn{lastID: 65534, abandoned: map[uint16]bool{65535: true, 0: true}, waiting: []*call{{id: 1}}}
	c := new(call)
	if cn.enlist(c); c.id != 2 {
		t.Errorf("id %d, want 2", c.id)
	}
}

// The unit in this model answers in order, and may drop, refuse or delay any
// request.
func TestLedgerNeverCreditsTheWrongRequest(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	type pending struct {
		frame.Request
		serial int
	}
	credited := 0
	for range 500 {
		var l ledger
		var queue []pending
		for serial := range 100 {
			r := frame.Request{Unit: 1, Function: 3, Count: uint16(1 + random.IntN(3))}
			forData := l.index(r) < 0
			if !forData {
				r = l.marker(r)
			}
			l.add(r)
			queue = append(queue, pending{r, serial})
			for len(queue) > 8 || len(queue) > 0 && random.IntN(3) > 0 {
				next := queue[0]
				queue = queue[1:]
				reply := append(frame.Reply{1, 3, byte(next.DataSize())}, make([]byte, next.DataSize())...)
				fate := random.IntN(4)
				if fate == 0 {
					continue
				} else if fate == 1 {
					reply = frame.Reply{1, 0x83, 2}
				}
				if !l.expects(reply) {
					t.Fatalf("the reply to %+v is not expected; owed %v", next, l.owed)
				}
				l.settle(reply)
				if forData && fate != 1 && reply.Fits(r) {
					if credited++; next.serial != serial {
						t.Fatalf("the reply to request %d was taken for %d", next.serial, serial)
					}
				}
			}
		}
	}
	if credited < 1000 {
		t.Errorf("only %d replies were taken", credited)
	}
}

func TestLedgerOfADeadUnitIsBounded(t *testing.T) {
	var l ledger
	r := frame.Request{Unit: 1, Function: 3, Count: 2}
	for range 1000 {
		l.add(r)
		l.add(l.marker(r))
	}
	if len(l.owed) > 32 {
		t.Errorf("%d requests are owed", len(l.owed))
	}
}

func TestNoiseOnTheLine(t *testing.T) {
	// The request for holding registers 1024 and 1025 begins like its reply.
	echo := frame.Request{Unit: 1, Function: 3, Address: 1024, Count: 2}.AppendRTU(nil)
	for name, prefix := range map[string][]byte{"noise": {0x00, 0xFF, 0x01}, "echo": echo, "babble": make([]byte, 2000)} {
		t.Run(name, func(t *testing.T) {
			onRTU(t, func(t *testing.T, r rig) {
				r.SetHolding(1, 1024, 0, 7)
				r.Intercept(func(modbustest.Request) modbustest.Fault {
					return modbustest.Fault{Rewrite: func(reply []byte) []byte { return slices.Concat(prefix, reply) }}
				})
				s := open(t, NewPool(), device(r.url, patient, holding(1024, "uint32")))
				s.expect(7)
				s.expect(7)
			})
		})
	}
}

func TestDamagedReplyGivesNoValue(t *testing.T) {
	flip := func(i int) func([]byte) []byte {
		return func(reply []byte) []byte {
			reply[i] ^= 0x04
			return reply
		}
	}
	for name, tt := range map[string]struct {
		serve   func(testing.TB) rig
		rewrite func([]byte) []byte
		want    string
	}{
		"RTU data":     {serveRTUOverTCP, flip(4), "garbled"},
		"TCP protocol": {serveTCP, flip(3), "use modbus+rtutcp://"},
		"TCP unit":     {serveTCP, flip(6), "does not fit"},
		"TCP function": {serveTCP, flip(7), "does not fit"},
		"TCP count":    {serveTCP, flip(8), "does not fit"},
	} {
		t.Run(name, func(t *testing.T) {
			r := tt.serve(t)
			r.SetHolding(1, 0, 0, 7)
			r.Intercept(func(modbustest.Request) modbustest.Fault { return modbustest.Fault{Rewrite: tt.rewrite} })
			s := open(t, NewPool(), device(r.url, patient, holding(0, "uint32")))
			if err := s.poll(); err == nil || !strings.Contains(err.Error(), tt.want) {
				t.Fatalf("read %v, error %v; want %q", s.Values, err, tt.want)
			}
			r.Intercept(nil)
			s.expect(7)
		})
	}
}
