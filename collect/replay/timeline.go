package replay

import (
	"context"
	"encoding/binary"
	"math"
	"time"

	"windedge/collect/replay/internal/spool"
	"windedge/compute/signal"
)

// logRow stands where other spooled rows have their group's index.
const logRow = math.MaxUint32

// maxLogSpan bounds the windows that a log can make, should one of its dates be wrong.
const maxLogSpan = 40 * 365 * 24 * time.Hour

// A timeline turns one asset's stops, which may overlap, into an unbroken series
// of spans. Where stops overlap, the one that began first holds.
type timeline struct {
	feed       int           // or none
	length     time.Duration // of the asset's windows
	now, until int64         // what is left to fill
}

func appendSpan(b []byte, index uint32, code float64, t int64) []byte {
	b = binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(b, logRow), index)
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(b, math.Float64bits(code)), uint64(t))
}

func decodeSpan(b []byte) (index int, code float64, t time.Duration) {
	return int(binary.LittleEndian.Uint32(b[4:])), math.Float64frombits(binary.LittleEndian.Uint64(b[8:])), time.Duration(binary.LittleEndian.Uint64(b[16:]))
}

// makeLogFeeds gives each log a feed, for the time that both it and its asset's
// values cover. Logs with no file of values at all stand alone.
func (d *Data) makeLogFeeds() {
	values := d.feeds
	for _, a := range d.assets.list {
		l := a.log
		if l == nil {
			continue
		}
		l.timeline = timeline{feed: none, length: d.site.Window, now: math.MaxInt64, until: math.MinInt64}
		for _, f := range values {
			if f.Asset == a.name {
				l.now, l.until = min(l.now, f.First.UnixNano()), max(l.until, f.Last.Add(f.Interval).UnixNano())
				if f.Statistics {
					l.length = max(l.length, f.Interval)
				}
			}
		}
		from, until := floor(l.first, l.length), floor(l.last, l.length)+int64(l.length)
		if len(values) == 0 {
			l.now, l.until = from, min(until, from+int64(maxLogSpan))
		} else if l.now > l.until {
			d.report.warn(a, "the status log is left out, since no file has values under that name (a layout can give a turbine two names)")
			continue
		}
		if l.openAt == l.lastStart {
			until = l.until
		}
		if l.now, l.until = max(l.now, from), min(l.until, until); l.now >= l.until {
			d.report.warn(a, "the status log is left out, since it is of another time than the values")
			continue
		}
		l.feed = len(d.feeds)
		d.feeds = append(d.feeds, Feed{
			Asset: a.name, Signals: []string{signal.Alarm}, Interval: l.length, Statistics: true, Codes: l.codes,
			First: time.Unix(0, l.now).UTC(), Last: time.Unix(0, l.until-1).UTC(),
		})
	}
}

// spoolLogs adds the spans of every log to the rows.
func (d *Data) spoolLogs(ctx context.Context, rows *spool.Sorter) error {
	var payload []byte
	fill := func(l *timeline, code float64, until int64) error {
		for until = min(until, l.until); l.feed != none && l.now < until; {
			end := min(until, floor(l.now, l.length)+int64(l.length))
			payload = appendSpan(payload[:0], uint32(l.feed), code, end-l.now)
			if err := rows.Add(l.now, payload); err != nil {
				return err
			}
			l.now = end
		}
		return ctx.Err()
	}
	err := d.stops.Each(ctx, func(start int64, stop []byte) error {
		index, code, end := decodeSpan(stop)
		l := d.logs[index]
		// Only the log's last entry can still be going on.
		if end == stillOpen && start < l.lastStart {
			d.report.skipped[endless].count++
			return nil
		}
		if err := fill(&l.timeline, 0, start); err != nil {
			return err
		}
		return fill(&l.timeline, code, int64(end))
	})
	for _, l := range d.logs {
		if err == nil {
			err = fill(&l.timeline, 0, l.until)
		}
	}
	return err
}
