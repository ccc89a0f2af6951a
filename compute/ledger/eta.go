package ledger

import (
	"math"
	"time"

	"windedge/compute/internal/angle"
	"windedge/compute/record"
	"windedge/compute/signal"
)

// What η is measured against: the keys of tabEta.
const (
	refWarranted = iota
	refSignal
	refBaseline
	references
)

const (
	sectorCount = 18
	sectorWidth = 360 / sectorCount

	// Sectors are compared at each m/s up to this, from which all are at rated power.
	sectorWinds = 15

	// sectorEvidence is the valid time that it takes to call a sector weak.
	sectorEvidence = 6 * time.Hour
)

// The classes of a window: the keys of tabClasses.
const (
	classAll = iota
	classTILow
	classTIMedium
	classTIHigh
	classShearReverse
	classShearLow
	classShearMedium
	classShearHigh
	classVeerBacking
	classVeerLow
	classVeerVeering
)

var classNames = []string{
	"all", "ti_low", "ti_medium", "ti_high", "shear_reverse", "shear_low", "shear_medium", "shear_high",
	"veer_backing", "veer_low", "veer_veering",
}

// classify returns the classes of those of its arguments that are known.
func (m *Machine) classify(ti, shear, veer float64) []int {
	classes := make([]int, 0, 4)
	// The first limit belongs to the class above it, and the others to the one below.
	pick := func(v float64, class int, limits ...float64) {
		if math.IsNaN(v) {
			return
		}
		for i, limit := range limits {
			if v > limit || v == limit && i == 0 {
				class++
			}
		}
		classes = append(classes, class)
	}
	pick(ti, classTILow, m.TILow, m.TIHigh)
	pick(shear, classShearReverse, 0, m.ShearLow, m.ShearHigh)
	pick(veer, classVeerBacking, -m.VeerLow, m.VeerLow)
	return classes
}

// sector returns the window's sector, or −1. The first is centred on north.
func (w *window) sector() int {
	direction := w.mean(signal.WindDirection)
	if _, has := w.Signals[signal.WindDirection]; !has {
		direction = w.mean(signal.NacelleDirection)
	}
	if !known(direction) || w.faulty() || w.flagged(record.IcingSensor, record.Stuck+signal.Vane) {
		return -1
	}
	return int(angle.Compass(direction+sectorWidth/2)/sectorWidth) % sectorCount
}

func (s *sums) addPerformance(m *Machine, w *window) {
	expected := w.expected(m)
	judged := w.Valid && expected > 0
	if sector := w.sector(); sector >= 0 {
		r := make(row, secValid+1)
		r[secSeconds], r[secEnergy] = w.seconds, w.energy
		if w.flagged(record.Waked) {
			r[secWaked] = w.seconds
		}
		if known(w.wind) {
			r[secWindSeconds], r[secWind] = w.seconds, w.seconds*w.mean(signal.WindSpeed)
		}
		if judged {
			r[secValid] = w.seconds
			s.add(tabSectorEta, 100*sector+bin(w.wind, 1, 0, sectorWinds-1), w.energy, expected*w.hours())
		}
		s.add(tabSectors, sector, r...)
	}
	if !w.Valid {
		return
	}
	s.add(tabTotals, totValid, w.seconds)
	for ref, kW := range [references]float64{value(w.ExpectedPower), w.mean(signal.PotentialPower), value(w.BaselinePower)} {
		if kW > 0 {
			s.add(tabEta, ref, w.energy, kW*w.hours(), w.seconds)
		}
	}
	s.addCurve(m, w)
	if judged {
		for _, class := range m.classify(value(w.TI), value(w.MastShear), value(w.MastVeer)) {
			s.add(tabClasses, class, w.seconds, w.energy, expected*w.hours())
		}
		s.addYaw(m, tabYawOwn, w, expected)
	}
}

// Eta returns a period's local η, or nil if no valid window had a reference.
func Eta(period *record.Sums) *record.Eta {
	var e etaSums
	for ref := range e {
		r := (*sums)(period).row(tabEta, ref)
		e[ref] = [2]float64{r.at(0), r.at(1)}
	}
	return e.eta()
}

