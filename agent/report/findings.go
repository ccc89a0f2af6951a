package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"windedge/compute/ledger"
	"windedge/compute/record"
	"windedge/compute/signal"
)

// A Finding is something worth a look, and what to look at. Two findings may
// count the same energy, so they do not add up.
type Finding struct {
	Asset   string   `json:"asset"`
	Kind    string   `json:"kind"`
	LostKWh *float64 `json:"lost_kwh,omitempty"`
	Seconds float64  `json:"seconds,omitempty"`
	What    string   `json:"what"`
	Check   string   `json:"check"`
}

// rank puts the greatest loss first, and then the longest.
func rank(findings []Finding) {
	slices.SortStableFunc(findings, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(orZero(b.LostKWh), orZero(a.LostKWh)), cmp.Compare(b.Seconds, a.Seconds))
	})
}

func named(losses []record.Loss, name string) record.Loss {
	if i := slices.IndexFunc(losses, func(l record.Loss) bool { return l.Name == name }); i >= 0 {
		return losses[i]
	}
	return record.Loss{}
}

// An inquiry collects the findings about one asset.
type inquiry struct {
	id    string
	found []Finding
}

// add notes a finding. A loss of zero or less is one that is not known.
func (q *inquiry) add(kind string, kWh, seconds float64, what, check string) {
	f := Finding{Asset: q.id, Kind: kind, Seconds: seconds, What: what, Check: check}
	if kWh > 0 {
		f.LostKWh = record.Number(kWh)
	}
	q.found = append(q.found, f)
}

// A review is an inquiry into a turbine.
type review struct {
	inquiry
	*Turbine
	machine   *ledger.Machine
	corrected bool // whether its wind speeds are corrected for air density
}

func (t *Turbine) find(m *ledger.Machine, corrected bool) []Finding {
	r := review{inquiry{t.ID, []Finding{}}, t, m, corrected}
	r.alarms()
	r.stoppages()
	r.ice()
	r.weakness()
	r.alignment()
	r.badSectors()
	r.neighbours()
	r.sensors(t.FlagLosses, t.Events, named(t.Losses, record.CategoryUnseen).Seconds, t.Production.Seconds)
	rank(r.found)
	return r.found
}

// A loss matters if it is noticeableShare of the potential energy and as much as
// noticeableHours at rated power, or largeShare and a tenth of that.
const (
	noticeableShare = 0.001
	noticeableHours = 0.1
	largeShare      = 0.02
)

func (r *review) matters(kWh float64) bool {
	potential := orZero(r.Production.PotentialKWh)
	least := noticeableHours * r.machine.RatedPower
	return kWh > 0 && (kWh >= max(noticeableShare*potential, least) || kWh >= max(largeShare*potential, least/10))
}

// ownLoss is the part of a loss that nothing excuses.
func ownLoss(l record.Loss) float64 { return orZero(l.LostKWh) - l.ExcusedKWh }

// A window can only lose, so scatter alone costs a running turbine a few percent.
// A standing warning must cost more than this share to be blamed.
const scatterShare = 0.1

// outage reports whether windows lost more than scatter explains. Where nothing
// says what was lost, it goes by the time for which little was made.
func (r *review) outage(l record.Loss) bool {
	if l.LostKWh == nil {
		all := r.Production
		return l.Seconds >= max(3600, 2*noticeableShare*all.Seconds) && l.ActualKWh != nil && *l.ActualKWh/l.Seconds <= max(orZero(all.ActualKWh), 0)/all.Seconds/4
	}
	return r.matters(ownLoss(l)) && *l.LostKWh > scatterShare*(*l.LostKWh+orZero(l.ActualKWh))
}

func (r *review) alarms() {
	coded := 0.0
	for _, l := range r.AlarmLosses {
		coded += ownLoss(l)
		if r.outage(l) {
			r.add("alarm", orZero(l.LostKWh), l.Seconds, fmt.Sprintf("Alarm code %s held for %s", l.Name, span(l.Seconds)),
				"That alarm code in the controller's manual and log, and why it took so long to clear")
		}
	}
	if l := named(r.Losses, record.CategoryAlarm); r.matters(ownLoss(l) - coded) {
		r.add("alarm", ownLoss(l)-coded, 0, "The status signal showed a fault, with no alarm code", "The controller's log")
	}
}

// leadIn is what the events of a name lost before their rule was met and windows
// were flagged. It was booked to another category.
func (r *review) leadIn(name string) float64 {
	return max(orZero(r.Events.total(name).LostKWh)-orZero(named(r.FlagLosses, name).LostKWh), 0)
}

// standbyShare is how much of the potential energy standby may cost.
const standbyShare = 0.005

