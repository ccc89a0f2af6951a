package replay

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestTimeColumns(t *testing.T) {
	const want = "T01 03-04 12:00:00 power=1\nT01 03-04 12:10:00 power=2"
	examples := []example{
		{name: "two columns", files: one("Date,Time,power\n2020-03-04,12:00,1\n2020-03-04,12:10,2\n")},
		{name: "two columns, named", files: one("b,power,a\n12:00 PM,1,4 Mar 2020\n12:10 PM,2,4 Mar 2020\n"), options: Options{Time: []string{"a", "b"}}},
		{name: "epoch", files: one("timestamp,power\n1583323200000,1\n1583323800000,2\n"), options: Options{Timezone: "Asia/Tokyo"}},
		{name: "spreadsheet days", files: one("Datum;power\n43894,5;1\n43894,5069444444;2\n")},
		{name: "offsets", files: one("time,power\n2020-03-04T13:00+01:00,1\n2020-03-04T07:10-05:00,2\n"), options: Options{Timezone: "Asia/Tokyo"}},
		{name: "zone in a title", files: one("# Time zone: Europe/Paris\ntime,power\n2020-03-04 13:00,1\n2020-03-04 13:10,2\n")},
		{name: "zone in the header", files: one("Time (UTC+01:00),power\n2020-03-04 13:00,1\n2020-03-04 13:10,2\n")},
		{name: "UTC beside local", files: one("time,time_utc,power\n2020-03-04 13:00,2020-03-04 12:00,1\n2020-03-04 13:10,2020-03-04 12:10,2\n"), options: Options{Timezone: "Europe/Paris"}},
		{name: "start and end", files: one("end,start,power\n2020-03-04 12:10,2020-03-04 12:00,1\n2020-03-04 12:20,2020-03-04 12:10,2\n")},
		{name: "end", files: one("Period end,power\n2020-03-04 12:10,1\n2020-03-04 12:20,2\n"), says: []string{"stamped at its end"}},
		{name: "no end", files: one("TrendTime,power\n2020-03-04 12:00,1\n2020-03-04 12:10,2\n")},
		{name: "a second early", files: one("time,power\n2020-03-04 11:59:59,1\n2020-03-04 12:10:01,2\n")},
		{name: "order by setting", files: one("time,power\n03/04/2020 12:00,1\n03/04/2020 12:10,2\n"), options: Options{DateOrder: "mdy"}},
	}
	for i := range examples {
		examples[i].want = want
	}
	check(t, append(examples, example{
		name:  "order from another file",
		files: files{"a.csv": "time,power\n03/04/2020 12:00,1\n03/04/2020 12:10,2\n", "b.csv": "time,power\n03/13/2020 12:00,3\n"},
		want:  want + "\nT01 03-13 12:00:00 power=3",
	}, example{
		name: "months stamped at the end that overlap by a row", options: Options{Stamp: "end"},
		files: files{
			"feb.csv": "time,power\n2020-02-29 23:50,1\n2020-03-01 00:00,2\n",
			"mar.csv": "time,power\n2020-03-01 00:00,2\n2020-03-01 00:10,3\n",
		},
		want: "T01 02-29 23:40:00 power=1\nT01 02-29 23:50:00 power=2\nT01 03-01 00:00:00 power=3", says: []string{"1 row duplicating"},
	}))
}

func TestDateOrderComesFromTheWholeFile(t *testing.T) {
	for _, layout := range []string{"02/01/2006 15:04", "01/02/2006 15:04", "1/2/06 3:04 PM", "2.1.06 15:04"} {
		// Only the last of 1,441 rows is on the 13th.
		d, err := one(generate("time,power", 4, 3, 1441, 10*time.Minute, func(i int, t time.Time) string { return t.Format(layout) + ",1" })).open(t, Options{}, Site{})
		if err != nil {
			t.Fatal(layout, err)
		}
		if got := lines(t, d); got[0] != "T01 04-03 00:00:00 power=1" || got[1440] != "T01 04-13 00:00:00 power=1" {
			t.Errorf("%s: from %s to %s", layout, got[0], got[1440])
		}
	}
}

func TestLocalStampsAcrossBothClockChangesGiveAnEvenSeries(t *testing.T) {
	paris, err := time.LoadLocation("Europe/Paris")
	if err != nil {
		t.Fatal(err)
	}
	for _, day := range [][2]int{{3, 29}, {10, 25}} {
		for _, step := range []time.Duration{time.Minute, 10 * time.Minute, time.Hour} {
			for _, order := range []string{"oldest first", "newest first", "by the wall clock", "at the end", "at the end, by the old clock"} {
				month, n := time.Month(day[0]), int(8*time.Hour/step)
				o := Options{Timezone: "Europe/Paris"}
				rows := strings.Split(generate("", month, day[1]-1, 4*n, step, func(i int, t time.Time) string {
					if t = t.In(paris); strings.HasPrefix(order, "at the end") {
						if o.Stamp = "end"; order != "at the end" {
							t = t.In(time.FixedZone(t.Zone()))
						}
						t = t.Add(step)
					}
					return fmt.Sprintf("%s,A,%d\n%[1]s,B,%d", t.Format(time.DateTime), i, i)
				}), "\n")
				if order == "newest first" {
					slices.Reverse(rows)
				} else if order == "by the wall clock" {
					slices.SortStableFunc(rows, func(a, b string) int { return strings.Compare(a[:min(19, len(a))], b[:min(19, len(b))]) })
				}
				d, err := one("time,asset,power\n"+strings.Join(rows, "\n")).open(t, o, Site{})
				if err != nil {
					t.Fatal(err)
				}
				want := generate("", month, day[1]-1, 4*n, step, func(i int, t time.Time) string {
					return fmt.Sprintf("A %s power=%d\nB %[1]s power=%d", t.Format("01-02 15:04:05"), i, i)
				})
				if strings.Join(lines(t, d), "\n") != strings.TrimSpace(want) {
					t.Errorf("%v, every %v, %s: not even\n%s", month, step, order, d.Report())
				}
			}
		}
	}
}

