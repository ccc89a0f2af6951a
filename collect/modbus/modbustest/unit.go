package modbustest

import (
	"encoding/binary"

	"windedge/collect/modbus/internal/frame"
)

// The functions, each of which reads one table.
const (
	readCoils = iota + 1
	readDiscretes
	readHoldings
	readInputs
)

// Exception codes.
const (
	illegalFunction = 1
	illegalAddress  = 2
	illegalValue    = 3
)

// A unit holds its values by function and wire address.
type unit [readInputs + 1]map[int]uint16

// SetHolding sets holding registers, from a wire address on.
func (s *Server) SetHolding(unit, address int, registers ...uint16) {
	s.set(unit, readHoldings, address, registers)
}

// SetInput sets input registers, from a wire address on.
func (s *Server) SetInput(unit, address int, registers ...uint16) {
	s.set(unit, readInputs, address, registers)
}

// SetCoils sets coils, from a wire address on. Any value but 0 is on.
func (s *Server) SetCoils(unit, address int, bits ...uint16) {
	s.set(unit, readCoils, address, bits)
}

// SetDiscretes sets discrete inputs, from a wire address on. Any value but 0 is on.
func (s *Server) SetDiscretes(unit, address int, bits ...uint16) {
	s.set(unit, readDiscretes, address, bits)
}

func (s *Server) set(id, function, address int, values []uint16) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.units[id] == nil {
		s.units[id] = &unit{nil, {}, {}, {}, {}}
	}
	for i, v := range values {
		s.units[id][function][address+i] = v
	}
}

// answer appends the reply to r, or the given exception if that is not 0. It
// returns nil when there is no such unit.
func (s *Server) answer(out []byte, r Request, exception byte) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	refuse := func(code byte) []byte {
		return append(out, byte(r.Unit), byte(r.Function)|frame.ExceptionFlag, code)
	}
	u, bits := s.units[r.Unit], r.Function <= readDiscretes
	switch {
	case exception != 0:
		return refuse(exception)
	case u == nil:
		return nil
	case r.Function < readCoils || r.Function > readInputs:
		return refuse(illegalFunction)
	case r.Count < 1 || r.Count > 2000 || !bits && r.Count > 125:
		return refuse(illegalValue)
	}
	reply := append(out, byte(r.Unit), byte(r.Function), 0)
	start := len(reply)
	for i := range r.Count {
		v, ok := u[r.Function][r.Address+i]
		switch {
		case !ok:
			return refuse(illegalAddress)
		case !bits:
			reply = binary.BigEndian.AppendUint16(reply, v)
		case i%8 == 0:
			reply = append(reply, byte(min(v, 1)))
		default:
			reply[len(reply)-1] |= byte(min(v, 1)) << (i % 8)
		}
	}
	reply[start-1] = byte(len(reply) - start)
	return reply
}