func (r *review) stoppages() {
	down := named(r.Losses, record.CategoryDowntime)
	if own := ownLoss(down) - r.leadIn(record.IcingStop); r.outage(down) && (down.LostKWh == nil || r.matters(own)) {
		r.add("downtime", own, down.Seconds, fmt.Sprintf("Stood in wind for %s with no alarm", span(down.Seconds)),
			"The controller's log and the service reports: manual stops, grid faults, or alarms that are not polled")
	}

	// Tests and cable untwisting take minutes a week.
	if l := named(orEmpty(r.Availability).States, record.TechnicalStandby); l.Seconds >= daySeconds && orZero(l.Loss) >= standbyShare {
		r.add("standby", orZero(l.LostKWh), l.Seconds, "On technical standby for "+span(l.Seconds), "The controller's log, for a test or a reset that did not end by itself")
	}

	// Fast samples show a cap beyond doubt, however short. Means of windows do not.
	capped, events := named(r.FlagLosses, record.Derated), r.Events.total(record.Derated)
	fast := orEmpty(r.Dynamics).RampsUp != nil
	if capped.Seconds > 0 && (fast || r.matters(ownLoss(capped))) {
		var levels []string
		for _, c := range r.Clouds {
			if c.Level != nil && len(levels) < 3 {
				levels = append(levels, fmt.Sprintf("%.0f kW", *c.Level))
			}
		}
		seconds := cmp.Or(events.Seconds, capped.Seconds)
		what := fmt.Sprintf("Derated for %s with no curtailment logged", span(seconds))
		if levels != nil {
			what += "; plateaus near " + strings.Join(levels, ", ")
		}
		r.add("derated", orZero(capped.LostKWh), seconds, what,
			"An unlogged cap: power limits in the controller and the park controller, noise modes, and gearbox, generator or converter temperatures")
	}
	held := named(r.Losses, record.CategoryCurtailment)
	if logged := ownLoss(held) - ownLoss(capped); r.matters(logged) {
		seconds := max(held.Seconds-capped.Seconds, named(r.FlagLosses, record.Curtailed).Seconds)
		r.add("curtailment", logged, seconds, fmt.Sprintf("Curtailed for %s, by the controller's own account", span(seconds)),
			"That each curtailment was ordered, and is compensated where it should be")
	}
}

const (
	// An anemometer is blamed for overproduction of this share of rated power, in
	// this share of the period. At rated power there is none to speak of.
	overPower, overTime = 0.04, 0.005

	// Cold air alone puts a healthy turbine under its P10 now and then, so ice
	// must cost this share of the potential energy, or stop the turbine.
	iceShare = 0.003
)

func (r *review) ice() {
	l := named(r.Losses, record.CategoryIcing)
	// The events reach back to their true starts; the category has logged ice too.
	blade, stop := r.Events.total(record.IcingBlade), r.Events.total(record.IcingStop)
	lost, seconds := max(orZero(l.LostKWh), orZero(blade.LostKWh)+orZero(stop.LostKWh)), max(l.Seconds, blade.Seconds+stop.Seconds)
	severe := lost >= iceShare*orZero(r.Production.PotentialKWh) || orZero(l.LostKWh) > orZero(l.ActualKWh)
	if l.Seconds > 0 && r.matters(lost) && severe {
		r.add("icing", lost, seconds, "Ice on the blades for "+span(seconds),
			"De-icing: blade heating, the ice detector, and how soon the turbine is restarted")
	}
	over := 0.0
	for _, e := range r.Events.Latest {
		if s := orZero(e.Seconds); e.Name == record.IcingOver && -orZero(e.LostKWh) >= overPower*r.machine.RatedPower*s/3600 {
			over += s
		}
	}
	if over >= max(3*3600, overTime*r.Production.Seconds) {
		r.add("sensor", 0, over, fmt.Sprintf("Made more than the measured wind allows for %s, in frost", span(over)),
			"The anemometer's heating: ice slows the sensor")
	}
}

// A fault in the data matters if it fills faultShare of the period, or has lasted
// for hours at a stretch. A thermometer with whole degrees can stand for a day.
const (
	faultShare                    = 0.02
	faultSeconds, standingSeconds = 3 * 3600, 2 * daySeconds
)

func (q *inquiry) sensors(flags []record.Loss, events Events, unseen, period float64) {
	missing := unseen - named(flags, record.FrozenLog).Seconds // which has low coverage too
	for _, l := range flags {
		if l.Name == record.NoData || l.Name == record.LowCoverage {
			missing += l.Seconds
		}
		longest := events.total(l.Name).Longest
		lasting := l.Seconds >= faultShare*period || longest >= faultSeconds && l.Seconds >= 2*3600
		if !lasting || l.Name == record.Stuck+signal.Temperature && longest < standingSeconds {
			continue
		}
		add := func(kind, what, check string) { q.add(kind, 0, l.Seconds, what+" for "+span(l.Seconds), check) }
		switch prefix, name, _ := strings.Cut(l.Name, ":"); {
		case prefix+":" == record.Stuck:
			add("sensor", "The "+name+" sensor was stuck", "The sensor, its bearing, heating and cable")
		case prefix+":" == record.OutOfRange:
			add("sensor", "The "+name+" sensor gave impossible values", "The sensor, and with `windedge probe` the tag's type and scale")
		case l.Name == record.IcingSensor:
			add("sensor", "The anemometer or vane was iced", "The wind sensors' heating")
		case l.Name == record.FrozenLog:
			add("data", "The log was frozen", "The controller, or a gateway that serves old values")
		case l.Name == record.ClockUnsynced:
			add("data", "The box's clock was not set", "Time synchronisation")
		}
	}
	if missing >= max(3600, faultShare*period) {
		q.add("data", 0, missing, fmt.Sprintf("Data is missing for %s, %.1f %% of the period", span(missing), 100*missing/period),
			"The link to the controller and the box's power, or the export that the files came from")
	}
}

func (m *Mast) find() []Finding {
	q := inquiry{id: m.ID}
	q.sensors(m.Flags, m.Events, 0, m.To.Sub(m.From).Seconds())
	return q.found
}
