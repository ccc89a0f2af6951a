package replay

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"windedge/collect/replay/internal/cadence"
	"windedge/collect/replay/internal/header"
	"windedge/compute/signal"
)

// minStatistics is the shortest interval at which rows with deviations or
// extremes are statistics. Faster ones are samples.
const minStatistics = 10 * time.Second

// A band is series of one asset that go into one feed.
type band struct {
	series     []*series // the one with most stamps first
	cadence    cadence.Cadence
	statistics bool
}

// makeFeeds groups each asset's series by their rows and intervals.
func (d *Data) makeFeeds() error {
	var busiest cadence.Meter
	for _, s := range d.series {
		if s.stamps.Count > busiest.Count {
			busiest = s.stamps
		}
	}
	likely := cmp.Or(busiest.Cadence(d.site.Window).Interval, d.site.Window)
	slices.SortFunc(d.assets.list, func(a, b *asset) int { return strings.Compare(a.name, b.name) })
	for _, a := range d.assets.list {
		var all, bands []*band
		for _, mates := range d.rowMates(a) {
			all = append(all, d.bands(mates, likely)...)
		}
		d.keepWindows(a, all)
		for _, b := range all {
			if i := slices.IndexFunc(bands, b.coincides); i >= 0 {
				bands[i].series = append(bands[i].series, b.series...)
			} else {
				bands = append(bands, b)
			}
		}
		for _, b := range bands {
			if err := d.addFeed(a, b); err != nil {
				return err
			}
		}
	}
	return nil
}

// rowMates returns the asset's series that have values, grouped by the rows that
// they share.
func (d *Data) rowMates(a *asset) (all [][]*series) {
	list := slices.SortedFunc(maps.Values(a.series), func(a, b *series) int {
		return cmp.Or(cmp.Compare(b.stamps.Count, a.stamps.Count), strings.Compare(a.name, b.name))
	})
	index := map[*series]int{}
	for _, s := range list {
		root := s.root()
		if d.options.Hold > 0 {
			root = nil // held values are all in every row
		}
		switch i, ok := index[root]; {
		case !s.slots[header.Mean].given:
		case s.name == signal.Alarm && a.log != nil:
			d.report.warn(a, "the alarms are the status log's, and those of %s are left out", s.source.file.name)
		case ok:
			all[i] = append(all[i], s)
		default:
			index[root], all = len(all), append(all, []*series{s})
		}
	}
	return all
}

// bands splits series that share rows: among samples, a signal that has a value
// only in every so many rows is a slower one.
func (d *Data) bands(mates []*series, likely time.Duration) []*band {
	main := &band{series: mates[:1:1], cadence: mates[0].stamps.Cadence(likely)}
	if mates[0].stamps.Count < 4 && main.cadence.Interval%likely == 0 {
		main.cadence = even(likely)
	}
	if d.options.Interval != 0 {
		main.cadence = even(d.options.Interval)
	}
	interval := main.cadence.Interval
	main.statistics = interval >= d.site.Window || interval >= minStatistics && slices.ContainsFunc(mates, (*series).hasSpread)
	main.statistics = main.statistics && d.options.Hold == 0
	bands := []*band{main}
	for _, s := range mates[1:] {
		own, to := s.stamps.Cadence(0), main
		if !main.statistics && own.Steady >= 0.9 && own.Interval > interval*3/2 && s.stamps.Count > 2 && !s.isQuietAlarm() && d.options.Hold == 0 {
			own.Interval = min(own.Interval, d.site.Window)
			i := slices.IndexFunc(bands, func(b *band) bool {
				return b.cadence.Interval == own.Interval && b.series[0].stamps.First == s.stamps.First
			})
			if i < 0 {
				i, bands = len(bands), append(bands, &band{cadence: own})
			}
			to = bands[i]
		}
		to.series = append(to.series, s)
	}
	return bands
}

