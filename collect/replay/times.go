package replay

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"windedge/collect/replay/internal/stamp"
	"windedge/collect/table"
)

var (
	timeKey   = lazy(`time|date|stamp|zeit|datum|fecha|hora|heure|epoch|utc|start|^(ts?|end|from|to)$`)
	startKey  = lazy(`start|begin|raised|detected|^(time|date)?(from|on|von|kommt)$|^(from|on)(time|date)$`)
	endKey    = lazy(`^end|(time|date|stamp|period|interval|window|hour|alarm|event|status|error|fault|utc)end|stop|cleared|reset|^(time|date)?(to|off|until|bis|geht)$|^(to|off)(time|date)$`)
	lengthKey = lazy(`duration|dauer`)
	zoneLabel = keys(`timezone|tz|zeitzone`)
)

// A timeField is a column of stamps, or one of dates and one of times of day.
type timeField struct{ date, clock int }

func (p *profile) addTime(cell []byte) {
	for _, order := range []stamp.Order{stamp.DMY, stamp.MDY, stamp.YMD} {
		if t, ok := (stamp.Style{Order: order, Serial: true}).Parse(cell); ok {
			if p.stamps++; t.Nanos%int64(24*time.Hour) == 0 {
				p.dates++
			}
			return
		}
	}
	if _, ok := stamp.ParseClock(cell); ok {
		p.clocks++
	}
}

// timeFields returns the columns that hold stamps, the likeliest first.
func (s *sheet) timeFields() (fields []timeField) {
	for i, c := range s.Columns {
		if p := s.profiles[i]; p.mostly(p.stamps) && (p.words > p.numbers || timeKey().MatchString(c.Key)) {
			fields = append(fields, s.withClock(i))
		}
	}
	doubt := func(f timeField) (n int) {
		c, p := s.Columns[f.date], s.profiles[f.date]
		for _, against := range []bool{
			c.Key != "time" && c.Key != "timestamp" && p.numbers > p.words,
			f.clock == none && p.dates == p.stamps,
			endKey().MatchString(c.Key),
			!saysUTC(c),
			c.Key != "time",
		} {
			if n *= 2; against {
				n++
			}
		}
		return n
	}
	slices.SortStableFunc(fields, func(a, b timeField) int { return doubt(a) - doubt(b) })
	return fields
}

// withClock pairs a column that has only dates with the nearest times of day.
func (s *sheet) withClock(date int) timeField {
	if p := s.profiles[date]; p.dates == p.stamps {
		for distance := 1; distance < len(s.Columns); distance++ {
			for _, i := range []int{date + distance, date - distance} {
				if i >= 0 && i < len(s.Columns) && s.profiles[i].mostly(s.profiles[i].clocks) && !lengthKey().MatchString(s.Columns[i].Key) {
					return timeField{date, i}
				}
			}
		}
	}
	return timeField{date, none}
}

// namedTime returns the field that a setting names, if the file has it.
func (s *sheet) namedTime(names []string) (timeField, bool) {
	if len(names) == 0 {
		return timeField{}, false
	}
	f := timeField{findColumn(s.Columns, names[0]), findColumn(s.Columns, names[len(names)-1])}
	if f.date == none || f.clock == none {
		return f, false
	}
	if p := s.profiles[f.date]; p.mostly(p.clocks) {
		f.date, f.clock = f.clock, f.date
	}
	if f.date == f.clock {
		f = s.withClock(f.date)
	}
	return f, s.profiles[f.date].clocks <= s.profiles[f.date].stamps
}

func saysUTC(c table.Column) bool {
	name := strings.ToLower(c.Name + " " + c.Unit)
	_, after, ok := strings.Cut(name, "utc")
	return ok && !strings.ContainsAny(after, "+-123456789")
}

