package ledger

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"windedge/compute/record"
	"windedge/compute/signal"
)

const (
	// standingLoss is the share of rated power under which standing is put down to
	// light wind.
	standingLoss = 0.05

	stormEases   = 0.9 // share of storm_wind
	stormRestart = 20 * time.Minute
)

// categories are in the order in which a window is tried for them.
var categories = []string{
	record.CategoryFaultyLog, record.CategoryAlarm, record.CategoryCurtailment, record.CategoryIcing,
	record.CategoryDowntime, record.CategoryOtherOffline, record.CategoryUnderperformance, record.CategoryNormal,
}

// outOfService are the operative states that count against availability.
var outOfService = []string{
	record.ScheduledMaintenance, record.PlannedCorrectiveAction, record.ForcedOutage, record.Suspended, record.ForceMajeure,
}

// intended are those in which a turbine is meant to stand, whatever its alarm.
var intended = []string{record.TechnicalStandby, record.OutOfEnvironmentalSpec, record.ScheduledMaintenance}

// account posts a window's time and energy to each book, or with a sign of −1
// takes them back.
func (b *Book) account(m *Machine, w *window, sign float64) {
	s := b.today()
	entry := []float64{accSeconds: w.seconds, accActual: w.energy, accLost: w.lost, accExcused: 0}
	fault := w.category == record.CategoryAlarm || w.category == record.CategoryDowntime
	if b.stormy(m, w) || w.energy+w.lost < standingLoss*m.scale()*w.hours() || fault && slices.Contains(intended, w.state) {
		entry[accExcused] = w.lost
	}
	if known(w.energy) {
		if entry[accMeasured] = w.seconds; w.faulty() {
			entry[accMeasured] *= w.Signals[signal.Power].Coverage
		}
	}
	if known(w.lost) {
		entry[accJudged] = w.seconds
	}
	for i := range entry {
		entry[i] *= sign
	}
	post := func(book, name string) {
		if _, has := s.Books[book][name]; !has && len(s.Books[book]) >= maxAccounts {
			name = otherAccount
		}
		s.post(book, name, entry...)
	}
	post(byCategory, w.category)
	// A turbine that produced was in service but for the seconds of its alarm.
	state, clear := cmp.Or(w.state, record.InformationUnavailable), 0.0
	if w.AlarmCode != nil && w.power > 0 && state != record.FullPerformance && state != record.PartialPerformance {
		clear = w.seconds
		for code, seconds := range w.Signals[signal.Alarm].Seconds {
			if code != "0" {
				clear = math.Round(max(clear-seconds, 0)*1e3) / 1e3
			}
		}
		s.post(byState, record.FullPerformance, sign*clear)
	}
	entry[accSeconds] -= sign * clear
	post(byState, state)
	entry[accSeconds] += sign * clear
	for _, f := range w.Flags {
		post(byFlag, f)
	}
	if w.AlarmCode != nil {
		if !fault {
			entry[accExcused] = entry[accLost]
		}
		post(byAlarm, strconv.FormatFloat(*w.AlarmCode, 'f', -1, 64))
	}
}

// watchStorm follows storms, which last while the wind is near storm_wind and for
// long enough after that to restart.
func (b *Book) watchStorm(m *Machine, w *window) {
	if w.wind > m.StormWind || b.stormy(m, w) && w.wind > stormEases*m.StormWind {
		b.Storm = w.end.Add(stormRestart)
	}
}

func (b *Book) stormy(m *Machine, w *window) bool {
	left := b.Storm.Sub(w.start)
	return left > 0 && left <= w.end.Sub(w.start)+stormRestart && w.wind > m.StormWind/2
}

// A stop lasts from the first to the last window in which the turbine stood in
// wind, through lulls and gaps, until it produces again.
type stop struct {
	Standing     bool
	Since, Until time.Time
}

func (b *Book) countStop(w *window) {
	blind := math.IsNaN(w.wind) && w.category != record.CategoryNormal && w.category != record.CategoryFaultyLog
	switch {
	case w.power > 0:
		b.Stop.Standing = false
	case w.flagged(record.Stopped) || blind && w.power <= 0:
		b.stand(w, b.Stop.Standing)
	}
}

func (b *Book) stand(w *window, continues bool) {
	st, s := &b.Stop, b.today()
	gap := w.start.Sub(st.Until)
	// What lies across a step of the clock is not known.
	steady := gap >= 0 && gap < 366*day && !w.flagged(record.ClockStep)
	switch {
	case continues && steady && gap < day:
		s.add(tabTotals, totStops, 0, gap.Seconds()+w.seconds)
	case continues:
		s.add(tabTotals, totStops, 0, w.seconds)
		st.Since = st.Since.Add(gap)
	case steady:
		s.add(tabTotals, totStops, 1, w.seconds, 1, gap.Seconds())
		st.Since = w.start
	default:
		s.add(tabTotals, totStops, 1, w.seconds)
		st.Since = w.start
	}
	st.Standing, st.Until = true, w.end
	s.LongestStop = max(s.LongestStop, st.Until.Sub(st.Since).Seconds())
}