// etaSums are the actual and the expected energy for each reference.
type etaSums [references][2]float64

func (e etaSums) eta() *record.Eta {
	of := func(ref int) *float64 { return ratio(e[ref][0], e[ref][1]) }
	out := record.Eta{Warranted: of(refWarranted), PotentialPower: of(refSignal), Baseline: of(refBaseline)}
	if out == (record.Eta{}) {
		return nil
	}
	return &out
}

// A history holds the etaSums of each of the last 365 days.
type history struct {
	Latest int64 // days since 1970
	Days   [365][references][2]float32
}

func (h *history) slot(day int64) *[references][2]float32 {
	n := int64(len(h.Days))
	return &h.Days[(day%n+n)%n]
}

func (h *history) add(midnight time.Time, s *sums) {
	if s.From.IsZero() {
		return // a day without a date must not wipe the year out
	}
	today := midnight.Unix() / 86400
	// Forwards these slots are a year old; backwards they came from a wrong clock.
	from, to := min(h.Latest, today), max(h.Latest, today)
	for d := to; d > max(from, to-int64(len(h.Days))); d-- {
		clear(h.slot(d)[:])
	}
	h.Latest = today
	for ref := range references {
		for i := range 2 {
			h.slot(today)[ref][i] += float32(s.row(tabEta, ref).at(i))
		}
	}
}

func (h *history) eta(days int64) *record.Eta {
	var e etaSums
	seen := 0
	for d := h.Latest; d > h.Latest-days; d-- {
		if *h.slot(d) != [references][2]float32{} {
			seen++
		}
		for ref, pair := range h.slot(d) {
			e[ref][0], e[ref][1] = e[ref][0]+float64(pair[0]), e[ref][1]+float64(pair[1])
		}
	}
	out := e.eta()
	if out != nil {
		out.Days = seen
	}
	return out
}

func (s *sums) sectors(m *Machine) (out []record.Sector) {
	all := total(s.Tables[tabSectors])
	var byWind [sectorWinds]row
	for key, r := range rows(s.Tables[tabSectorEta]) {
		if wind := key % 100; wind >= 0 && wind < sectorWinds {
			byWind[wind] = byWind[wind].plus(r...)
		}
	}
	for sector, r := range rows(s.Tables[tabSectors]) {
		// η depends on the wind speed, and sectors differ in that.
		var own, alike row
		for wind, everywhere := range byWind {
			here := s.row(tabSectorEta, 100*sector+wind)
			own = own.plus(here...)
			if others := everywhere.at(1) - here.at(1); others > here.at(1)/10 {
				alike = alike.plus(here.at(0), here.at(1)*(everywhere.at(0)-here.at(0))/others)
			}
		}
		eta, relative := own.at(0)/own.at(1), nan
		gain := eta - 1
		if alike.at(0) >= own.at(0)/2 {
			relative = alike.at(0)/alike.at(1) - 1
			gain = relative
		}
		waked := r.at(secWaked) > r.at(secSeconds)/2
		out = append(out, record.Sector{
			Direction: float64(sector * sectorWidth), TimeShare: rounded(r.at(secSeconds) / all.at(secSeconds)),
			EnergyShare: ratio(r.at(secEnergy), all.at(secEnergy)), WindSpeed: ratio(r.at(secWind), r.at(secWindSeconds)),
			ValidSeconds: r.at(secValid), Eta: number(eta), Relative: number(relative), Waked: waked,
			Weak: !waked && r.at(secValid) >= sectorEvidence.Seconds() && gain < -m.SectorLimit,
		})
	}
	return out
}

func (s *sums) classes() (out []record.Class) {
	for class, r := range rows(s.Tables[tabClasses]) {
		if class >= 0 && class < len(classNames) {
			out = append(out, record.Class{Name: classNames[class], Seconds: r.at(0), Eta: ratio(r.at(1), r.at(2))})
		}
	}
	return out
}
