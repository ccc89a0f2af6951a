package modbus

import (
	"slices"

	"windedge/collect/modbus/internal/frame"
)

// mostOwed is how many like requests a unit is thought able to hold unanswered.
const mostOwed = 16

// A ledger lists the RTU requests that have not been answered, oldest first.
//
// An RTU reply names its unit, its function and its size, but not its request.
// No wait is long enough to be sure that a late one will not come. But a unit
// answers in order, so a reply settles the oldest request that it could answer
// and all that the unit was sent before. A request is sent for its data only
// when no request like it is owed, and then its reply can be no other's.
type ledger struct {
	owed []frame.Request
}

// alike reports whether the replies to two requests look the same.
func alike(a, b frame.Request) bool {
	return a.Unit == b.Unit && a.Function == b.Function && a.DataSize() == b.DataSize()
}

// index returns the position of the oldest owed request like r, or -1.
func (l *ledger) index(r frame.Request) int {
	return slices.IndexFunc(l.owed, func(o frame.Request) bool { return alike(o, r) })
}

func (l *ledger) add(r frame.Request) {
	n := 0
	for _, o := range l.owed {
		if alike(o, r) {
			n++
		}
	}
	if n < mostOwed {
		l.owed = append(l.owed, r)
	}
}

// match returns the position of the oldest request that a reply could answer,
// or -1. It looks only at the reply's first three bytes.
func (l *ledger) match(r frame.Reply) int {
	_, isException := r.Exception()
	return slices.IndexFunc(l.owed, func(o frame.Request) bool {
		return o.Unit == r.Unit() && o.Function == r.Function() && (isException || o.DataSize() == int(r[2]))
	})
}

func (l *ledger) expects(r frame.Reply) bool { return l.match(r) >= 0 }

// settle strikes out what a reply proves will not be answered any more.
func (l *ledger) settle(r frame.Reply) { l.strike(r.Unit(), l.match(r)+1) }

// strike removes the unit's requests from among the first n.
func (l *ledger) strike(unit byte, n int) {
	kept := l.owed[:0]
	for i, o := range l.owed {
		if i >= n || o.Unit != unit {
			kept = append(kept, o)
		}
	}
	l.owed = kept
}

// marker returns a request whose reply would settle the oldest one like r: the
// shortest read at the same address that is unlike it and all before it.
func (l *ledger) marker(r frame.Request) frame.Request {
	step := uint16(1)
	if table(r.Function).holdsBits() {
		step = 8
	}
	m, oldest := r, l.index(r)
	for m.Count = 1; m.Count < mostRegisters*step; m.Count += step {
		if i := l.index(m); i < 0 || i > oldest {
			break
		}
	}
	m.Address = uint16(min(int(m.Address), 65536-int(m.Count)))
	return m
}