// Balance returns a period's energy, and its losses by category.
func (m *Machine) Balance(period *record.Sums) (record.Production, []record.Loss) {
	s := (*sums)(period)
	all := s.balance()
	// Time that came round twice, or had no date, is more than the period's span.
	seconds := max(s.To.Sub(s.From).Seconds(), all.at(accSeconds))
	p := record.Production{
		From: s.From, To: s.To, Seconds: seconds,
		ValidSeconds: s.row(tabTotals, totValid).at(0), UnjudgedSeconds: seconds - all.at(accJudged),
	}
	if all.at(accMeasured) > 0 {
		p.ActualKWh = energy(all.at(accActual))
		p.CapacityFactor = ratio(all.at(accActual), m.RatedPower*all.at(accMeasured)/3600)
	}
	if all.at(accJudged) > 0 && p.ActualKWh != nil {
		p.LostKWh = energy(all.at(accLost))
		potential := all.at(accActual) + all.at(accLost)
		p.PotentialKWh, p.Loss = energy(potential), ratio(all.at(accLost), potential)
	}
	losses := s.losses(byCategory)
	slices.SortStableFunc(losses, func(a, b record.Loss) int {
		return slices.Index(categories, a.Name) - slices.Index(categories, b.Name)
	})
	if unseen := seconds - all.at(accSeconds); unseen > 0 {
		losses = append(losses, record.Loss{Name: record.CategoryUnseen, Seconds: unseen})
	}
	return p, losses
}

// energy rounds kWh to a fixed place, so that figures of any size still add up.
func energy(kWh float64) *float64 {
	if !known(kWh * 1e6) {
		return nil
	}
	return new(math.Round(kWh*1e6)/1e6 + 0)
}

// losses lists a book's accounts, the greatest loss first.
func (s *sums) losses(book string) (out []record.Loss) {
	all := s.balance()
	for _, name := range slices.Sorted(maps.Keys(s.Books[book])) {
		a := row(s.Books[book][name])
		l := record.Loss{Name: name, Seconds: a.at(accSeconds)}
		if a.at(accMeasured) > 0 {
			l.ActualKWh = energy(a.at(accActual))
		}
		if a.at(accJudged) > 0 {
			l.LostKWh, l.Loss = energy(a.at(accLost)), ratio(a.at(accLost), all.at(accActual)+all.at(accLost))
			l.ExcusedKWh = rounded(a.at(accExcused))
		}
		out = append(out, l)
	}
	slices.SortStableFunc(out, func(a, b record.Loss) int {
		return cmp.Or(cmp.Compare(value(b.LostKWh), value(a.LostKWh)), cmp.Compare(b.Seconds, a.Seconds))
	})
	return out
}

func (s *sums) stops() *record.Stops {
	r := s.row(tabTotals, totStops)
	if r == nil && (len(s.Tables[tabWind]) == 0 || s.balance().at(accMeasured) == 0) {
		return nil // no stop could have been told from a calm
	}
	out := &record.Stops{Count: int(r.at(0)), Seconds: r.at(1), MeanSeconds: ratio(r.at(1), r.at(0)), MeanBetween: ratio(r.at(3), r.at(2))}
	if s.LongestStop > 0 {
		out.LongestSeconds = new(s.LongestStop)
	}
	return out
}

func (s *sums) availability() *record.Availability {
	out := &record.Availability{States: s.losses(byState)}
	if len(out.States) == 0 {
		return nil
	}
	var all, down row
	for _, l := range out.States {
		if l.Name != record.InformationUnavailable {
			all = all.plus(s.Books[byState][l.Name]...)
		}
		if slices.Contains(outOfService, l.Name) {
			down = down.plus(s.Books[byState][l.Name]...)
		}
	}
	// Standing time that may have been a calm or a fault must not pass for neither.
	if unclear := row(s.Books[byState][record.InformationUnavailable]); len(s.Tables[tabWind]) == 0 && down == nil && unclear.at(accMeasured) > 0.01*all.at(accSeconds) {
		return out
	}
	out.Time = ratio(all.at(accSeconds)-down.at(accSeconds), all.at(accSeconds))
	if all.at(accJudged) > 0 && down.at(accJudged) >= down.at(accSeconds)/2 {
		potential := all.at(accActual) + all.at(accLost)
		out.Energy = ratio(max(potential-down.at(accLost), 0), potential)
	}
	return out
}

// Figures works out all that a period's sums say.
func (m *Machine) Figures(period *record.Sums) record.Figures {
	s := (*sums)(period)
	f := record.Figures{
		AlarmLosses: s.losses(byAlarm), FlagLosses: s.losses(byFlag), Stops: s.stops(), Availability: s.availability(),
		LocalEta: Eta(period), Sectors: s.sectors(m), Classes: s.classes(),
		Curve: s.curve(m), Wind: s.wind(), Turbulence: s.turbulence(m), Dynamics: s.dynamics(),
		Taylor: m.Taylor(period), YawOffset: yawOffset(s.Tables[tabYawOwn], s.Tables[tabYawOther]),
	}
	f.Production, f.Losses = m.Balance(period)
	f.Clouds = s.clouds(m, f.Curve)
	return f
}
