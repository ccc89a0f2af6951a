package stamp

import (
	"testing"
	"time"
)

func TestSpellings(t *testing.T) {
	want := time.Date(2020, 3, 4, 15, 6, 0, 0, time.UTC).UnixNano()
	for zoned, cells := range map[bool][]string{
		false: {
			"2020-03-04 15:06", "2020-03-04T15:06:00.000", "2020/3/4 15:06:00", "20200304 1506", "20200304T150600", "202003041506", "20200304150600",
			"4.3.2020 15:06", "04/03/20 3:06 pm", "04.03.2020, 15:06:00,0", "4-Mar-2020 15:06", "March 4, 2020 3:06:00 PM", "Wed, 04 Mar 2020 15:06:00",
			"4. März 2020 15:06", "2020-03-04_15-06-00", "43894.6291666667",
		},
		true: {
			"2020-03-04T15:06:00Z", "2020-03-04 16:06:00+01", "2020-03-04T09:36:00-0530", "2020-03-04 16:06 CET", "2020-03-04 15:06:00 +0000 UTC",
			"1583334360", "1583334360.0", "1583334360000", "1583334360000000", "1583334360000000000", "1.58333436e9",
		},
	} {
		for _, cell := range cells {
			if got, ok := (Style{Order: DMY, Serial: true}).Parse([]byte(cell)); !ok || got != (Stamp{want, zoned}) {
				t.Errorf("%q: %v, zoned %v, ok %v", cell, time.Unix(0, got.Nanos).UTC(), got.Zoned, ok)
			}
		}
	}
	for _, cell := range []string{
		"", "12", "2021-02-29", "2020-13-01", "2020-03-04 25:00", "2020-03-04 15:6", "2020-03-04 15:06 IST", "0001-01-01 00:00", "9999-12-31", "1.58E+09", "2020-03-04 13:00 pm",
	} {
		if _, ok := (Style{Order: DMY}).Parse([]byte(cell)); ok {
			t.Errorf("%q is accepted", cell)
		}
	}
}

// FuzzParse compares with the standard library, both ways.
func FuzzParse(f *testing.F) {
	for i, cell := range []string{"2020-03-04T15:06:00.25+01:00", "4 Mar 20 3:06 PM", "1583334360.5", "43894,5", "20200304T150600"} {
		f.Add(cell, int64(i)*1e18)
	}
	f.Fuzz(func(t *testing.T, cell string, nanos int64) {
		var survey Survey
		survey.Add([]byte(cell))
		style, _ := survey.Style()
		ParseClock([]byte(cell))
		got, ok := style.Parse([]byte(cell))
		if year := time.Unix(0, got.Nanos).UTC().Year(); ok && (year < firstYear-1 || year > lastYear+1) {
			t.Errorf("%q is in %d", cell, year)
		}
		if want, err := time.Parse(time.RFC3339Nano, cell); err == nil && ok && got != (Stamp{want.UnixNano(), true}) {
			t.Errorf("%q: %v, want %v", cell, got, want)
		}

		at := time.Unix(0, int64(uint64(nanos)%7e18)).UTC()
		for layout, order := range map[string]Order{
			"2006-01-02T15:04:05.999999999": DMY, "2.1.2006 15:04:05,000000000": DMY, "1/2/2006 3:04:05.999999999 PM": MDY, "Mon, 02 Jan 2006 15:04:05.999999999": MDY,
		} {
			if got, ok := (Style{Order: order}).Parse([]byte(at.Format(layout))); !ok || got != (Stamp{Nanos: at.UnixNano()}) {
				t.Errorf("%q: %v, %v", at.Format(layout), got, ok)
			}
		}
	})
}
