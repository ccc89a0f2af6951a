// Package stamp reads dates and times as loggers, databases and spreadsheets
// write them, and places local ones across clock changes.
package stamp

import (
	"bytes"
	"strings"
	"time"
)

// An Order says how to read a date that does not start with its full year.
type Order string

// The orders of day, month and year.
const (
	DMY Order = "dmy"
	MDY Order = "mdy"
	YMD Order = "ymd"
)

// A Style is what the stamps of a file have in common.
type Style struct {
	Order  Order
	Serial bool // small numbers are a spreadsheet's days since 1900
}

// A Stamp is a cell's date and time.
type Stamp struct {
	Nanos int64 // since 1970: in UTC if Zoned, else by the wall clock
	Zoned bool
}

const (
	second = int64(time.Second)
	minute = int64(time.Minute)
	hour   = int64(time.Hour)
	day    = 24 * hour

	firstYear, lastYear = 1900, 2199
)

// Parse reads a date with or without a time, or an epoch time.
func (s Style) Parse(cell []byte) (Stamp, bool) {
	var d date
	rest, ok := d.scan(cell)
	if !ok {
		return s.parseNumber(cell)
	}
	midnight, ok := d.midnight(s.Order)
	if len(rest) == 0 || !ok {
		return Stamp{Nanos: midnight}, ok
	}
	gap := 0
	for gap < len(rest) && (rest[gap] == 'T' || strings.IndexByte(" t_,:-", rest[gap]) >= 0) {
		gap++
	}
	t, ok := parseClock(rest[gap:], true)
	t.Nanos += midnight
	return t, ok && gap > 0
}

// ParseClock reads a time of day, as nanoseconds after midnight.
func ParseClock(cell []byte) (Stamp, bool) { return parseClock(cell, false) }

// digits reads a whole number of at most 18 digits.
func digits(b []byte) (v int64, n int) {
	for n < len(b) && n < 18 && b[n]-'0' <= 9 {
		v = v*10 + int64(b[n]-'0')
		n++
	}
	return v, n
}

// fraction reads any ".25" or ",25" at the start of b, in billionths.
func fraction(b []byte) (nanos int64, rest []byte) {
	if len(b) < 2 || b[0] != '.' && b[0] != ',' || b[1]-'0' > 9 {
		return 0, b
	}
	n := 1
	for ; n < len(b) && b[n]-'0' <= 9; n++ {
		if n <= 9 {
			nanos = nanos*10 + int64(b[n]-'0')
		}
	}
	for i := n; i <= 9; i++ {
		nanos *= 10
	}
	return nanos, b[n:]
}

// parseClock takes "0930" and "09-30" only after a date, where they can be
// nothing else.
func parseClock(b []byte, afterDate bool) (Stamp, bool) {
	h, n := digits(b)
	var m, s, nanos int64
	switch b = b[n:]; {
	case n == 4 && afterDate:
		h, m = h/100, h%100
	case n == 6 && afterDate:
		h, m, s = h/10000, h/100%100, h%100
		nanos, b = fraction(b)
	case n == 0 || n > 2 || len(b) == 0:
		return Stamp{}, false
	case b[0] == ':' || afterDate && (b[0] == '.' || b[0] == '-'):
		separator := b[0]
		if m, n = digits(b[1:]); n != 2 {
			return Stamp{}, false
		}
		if b = b[3:]; len(b) > 0 && b[0] == separator {
			if s, n = digits(b[1:]); n != 2 {
				return Stamp{}, false
			}
			nanos, b = fraction(b[3:])
		}
	default:
		return Stamp{}, false
	}
	if b = skipSpace(b); len(b) >= 2 && b[1]|0x20 == 'm' && (b[0]|0x20 == 'a' || b[0]|0x20 == 'p') {
		if h > 12 {
			return Stamp{}, false
		}
		if h %= 12; b[0]|0x20 == 'p' {
			h += 12
		}
		b = skipSpace(b[2:])
	}
	t := Stamp{Nanos: h*hour + m*minute + s*second + nanos}
	if m > 59 || s > 60 || t.Nanos > day { // 24:00 ends a day, and :60 is a leap second
		return Stamp{}, false
	}
	if len(b) == 0 {
		return t, true
	}
	offset, ok := parseOffset(b)
	return Stamp{t.Nanos - offset, true}, ok
}

func skipSpace(b []byte) []byte {
	if len(b) > 0 && (b[0] == ' ' || b[0] >= 0x80) {
		return bytes.TrimLeft(b, " \u00a0\u202f")
	}
	return b
}

// parseOffset reads "Z", "UTC", "+01:00", "GMT-5" and the abbreviations that
// have one meaning only.
func parseOffset(b []byte) (int64, bool) {
	switch string(b) {
	case "Z", "z", "UTC", "GMT", "WET":
		return 0, true
	case "CET", "WEST", "MEZ":
		return hour, true
	case "CEST", "EET", "MESZ":
		return 2 * hour, true
	case "EEST":
		return 3 * hour, true
	}
	b = skipSpace(bytes.TrimPrefix(bytes.TrimPrefix(b, []byte("UTC")), []byte("GMT")))
	if len(b) < 2 || b[0] != '+' && b[0] != '-' {
		return 0, false
	}
	h, n := digits(b[1:])
	var m int64
	rest := b[1+n:]
	if n == 4 {
		h, m = h/100, h%100
	} else if n == 0 || n > 2 {
		return 0, false
	} else if len(rest) >= 3 && rest[0] == ':' {
		if m, n = digits(rest[1:]); n != 2 {
			return 0, false
		}
		rest = rest[3:]
	}
	offset := h*hour + m*minute
	if b[0] == '-' {
		offset = -offset
	}
	return offset, h <= 14 && m < 60 && (len(rest) == 0 || string(rest) == " UTC")
}