// keepWindows lets only power and wind speed make an asset's windows longer than
// its fastest rows need, and not a tag that is seldom written.
func (d *Data) keepWindows(a *asset, bands []*band) {
	length, fastest := d.site.Window, time.Duration(math.MaxInt64)
	for _, b := range bands {
		fastest = min(fastest, b.cadence.Interval)
		if slices.ContainsFunc(b.series, func(s *series) bool { return s.name == signal.Power || s.name == signal.WindSpeed }) {
			length = max(length, b.cadence.Interval)
		}
	}
	length = max(length, fastest)
	for _, b := range bands {
		if b.cadence.Interval > length {
			b.cadence = even(length)
			d.report.warn(a, "%s has fewer values than there are windows, and each counts in its own only (to carry them on, set hold)", b.series[0].name)
		}
	}
}

func even(interval time.Duration) cadence.Cadence {
	return cadence.Cadence{Interval: interval, Steady: 1, OnGrid: 1}
}

func (s *series) hasSpread() bool {
	return s.slots[header.Std].given || s.slots[header.Min].given || s.slots[header.Max].given
}

// coincides reports whether two bands have the same stamps, though they come
// from different files or tags. Within one file's columns, rows that are apart
// are of different sources.
func (b *band) coincides(other *band) bool {
	s, o := b.series[0], other.series[0]
	interval := b.cadence.Interval
	switch {
	case interval != other.cadence.Interval || s.source.file.stampedEnd != o.source.file.stampedEnd:
		return false
	case b.statistics && other.statistics:
		return snap(s.stamps.First, interval)%int64(interval) == snap(o.stamps.First, interval)%int64(interval)
	}
	return b.statistics == other.statistics && s.source != o.source &&
		slices.Equal(s.stamps.Early, o.stamps.Early) && s.stamps.Last == o.stamps.Last
}

func (d *Data) addFeed(a *asset, b *band) error {
	lead := b.series[0]
	f := Feed{Asset: a.name, Interval: b.cadence.Interval, Statistics: b.statistics}
	if f.Interval > maxInterval || f.Interval < 100*time.Microsecond {
		return settingError("%s: the rows of %s are %v apart, and replay takes 0.1 ms to 24 h (if they are not, set [replay] row_interval)",
			lead.source.file.name, a.name, f.Interval)
	}
	first, last := lead.first, lead.last
	slices.SortFunc(b.series, func(a, b *series) int { return strings.Compare(a.name, b.name) })
	for i, s := range b.series {
		s.feed, s.place = len(d.feeds), i
		if f.Signals = append(f.Signals, s.name); s.worded {
			f.Worded = append(f.Worded, s.name)
		}
		first, last = min(first, s.first), max(last, s.last)
		if s.hasSpread() && !f.Statistics {
			d.report.warn(a, "rows %v apart are samples, so their deviations and extremes are not used", f.Interval)
		}
	}
	if d.options.Hold > 0 {
		last = floor(last+int64(f.Interval)-1, f.Interval)
	}
	source := lead.source.file
	f.First, f.Last = time.Unix(0, f.start(first, source)).UTC(), time.Unix(0, f.start(last, source)).UTC()
	d.feeds = append(d.feeds, f)

	length := max(d.site.Window, f.Interval)
	switch c := b.cadence; {
	case c.Other != 0:
		d.report.warn(a, "rows are taken to be %v apart, but for a long stretch they are %v apart (replay the stretches separately)", c.Interval, c.Other)
	case c.Steady < 0.7 && c.OnGrid < 0.7:
		d.report.warn(a, "rows are not evenly spaced; each counts as %v, so means lean toward times with many rows (if only changes were stored, set hold)", c.Interval)
	case f.Statistics && (length%f.Interval != 0 || f.First.UnixNano()%int64(f.Interval) != 0):
		d.report.warn(a, "rows of %v do not line up with the windows, and each counts in the one where it starts", f.Interval)
	}
	return nil
}

// start returns when a row begins that a file stamps with t.
func (f *Feed) start(t int64, from *file) int64 {
	if f.Statistics {
		t = snap(t, f.Interval)
	}
	if from.stampedEnd {
		t -= int64(f.Interval)
	}
	return t
}

// snap moves a stamp that is nearly a multiple of the interval onto it, so that
// a row of 09:59:59 does not count in the window before.
func snap(t int64, interval time.Duration) int64 {
	near := floor(t+int64(interval/2), interval)
	if time.Duration(t-near).Abs() <= interval/20 {
		return near
	}
	return t
}

func floor(t int64, interval time.Duration) int64 {
	n := int64(interval)
	return t - (t%n+n)%n
}
