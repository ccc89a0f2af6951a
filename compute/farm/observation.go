package farm

import (
	"slices"

	"windedge/compute/internal/angle"
	"windedge/compute/record"
	"windedge/compute/signal"
)

// Shares of rated power.
const (
	idle     = 0.02 // at or under it a turbine is not producing
	absurd   = 1.5  // over it, a power is a fault of the measurement
	partStop = 0.15 // a window with this mean has no standstill in it, unless the turbine was stopped
)

// An observation is what the farm takes from one member's summary. A number
// that is not to be trusted is NaN.
type observation struct {
	Came                    bool
	Power, Speed, Direction float64

	Anemometer bool // it has one, whether or not Speed is known
	Held       bool // by its controller: stopped, in alarm or curtailed
	Iced       bool
	Capped     bool // derated, with nothing in the log
}

var unseen = observation{Power: nan, Speed: nan, Direction: nan}

// noneSeen returns a window's observations before any summary has come.
func (m *Monitor) noneSeen() []observation {
	return slices.Repeat([]observation{unseen}, len(m.members))
}

// observe reads a summary. It trusts nothing in it, as it may be another agent's.
func (m *member) observe(s *record.Summary) observation {
	flagged := func(names ...string) bool {
		return slices.ContainsFunc(s.Flags, func(f string) bool { return slices.Contains(names, f) })
	}
	mean := func(name string, low, high float64) float64 {
		if v := s.Signals[name].Mean; v != nil && *v >= low && *v <= high && !flagged(record.Stuck+name) {
			return *v
		}
		return nan
	}
	o := unseen
	o.Came = true
	_, o.Anemometer = s.Signals[signal.WindSpeed]
	o.Anemometer = o.Anemometer || s.Rejected[signal.WindSpeed] > 0
	if flagged(record.NoData, record.LowCoverage, record.FrozenLog, record.ClockUnsynced, record.ClockStep) {
		return o
	}
	most := 1e7
	if m.Rated > 0 {
		most = absurd * m.Rated
	}
	o.Power = mean(signal.Power, -most, most)
	if !flagged(record.IcingSensor) {
		o.Speed = mean(signal.WindSpeed, 0, 100)
		if !flagged(record.Stuck + signal.Vane) {
			o.Direction = angle.Compass(mean(signal.WindDirection, -360, 720))
		}
	}

	o.Capped = flagged(record.Derated)
	o.Iced = flagged(record.IcingSensor, record.IcingBlade, record.IcingStop) || s.Category == record.CategoryIcing
	least := s.Signals[signal.Power].Min
	o.Held = flagged(record.Stopped, record.Alarm, record.Curtailed) ||
		s.Category == record.CategoryAlarm || s.Category == record.CategoryDowntime ||
		s.Category == record.CategoryCurtailment && !o.Capped ||
		least != nil && *least <= 0 && o.Power > partStop*m.Rated
	return o
}

// producing reports whether a turbine is known to make power.
func (m *member) producing(o *observation) bool { return o.Power > idle*m.Rated }

// free reports whether its power shows what it can make. One that is capped
// without saying so counts: that is what its neighbours are to find out.
func (m *member) free(o *observation) bool {
	return m.Rated > 0 && m.producing(o) && !o.Held && !o.Iced
}