func (d *Data) findTime(f *file, s *sheet) error {
	fields := s.timeFields()
	var named bool
	if f.time, named = s.namedTime(d.options.Time); !named {
		if len(fields) == 0 {
			return noTime(f, s)
		}
		f.time = fields[0]
	}
	if named || len(d.options.Time) > 0 && findColumn(s.Columns, d.options.Time[0]) != none {
		d.mapped["time"] = true
	}
	for _, other := range fields {
		if p := s.profiles[other.date]; p.words > p.numbers {
			s.use(other.date, other.clock)
		}
	}
	s.use(f.time.date, f.time.clock)
	c := s.Columns[f.time.date]
	f.stampedEnd = d.options.Stamp == "end" || d.options.Stamp == "" && d.options.Hold == 0 && endKey().MatchString(c.Key)
	from := []string{c.Name}
	if f.time.clock != none {
		from = append(from, s.Columns[f.time.clock].Name)
	}
	if f.note("time from %s", listed(from)); f.stampedEnd {
		f.note("each row is stamped at its end")
	}
	return nil
}

func noTime(f *file, s *sheet) error {
	if i := s.find("", timeKey); i != none {
		return fmt.Errorf("%s: %.60q in column %.60q is not a date and time (write them as 2020-03-04 12:10:00, or name another column with [replay] time)",
			f.name, s.Text(s.rows[0][i]), s.Columns[i].Name)
	}
	return settingError("%s: no column holds dates and times (name it with [replay] time; the columns are %s)", f.name, listed(namesOf(s.Columns)))
}

var zoneInName = lazy(`(?i)(UTC|GMT) ?[+-]\d\d?(:?\d\d)?`)

// findZone settles the zone of stamps that have no offset.
func (d *Data) findZone(f *file, s *sheet) (err error) {
	c := s.Columns[f.time.date]
	inName := strings.ToUpper(zoneInName().FindString(c.Name + " " + c.Unit))
	if saysUTC(c) {
		inName = "UTC"
	}
	name := cmp.Or(inName, d.options.Timezone, s.comment(zoneLabel), "UTC")
	if f.zone, err = stamp.LoadZone(name); err != nil {
		if f.zone, err = stamp.LoadZone(cmp.Or(d.options.Timezone, name)); err != nil {
			return settingError("%s: %v: set [replay] timezone", f.name, err)
		}
		name = d.options.Timezone
	}
	f.zoneName = name
	return nil
}

// settleDates gives each file the order of its dates: the setting's, its own,
// or that of the other files.
func (d *Data) settleDates(files []*file) error {
	orders := map[stamp.Order]bool{}
	var shared stamp.Order
	for _, f := range files {
		if style, _ := f.dates.Style(); style.Order != "" {
			orders[style.Order], shared = true, style.Order
		}
	}
	for _, f := range files {
		style, ok := f.dates.Style()
		switch set := stamp.Order(d.options.DateOrder); {
		case set != "" && f.dates.Refutes(set):
			return settingError("%s: its dates cannot be in the order that [replay] date_order = %q gives", f.name, set)
		case set != "":
			style.Order = set
		case !ok && f.dates.Mixed():
			return settingError(`%s: some dates have the day first and some the month (export the file again, or set [replay] date_order)`, f.name)
		case !ok && len(orders) == 1:
			style.Order = shared
		case !ok:
			return settingError(`%s: the date in %.60q is ambiguous, and no other in the file settles it: set [replay] date_order = "dmy", "mdy" or "ymd"`, f.name, f.dates.Example)
		}
		if f.dates.Example != "" {
			f.note("dates in the order %s", style.Order)
		}
		style.Order = cmp.Or(style.Order, stamp.DMY) // 03/03/2020
		f.style = style
	}
	return nil
}

// stampOf reads a row's time field.
func (f *file) stampOf(cells [][]byte, field timeField) (stamp.Stamp, bool) {
	t, ok := f.style.Parse(cells[field.date])
	if field.clock == none || !ok {
		return t, ok
	}
	clock, ok := stamp.ParseClock(cells[field.clock])
	return stamp.Stamp{Nanos: t.Nanos + clock.Nanos, Zoned: clock.Zoned}, ok && t.Nanos%int64(24*time.Hour) == 0
}
