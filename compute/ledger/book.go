package ledger

import (
	"math"
	"slices"
	"time"

	"windedge/compute/record"
	"windedge/compute/signal"
)

const day = 24 * time.Hour

// A Book is one turbine's open day, and what little of earlier days its reports
// need. The zero value is empty. Its exported fields are stored with gob, by name.
type Book struct {
	Open    bool
	Day     time.Time   // the midnight at which the open day began
	Undated float64     // seconds of it that were stamped by an unset clock
	Today   record.Sums // energies in histograms are in joules until it closes
	Early   record.Sums // the samples of the next day's first window

	Blind bool      // the last window's anemometer was stuck or iced
	Storm time.Time // until when a storm explains a loss

	Stop   stop
	Blocks [len(timeScales)]block
	Law    []float64 // the moments of Taylor's law, of all days before

	History history
	Yaw     [2]yawMonth // this one and the one before

	samples, early, windows *sampler
}

// A Day is the sums of a day that has closed.
type Day struct {
	Start time.Time
	Sums  *record.Sums
}

func (b *Book) today() *sums { return (*sums)(&b.Today) }

// Add books a turbine's summary. If that is of a new day, it closes the old one
// and returns it. The day waits so long for what neighbours say of its last window.
func (b *Book) Add(m *Machine, r record.Record) (closed *Day) {
	w, ok := read(m, r)
	if !ok {
		return nil
	}
	midnight := w.start.Truncate(day)
	undated := w.flagged(record.ClockUnsynced)
	follows := false
	switch dated := !b.Today.From.IsZero(); {
	case !b.Open:
	case undated:
		// A box that wakes without a clock is most likely still in the same day.
		if b.Undated >= day.Seconds() {
			closed = b.Close()
		}
	case !dated:
		b.Day = midnight
	case midnight.After(b.Day):
		b.Today.To, follows = later(b.Today.To, b.Day.Add(day)), true
		closed = b.Close()
	case b.Today.To.Sub(w.start) > day:
		closed = b.Close() // the clock had been far ahead; after a small step back the day goes on
	}
	if !b.Open {
		b.Open, b.Day = true, midnight
	}
	if undated {
		b.Undated += w.seconds
	} else {
		if follows {
			b.Today.From = midnight
		} else if b.Today.From.IsZero() {
			b.Today.From = w.start
		}
		b.Today.To = later(b.Today.To, w.end)
	}
	b.Blind = w.NormalisedWind == nil && w.Signals[signal.WindSpeed].Mean != nil
	b.watchStorm(m, &w)
	b.account(m, &w, 1)
	b.countStop(&w)
	b.today().addWind(m, &w)
	b.today().addPerformance(m, &w)
	b.addVariability(m, &w)
	b.addStates(m, &w)
	return closed
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// AddNeighbours books the power in kW that its neighbours say the turbine should
// have made in a window that Add has had. If rebook, the window's loss is
// replaced by the one that follows, as is that of a normal window that nothing else
// could judge. It does nothing once the window's day has closed.
func (b *Book) AddNeighbours(m *Machine, r record.Record, potential float64, rebook bool) {
	w, ok := read(m, r)
	if !ok || !b.Open || !known(potential) || w.start.Before(b.Today.From) {
		return
	}
	if w.Valid {
		b.today().addYaw(m, tabYawOther, &w, potential)
	}
	confirms := w.category == record.CategoryNormal && !known(w.lost)
	if !rebook && !confirms || math.IsNaN(w.power) || w.faulty() {
		return
	}
	was := w
	w.lost = max(potential-w.power, 0) * w.hours()
	if w.category == record.CategoryNormal {
		// Without an anemometer only the neighbours can tell a stop from a calm.
		if w.power > 0 || known(w.wind) || potential < standingLoss*m.scale() {
			w.lost = 0
		} else {
			w.category, w.state = record.CategoryDowntime, record.ForcedOutage
			if !w.flagged(record.Stopped) {
				b.stand(&w, w.start.Equal(b.Stop.Until))
			}
		}
		if w.state == record.InformationUnavailable {
			w.state = record.OutOfEnvironmentalSpec
		}
	}
	b.account(m, &was, -1)
	b.account(m, &w, 1)
}

// Peek returns the open day as it stands, or nil if there is none.
func (b *Book) Peek() *Day {
	if !b.Open {
		return nil
	}
	return &Day{b.Day, b.today().sealed()}
}

// Close ends the open day and returns it, or nil if there is none.
func (b *Book) Close() *Day {
	d := b.Peek()
	if d == nil {
		return nil
	}
	s := (*sums)(d.Sums)
	b.History.add(d.Start, s)
	b.rememberYaw(d.Start, s)
	b.Law = row(b.Law).plus(s.row(tabTaylor, 0)...)

	// The histograms keep their room, so that a sample seldom needs more.
	for _, h := range b.Today.Histograms {
		h.Cells = h.Cells[:0]
	}
	b.Open, b.Undated, b.Today = false, 0, record.Sums{Histograms: b.Today.Histograms}
	Merge(&b.Today, &b.Early)
	for _, h := range b.Early.Histograms {
		h.Cells = h.Cells[:0]
	}
	return d
}

// Report describes the day that has just closed. A day is too short for the yaw
// offset, so that is of the last one to two months.
func (b *Book) Report(m *Machine, d *Day) *record.Report {
	r := &record.Report{Figures: m.Figures(d.Sums), Sums: d.Sums}
	r.Eta30Days, r.EtaYear = b.History.eta(30), b.History.eta(365)
	r.YawOffset = yawOffset(b.recentYaw())
	for i := range r.Clouds {
		r.Clouds[i].Polygon = nil
	}
	return r
}

// A window is a summary with its numbers at hand, NaN where they are not known.
type window struct {
	*record.Summary
	start, end      time.Time
	seconds         float64
	category, state string
	power           float64 // kW
	energy, lost    float64 // kWh
	wind            float64 // m/s, normalised
}

func read(m *Machine, r record.Record) (window, bool) {
	if r.Summary == nil || r.Category == "" || !(value(r.Seconds) > 0) {
		return window{}, false
	}
	w := window{
		Summary: r.Summary, start: r.Start.UTC(), seconds: *r.Seconds, category: r.Category, state: r.Operative,
		energy: value(r.EnergyKWh), lost: value(r.LostKWh), wind: value(r.NormalisedWind),
	}
	w.end, w.power = w.start.Add(time.Duration(w.seconds*float64(time.Second))), w.mean(signal.Power)
	if w.Valid && !known(w.power+w.energy) {
		w.Summary = new(*w.Summary)
		w.Valid = false
	}
	// With nothing to measure against, a window passes for normal whatever it lost.
	curve := m.Curve != nil || r.ExpectedPower != nil || r.BaselinePower != nil || r.Baseline == record.Learned
	if w.category == record.CategoryNormal && !(curve && known(w.wind)) && !known(w.mean(signal.PotentialPower)) {
		w.lost = nan
	}
	return w, true
}

func (w *window) hours() float64 { return w.seconds / 3600 }

// mean returns a signal's mean, or NaN if it has none or its sensor is stuck.
func (w *window) mean(name string) float64 {
	for _, f := range w.Flags {
		if len(f) == len(record.Stuck)+len(name) && f == record.Stuck+name {
			return nan
		}
	}
	return value(w.Signals[name].Mean)
}

func (w *window) flagged(names ...string) bool {
	return slices.ContainsFunc(w.Flags, func(f string) bool { return slices.Contains(names, f) })
}

func (w *window) faulty() bool { return w.flagged(record.NoData, record.LowCoverage, record.FrozenLog) }

// expected is the power in kW that sectors and classes are measured against.
func (w *window) expected(m *Machine) float64 {
	if m.Curve != nil || w.ExpectedPower != nil {
		return value(w.ExpectedPower)
	}
	return value(w.BaselinePower)
}

// bin returns the nearest multiple of step, as a count of steps within limits.
func bin(v, step float64, lowest, highest int) int {
	return int(min(max(math.Floor(v/step+0.5), float64(lowest)), float64(highest)))
}
