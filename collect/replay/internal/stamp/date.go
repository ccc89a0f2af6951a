package stamp

import (
	"math"
	"strconv"
	"strings"
)

// A date is three fields as they were written.
type date struct {
	fields    [3]int
	order     Order // "" when the spelling leaves it open
	shortYear bool
	separator byte
}

var (
	monthNames = [][]string{
		strings.Fields("january february march april may june july august september october november december"),
		strings.Fields("januar februar märz april mai juni juli august september oktober november dezember"),
		{2: "mrz"},
	}
	dayNames = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// name reads three or more letters that start one of the names, and returns
// its number from 1.
func name(b []byte, lists ...[]string) (v, n int) {
	for n < len(b) && (b[n]|0x20-'a' < 26 || b[n] == "ä"[0] || b[n] == "ä"[1]) {
		n++
	}
	for _, names := range lists {
		for i, s := range names {
			if n >= 3 && n <= len(s) && strings.EqualFold(s[:n], string(b[:n])) {
				return i + 1, n
			}
		}
	}
	return 0, 0
}

func skipPunctuation(b []byte) []byte {
	for len(b) > 0 && (b[0]-',' <= '/'-',' || b[0] == ' ') { // , - . / and space
		b = b[1:]
	}
	return b
}

// scan reads the date at the start of b.
func (d *date) scan(b []byte) (rest []byte, ok bool) {
	if len(b) > 0 && b[0] > '9' {
		_, n := name(b, dayNames)
		b = skipPunctuation(b[n:])
	}
	var sizes [3]int
	named := -1
	for i := range d.fields {
		v, n := digits(b)
		switch {
		case i == 0 && n == 8:
			d.fields, d.order = [3]int{int(v / 10000), int(v / 100 % 100), int(v % 100)}, YMD
			return b[n:], true
		case n == 0 && i < 2 && named < 0:
			d.fields[i], n = name(b, monthNames...)
			named = i
		case n == 3 || n > 4:
			return nil, false
		default:
			d.fields[i], sizes[i] = int(v), n
		}
		if b = b[n:]; n == 0 || i < 2 && len(b) == 0 {
			return nil, false
		}
		if i < 2 {
			d.separator, b = b[0], skipPunctuation(b)
		}
	}
	switch {
	case sizes[0] == 4:
		d.order = YMD
	case sizes[2] == 1:
		return nil, false
	case named == 0:
		d.order = MDY
	case named == 1:
		d.order = DMY
	}
	d.shortYear = sizes[0] != 4 && sizes[2] != 4
	return b, true
}

// midnight returns the start of the day, reading it in the given order unless
// it has its own.
func (d *date) midnight(order Order) (int64, bool) {
	if d.order != "" {
		order = d.order
	}
	var y, m, dd int
	switch f := d.fields; order {
	case YMD:
		y, m, dd = f[0], f[1], f[2]
	case MDY:
		m, dd, y = f[0], f[1], f[2]
	case DMY:
		dd, m, y = f[0], f[1], f[2]
	}
	if d.shortYear {
		y = 1970 + (y+30)%100
	}
	return civil(y, m, dd)
}

var daysBefore = [...]int{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365}

// civil is time.Date for a midnight, at a fraction of its cost, and refusing a
// day that the month does not have.
func civil(y, m, d int) (int64, bool) {
	if y < firstYear || y > lastYear || m < 1 || m > 12 || d < 1 {
		return 0, false
	}
	before, after := daysBefore[m-1], daysBefore[m]
	if y%4 == 0 && (y%100 != 0 || y%400 == 0) && m >= 2 {
		if after++; m > 2 {
			before++
		}
	}
	const leapsBefore1970 = 1969/4 - 1969/100 + 1969/400
	leaps := (y-1)/4 - (y-1)/100 + (y-1)/400 - leapsBefore1970
	return int64((y-1970)*365+leaps+before+d-1) * day, before+d <= after
}

// The spreadsheet serial numbers of 1970 and 2100.
const firstSerial, lastSerial = 25569, 73051

// parseNumber tells the kinds of numeric stamp apart by their size.
func (s Style) parseNumber(b []byte) (Stamp, bool) {
	v, n := digits(b)
	if len(b) == 19 && n == 18 && b[18]-'0' <= 9 && v < 7e17 {
		return Stamp{v*10 + int64(b[18]-'0'), true}, true
	}
	part, rest := fraction(b[n:])
	if len(rest) > 0 {
		if n != 1 || rest[0]|0x20 != 'e' {
			return Stamp{}, false
		}
		// With fewer digits a spreadsheet has rounded the time away.
		f, err := strconv.ParseFloat(string(b), 64)
		if err != nil || f >= 7e18 || len(b)-len(rest) < 8 {
			return Stamp{}, false
		}
		v, part = int64(f), int64(math.Round((f-math.Floor(f))*1e6))*1000
	}
	switch {
	case s.Serial && v >= firstSerial && v < lastSerial:
		const milli = second / 1000
		return Stamp{Nanos: (v-firstSerial)*day + (part*86400+milli/2)/milli*milli}, true
	case v >= 1900e8 && v < 2200e8:
		v *= 100
		fallthrough
	case v >= 1900e10 && v < 2200e10: // yyyymmddhhmmss
		midnight, ok := civil(int(v/1e10), int(v/1e8%100), int(v/1e6%100))
		h, m, sec := v/1e4%100, v/100%100, v%100
		return Stamp{Nanos: midnight + h*hour + m*minute + sec*second + part}, ok && h <= 24 && m < 60 && sec < 60
	}
	for unit := second; unit >= 1; unit /= 1000 {
		if v >= 3e17/unit && v < 7e18/unit { // 1979 to 2191
			return Stamp{v*unit + part*unit/second, true}, true
		}
	}
	return Stamp{}, false
}
