package report

import (
	"slices"
	"strings"
	"time"

	"windedge/compute/ledger"
	"windedge/compute/record"
)

// A turbine gathers one turbine's days. It books the summaries itself, and takes
// a daily report in their place when one comes, as only that has the fast samples
// and the neighbours' word. So days that are open, or cut by the period, count too.
type turbine struct {
	machine *ledger.Machine
	book    ledger.Book
	closed  *ledger.Day // from summaries, and waiting for its report
	done    tally

	baseline  string
	corrected bool          // for air density
	latest    record.Record // the last report
}

// A tally is the days that are settled.
type tally struct {
	all, month record.Sums
	monthStart time.Time
	days       []Period
	months     []Period // before the one being summed
}

func (t *turbine) addSummary(r record.Record) {
	if r.Baseline != "" {
		t.baseline = r.Baseline
	}
	t.corrected = t.corrected || r.AirDensity != nil
	if d := t.book.Add(t.machine, r); d != nil {
		t.done.add(t.machine, t.closed)
		t.closed = d
	}
}

func (t *turbine) addReport(r record.Record, s Selection) {
	if r.Sums == nil || r.Sums.Version != record.SumsVersion {
		return
	}
	from, last := r.Sums.From, r.Sums.To.Add(-time.Nanosecond)
	if from.IsZero() {
		from, last = r.Start, r.Start
	}
	if s.holds(last) {
		t.latest = r
	}
	if !s.holds(from) || !s.holds(last) {
		return
	}
	if t.book.Open && t.book.Day.Equal(r.Start) && (t.closed == nil || !t.closed.Start.Equal(r.Start)) {
		t.done.add(t.machine, t.closed)
		t.closed = t.book.Close()
	}
	day := &ledger.Day{Start: r.Start, Sums: r.Sums}
	if own := t.closed; own == nil || !own.Start.Equal(r.Start) {
		t.done.add(t.machine, own)
	} else if ledger.Seen(own.Sums) > ledger.Seen(r.Sums) {
		// The agent lost some of the day's accounts, but not its summaries.
		for name, h := range r.Sums.Histograms {
			if strings.HasPrefix(name, ledger.OfSamples) {
				ledger.Merge(own.Sums, &record.Sums{Histograms: map[string]*record.Histogram{name: h}})
			}
		}
		day = own
	}
	t.done.add(t.machine, day)
	t.closed = nil
}

func (y *tally) add(m *ledger.Machine, d *ledger.Day) {
	if d == nil {
		return
	}
	if start := d.Start.AddDate(0, 0, 1-d.Start.Day()); !start.Equal(y.monthStart) {
		y.closeMonth(m)
		y.monthStart = start
	}
	ledger.Merge(&y.all, d.Sums)
	ledger.Merge(&y.month, &record.Sums{From: d.Sums.From, To: d.Sums.To, Books: d.Sums.Books, Tables: d.Sums.Tables})
	y.days = append(y.days, period(m, d.Start, d.Sums))
}

func (y *tally) closeMonth(m *ledger.Machine) {
	if !y.monthStart.IsZero() {
		y.months = append(y.months, period(m, y.monthStart, &y.month))
	}
	y.month = record.Sums{}
}

func period(m *ledger.Machine, start time.Time, s *record.Sums) Period {
	p := Period{Start: start, Eta: ledger.Eta(s)}
	p.Production, p.Losses = m.Balance(s)
	return p
}

func (t *turbine) describe(id string) (Turbine, *record.Sums) {
	m := t.machine
	y := tally{monthStart: t.done.monthStart, days: slices.Clone(t.done.days), months: slices.Clone(t.done.months)}
	ledger.Merge(&y.all, &t.done.all)
	ledger.Merge(&y.month, &t.done.month)
	y.add(m, t.closed)
	y.add(m, t.book.Peek())
	y.closeMonth(m)

	out := Turbine{ID: id, Baseline: t.baseline, Figures: m.Figures(&y.all), Plots: m.Plots(&y.all), Days: y.days, Months: y.months}
	if m.RatedPower > 0 {
		out.RatedPower = new(m.RatedPower)
	}
	if r := t.latest; r.Report != nil {
		out.Eta30Days, out.EtaYear, out.Neighbours = r.Eta30Days, r.EtaYear, r.Neighbours
	}
	return out, &y.all
}

// orZero is for sums and ranks, in which what is not known counts for nothing.
func orZero(p *float64) float64 {
	if p == nil {
		return 0
	}
	return *p
}
