package replay

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"windedge/collect/replay/internal/stamp"
	"windedge/collect/table"
	"windedge/compute/signal"
)

var (
	codeKey     = keys(`(status|alarm|error|fault|event|stop|log|fehler)?code|(status|alarm|error|fault|event)(no|nr|number)`)
	codeIDKey   = keys(`(status|alarm|error|fault)(id)?`)
	severityKey = keys(`status|severity|(event|alarm|status|log)?(type|class|level|kind)|category|typ`)
	messageKey  = keys(`(status|alarm|error|fault|event)?(message|description|text)|(status|alarm|error|fault|event)name|meldung`)
	durationKey = keys(`duration|dauer|durations|durationsec(onds)?`)
	categoryKey = lazy(`^iec`)

	stopWord  = lazy(`(?i)stop|fault|error|alarm|trip|fail|shutdown|critical|emergency|fehler|störung`)
	otherWord = lazy(`(?i)info|warn|communication|notice|hinweis`)
)

// A logForm is the columns of a status log.
type logForm struct {
	start, end                        timeField
	code, severity, message, category int
	duration                          int  // in place of an end
	worded                            bool // the codes are not numbers
}

// A statusLog is what the logs say of one asset, but for its stops.
type statusLog struct {
	index       uint32 // of the asset among those with a log
	first, last int64  // the earliest and the latest time in any row
	lastStart   int64
	openAt      int64 // the latest start of a stop with no end
	codes       map[float64]Code
	timeline
}

// findLog returns the form of a status log, or nil for another file.
func (d *Data) findLog(s *sheet) *logForm {
	o := d.options.Log
	fields := s.timeFields()
	field := func(setting []string, usual pattern) (timeField, bool) {
		if f, ok := s.namedTime(setting); ok {
			return f, true
		}
		for _, f := range fields {
			if usual().MatchString(s.Columns[f.date].Key) {
				return f, true
			}
		}
		// No stop may have ended yet.
		i := s.find("", usual)
		return timeField{i, none}, i != none && s.profiles[i] == profile{}
	}
	end, hasEnd := field(o.End, endKey)
	start, hasStart := field(o.Start, startKey)
	if i := slices.IndexFunc(fields, func(f timeField) bool { return !hasEnd || f != end }); i >= 0 && (!hasStart || start == end) {
		start, hasStart = fields[i], true
	}
	l := &logForm{start: start, end: end, code: s.find(o.Code, codeKey, codeIDKey), severity: findColumn(s.Columns, o.Severity)}
	if l.duration = none; !hasEnd {
		l.duration, l.end = s.find("", durationKey), timeField{none, none}
	}
	if !hasStart || !hasEnd && l.duration == none || l.code == none {
		return nil
	}
	for _, c := range s.Columns {
		if name := d.vocabulary.Meaning(c).Signal; (name == signal.Power || name == signal.WindSpeed) && o.Code == "" && s.Columns[l.code].Key != "code" {
			return nil // statistics, with the start and the end of each row
		}
	}
	s.use(start.date, start.clock, l.end.date, l.end.clock, l.duration, l.code)
	for i, c := range s.Columns {
		if l.severity == none && !s.used[i] && severityKey().MatchString(c.Key) && slices.ContainsFunc(s.rows, func(row [][]byte) bool {
			return stopWord().Match(row[i]) || otherWord().Match(row[i]) || o.Stops != nil
		}) {
			l.severity = i
		}
	}
	l.message, l.category = s.find("", messageKey), s.find("", categoryKey)
	l.worded = s.profiles[l.code].words > s.profiles[l.code].numbers
	s.use(l.severity, l.message, l.category)
	return l
}

func (r *reading) isStop(cells [][]byte) bool {
	if r.file.log.severity == none {
		return true
	}
	word := fold(r.Text(cells[r.file.log.severity]))
	if stops := r.options.Log.Stops; stops != nil {
		return slices.ContainsFunc(stops, func(s string) bool { return fold(s) == word })
	}
	return stopWord().MatchString(word) && !otherWord().MatchString(word)
}

// logRow spools a row of a status log, if it is a stop.
func (r *reading) logRow(to *route, begins stamp.Stamp, cells [][]byte) error {
	form := r.file.log
	// Several rows may start at once, so their order says nothing about a repeated hour.
	start, ok := r.instant(begins, new(stamp.Series))
	if !ok {
		return r.skip(skippedHour, cells[form.start.date])
	}
	l := to.asset.log
	if l == nil {
		l = &statusLog{index: uint32(len(r.logs)), first: start, last: start, lastStart: start, openAt: math.MinInt64, codes: map[float64]Code{}}
		to.asset.log, r.logs = l, append(r.logs, l)
	}
	l.first, l.last, l.lastStart = min(l.first, start), max(l.last, start), max(l.lastStart, start)
	if !r.isStop(cells) {
		return r.skip(notStop, cells[form.severity])
	}
	code, err := r.Number(cells[form.code])
	if err != nil && form.worded {
		code, _ = r.unusual(&cell{state: true, worded: true}, cells[form.code], code, err)
	}
	if math.IsNaN(code) {
		return r.skip(badStop, cells[form.code])
	} else if code == 0 {
		return r.skip(notStop, cells[form.code])
	}
	end, ok := r.stopEnd(start, cells)
	if !ok {
		return r.skip(badStop, cells[max(form.end.date, form.duration)])
	}
	if end != stillOpen {
		l.last = max(l.last, end)
	} else {
		l.openAt = max(l.openAt, start)
	}
	if _, known := l.codes[code]; !known && len(l.codes) < maxWords {
		text := func(column int) string {
			if column == none {
				return ""
			}
			return r.Text(cells[column][:min(len(cells[column]), 4*maxName)])
		}
		if l.codes[code] = (Code{text(form.message), text(form.category)}); form.message == none && form.worded {
			l.codes[code] = Code{text(form.code), text(form.category)}
		}
	}
	r.payload = appendSpan(r.payload[:0], l.index, code, end)
	return r.stops.Add(start, r.payload)
}

// stillOpen is the end of a stop whose row has none.
const stillOpen = math.MaxInt64

func (r *reading) stopEnd(start int64, cells [][]byte) (int64, bool) {
	if i := r.file.log.duration; i != none {
		length, ok := r.duration(cells[i], r.Columns[i])
		return start + int64(length), ok
	}
	field := r.file.log.end
	t, ok := r.file.stampOf(cells, field)
	if !ok {
		v, err := r.Number(cells[field.date])
		return stillOpen, err == nil && math.IsNaN(v)
	}
	early, late := t.Nanos, t.Nanos
	if !t.Zoned {
		early, late, ok = r.file.zone.Instants(t.Nanos)
	}
	if early < start {
		early = late
	}
	return early, ok && early >= start
}

var hoursMinutesSeconds = lazy(`^(\d+):(\d\d):(\d\d(?:\.\d+)?)$`)

// duration reads "36:03:03", or a number in the column's unit or else in seconds.
func (r *reading) duration(cell []byte, c table.Column) (time.Duration, bool) {
	text := hoursMinutesSeconds().ReplaceAllString(string(cell), "${1}h${2}m${3}s")
	if v, err := r.Number(cell); err == nil {
		unit := cmp.Or(table.Key(c.Unit), "s")
		if unit != "ms" {
			unit = unit[:1] // sec, min, hours
		}
		text = strconv.FormatFloat(v, 'f', -1, 64) + unit
	}
	length, err := time.ParseDuration(text)
	return length, err == nil && length >= 0 && length < maxLogSpan
}
