package stamp

import (
	"fmt"
	"math"
	"time"
	_ "time/tzdata" // boxes often have no zone files
)

// A Zone turns wall-clock times into UTC.
type Zone struct {
	location *time.Location

	// Wall times in [from, to) have this offset and no other.
	from, to, offset int64
}

// LoadZone takes a name such as "Europe/Paris", or a fixed offset such as
// "+01:00" or "UTC+1".
func LoadZone(name string) (*Zone, error) {
	if location, err := time.LoadLocation(name); err == nil && name != "Local" {
		return &Zone{location: location}, nil
	}
	if name == "utc" {
		name = "UTC"
	}
	if offset, ok := parseOffset([]byte(name)); ok {
		return &Zone{from: math.MinInt64, to: math.MaxInt64, offset: offset}, nil
	}
	return nil, fmt.Errorf(`%q is not a time zone (use a name such as "Europe/Paris", or an offset such as "+01:00")`, name)
}

// Instants returns the first and the last moment at which clocks showed wall.
// They differ in the hour that is repeated in autumn. ok is false in the hour
// that is left out in spring.
func (z *Zone) Instants(wall int64) (early, late int64, ok bool) {
	if wall >= z.from && wall < z.to {
		return wall - z.offset, wall - z.offset, true
	}
	before, after := z.offsetAt(wall-day), z.offsetAt(wall+day)
	if before == after && z.offsetAt(wall) == before {
		z.from, z.to, z.offset = wall-8*hour, wall+8*hour, before // no offset is over 16 hours
		return wall - before, wall - before, true
	}
	early, late = wall-before, wall-after
	earlyHolds, lateHolds := z.offsetAt(early) == before, z.offsetAt(late) == after
	if !earlyHolds {
		early = late
	} else if !lateHolds {
		late = early
	}
	return early, late, earlyHolds || lateHolds
}

func (z *Zone) offsetAt(t int64) int64 {
	_, seconds := time.Unix(0, t).In(z.location).Zone()
	return int64(seconds) * second
}

// A Series tells the two passes through a repeated hour apart, by the order of
// one series' rows: oldest first, newest first, or sorted by the wall clock.
type Series struct {
	last       int64
	backwards  bool
	inFold     bool
	secondPass bool
	wasLate    bool // a row of this fold was of its second pass
}

// Place returns the moment of the series' next row. The end of a row can be the
// very moment of a clock change, which some loggers write by the old clock.
func (s *Series) Place(z *Zone, wall int64, isEnd bool) (int64, bool) {
	early, late, ok := z.Instants(wall)
	if isEnd && wall%(30*minute) == 0 && early == late || isEnd && !ok {
		before, after, held := z.Instants(wall - 1)
		if held && (!ok || before != after && (s.backwards || !s.inFold || !s.wasLate)) {
			early, late, ok = before+1, after+1, true
		}
	}
	t := s.pick(early, late)
	s.wasLate = s.inFold && (s.wasLate || t == late)
	return t, ok
}

func (s *Series) pick(early, late int64) int64 {
	last := s.last
	s.last = early
	if early == late {
		if early != last {
			s.backwards = early < last
		}
		s.inFold = false
		return early
	}
	if !s.inFold || max(early-last, last-early) > day {
		s.inFold, s.secondPass, last = true, false, 0
	} else if early != last && early < last != s.backwards {
		s.secondPass = true
	}
	if (s.secondPass || early == last) != s.backwards {
		return late
	}
	return early
}