func TestIntervals(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	jitter := func(t time.Time, most time.Duration) string {
		return t.Add(time.Duration(random.Int64N(int64(most)))).Format("2006-01-02T15:04:05.000Z")
	}
	every := func(header string, step time.Duration, row func(i int, t time.Time) string) string {
		return generate("time,"+header, 3, 4, 2000, step, row)
	}
	sometimes := func(yes bool, text string) string {
		if yes {
			return text
		}
		return ""
	}
	for _, c := range []struct{ name, text, want, says string }{
		{"jitter", every("power", 100*time.Millisecond, func(i int, t time.Time) string { return jitter(t, 30*time.Millisecond) + ",1" }), "[power] 100ms false;", ""},
		{"35 Hz in milliseconds", every("power", time.Second/35, func(i int, t time.Time) string { return jitter(t, 1) + ",1" }), "[power] 28.571429ms false;", ""},
		{"gaps", every("power", time.Second, func(i int, t time.Time) string { return sometimes(random.IntN(10) < 4, jitter(t, 1)+",1") }), "[power] 1s false;", ""},
		{"minutes", every("power", time.Minute, func(i int, t time.Time) string { return jitter(t, 1) + ",1" }), "[power] 1m0s false;", ""},
		{"minutes with deviations", every("power,power_std", time.Minute, func(i int, t time.Time) string { return jitter(t, 1) + ",1,2" }), "[power] 1m0s true;", ""},
		{"hours", every("power", time.Hour, func(i int, t time.Time) string { return jitter(t, 1) + ",1" }), "[power] 1h0m0s true;", ""},
		{"a slow signal", every("power,temperature", time.Second, func(i int, t time.Time) string { return jitter(t, 1) + ",1," + sometimes(i%60 == 0, "5") }),
			"[power] 1s false;[temperature] 1m0s false;", ""},
		{"a patchy signal", every("power,temperature", time.Second, func(i int, t time.Time) string { return jitter(t, 1) + ",1," + sometimes(random.IntN(3) == 0, "5") }),
			"[power temperature] 1s false;", ""},
		{"a sparse statistic", every("power,temperature", 10*time.Minute, func(i int, t time.Time) string { return jitter(t, 1) + ",1," + sometimes(i%6 == 0, "5") }),
			"[power temperature] 10m0s true;", ""},
		{"a seldom tag", every("tag,value", 10*time.Minute, func(i int, t time.Time) string {
			return jitter(t, 1) + ",power,1\n" + sometimes(i%300 == 0, jitter(t, 1)+",status,2")
		}), "[power status] 10m0s true;", "status has fewer values"},
		{"two sources", every("power,vane", time.Second, func(i int, t time.Time) string {
			return jitter(t, 2*time.Millisecond) + ",1,\n" + jitter(t, 2*time.Millisecond) + ",,NaN\n" + sometimes(i == 0, jitter(t, 1)+",,2")
		}), "[power] 1s false;[vane] 1s false;", ""},
		{"a change of interval", every("power", time.Second, func(i int, t time.Time) string { return sometimes(i < 1000 || i%10 == 0, jitter(t, 1)+",1") }),
			"[power] 1s false;", "for a long stretch they are 10s apart"},
	} {
		t.Run(c.name, func(t *testing.T) {
			d, err := one(c.text).open(t, Options{}, Site{})
			if err != nil {
				t.Fatal(err)
			}
			var feeds []string
			for _, f := range d.Feeds() {
				feeds = append(feeds, fmt.Sprint(f.Signals, " ", f.Interval, " ", f.Statistics, ";"))
			}
			slices.Sort(feeds)
			report := d.Report()
			if got := strings.Join(feeds, ""); got != c.want || !strings.Contains(report, c.says) || c.says == "" && strings.Contains(report, "warning") {
				t.Errorf("got %s, want %s\n%s", got, c.want, report)
			}
		})
	}
}

// A historian that stores only changes: 100 kW for 9 minutes and a busy last
// minute must not average as if the busy minute were most of the window.
func TestChangesAreHeld(t *testing.T) {
	check(t, []example{{
		files: one(`time,tag,value
2020-03-04 00:00:00,power,100
2020-03-04 00:00:00.4,wind_speed,5
2020-03-04 00:00:02.5,power,200
2020-03-04 00:00:02.7,power,300
2020-03-04 00:00:04,wind_speed,NaN
2020-03-04 00:00:12,power,400`),
		options: Options{Interval: time.Second, Hold: 4 * time.Second},
		want: `
T01 03-04 00:00:00 power=100
T01 03-04 00:00:01 power=100 wind_speed=5
T01 03-04 00:00:02 power=100 wind_speed=5
T01 03-04 00:00:03 power=300 wind_speed=5
T01 03-04 00:00:04 power=300
T01 03-04 00:00:05 power=300
T01 03-04 00:00:06 power=300
T01 03-04 00:00:12 power=400`,
	}})
}
