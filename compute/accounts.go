package compute

import (
	"math"
	"time"

	"windedge/compute/ledger"
	"windedge/compute/power"
	"windedge/compute/record"
	"windedge/compute/signal"
)

// accounts are a turbine's long-term sums. They are stored with its memory.
type accounts struct {
	Book ledger.Book

	machine *ledger.Machine
	torque  *channel

	density, normalise float64 // the factor on wind speed at that density
}

// Machine returns what the accounts need to know of a turbine.
func (a Asset) Machine(s Settings) *ledger.Machine {
	a = a.withDefaults()
	return &ledger.Machine{
		Settings: s.Settings, StormWind: s.StormWind,
		RatedPower: a.RatedPower, RotorDiameter: a.RotorDiameter, CutIn: a.CutIn,
		Curve: a.Curve, CurveDensity: a.CurveDensity, DesignClass: a.DesignClass,
	}
}

func (t *track) accounts() *accounts {
	a := &t.memory.Accounts
	if a.machine == nil {
		a.machine, a.torque = t.asset.Machine(t.engine.settings), t.byName[signal.Torque]
	}
	return a
}

// account books a summary of the turbine that has just been emitted.
func (t *track) account(r record.Record) {
	a := t.accounts()
	t.report(a.Book.Add(a.machine, r))
}

// accountSample books the latest fast sample of feed f, if that brought power.
func (t *track) accountSample(f *feed, now int64) {
	if !t.power.arrived(f) {
		return
	}
	a := t.accounts()
	s := ledger.Sample{
		Wind: t.wind.latest(now), Power: t.power.Value, Rotor: t.rotor.latest(now), Torque: a.torque.latest(now), Pitch: t.pitch.latest(now),
		Window: time.Unix(0, t.Start),
	}
	if math.IsNaN(s.Torque) {
		s.Torque = torque(t, now) // a derived signal keeps no latest value
	}
	if a.Book.Blind {
		s.Wind = nan
	}
	if t.Density > 0 {
		if a.density != t.Density {
			a.density, a.normalise = t.Density, power.Normalise(1, t.Density, t.asset.CurveDensity)
		}
		s.Wind *= a.normalise
	}
	if s.Expected = a.machine.Warranted(s.Wind); t.asset.Curve == nil && !math.IsNaN(s.Wind) {
		s.Expected = t.referenceAt(s.Wind).power
	}
	a.Book.AddSample(a.machine, s, f.interval)
}

// closeAccounts reports the open day, as the data has ended.
func (t *track) closeAccounts() { t.report(t.accounts().Book.Close()) }

// accountByNeighbours books what the neighbours say of a summary that account
// has had, perhaps some windows ago: the power that the turbine should have made
// in kW. If rebook, the summary's loss is replaced by the one that follows from it.
func (t *track) accountByNeighbours(r record.Record, potential float64, rebook bool) {
	a := t.accounts()
	a.Book.AddNeighbours(a.machine, r, potential, rebook)
}

// report emits the record of a day that has closed, if one has.
func (t *track) report(d *ledger.Day) {
	if d == nil {
		return
	}
	a := t.accounts()
	r := t.engine.record(record.KindReport, t.id, d.Start.UnixNano())
	r.Report = a.Book.Report(a.machine, d)
	r.Seconds, r.LostKWh = new(r.Production.Seconds), r.Production.LostKWh
	r.Neighbours = t.engine.neighbours(t.id)
	t.engine.memoryDue = true // or a crash could have the day reported again
	t.engine.emit(r)
}
