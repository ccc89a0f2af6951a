package replay

import (
	"testing"
	"time"
)

// FuzzFiles holds any file that is accepted to the promises of Each and Feeds.
func FuzzFiles(f *testing.F) {
	for i, text := range []string{
		halfAnHour,
		"time,asset,power,power_std,status\n2020-10-25 02:00,A,1,2,OK\n2020-10-25 02:00,A,3,4,STOP\n2020-10-25 03:00,B,9999,,\n",
		"Date;Time;T01 kW;T02 kW\n4.3.2020;0:00:01;1,5;2\n4.3.2020;0:00:02;;3\n4.3.2020;0:00:04;4;\n",
		"ts\ttag\tvalue\tunit\n1583280000\tT1.power\t5\tMW\n1583280001\tT1.ws\t6\tm/s\n",
		"# Turbine: T01\nstart,end,status,code\n2020-03-04 00:05,2020-03-04 00:12,Stop,7\n2020-03-04 00:06,-,Stop,E1\n",
	} {
		f.Add(text, uint8(i))
	}
	f.Fuzz(func(t *testing.T, text string, mode uint8) {
		texts, o := one(text), Options{}
		if mode&1 != 0 {
			o.Timezone = "Europe/Paris"
		}
		if mode&2 != 0 {
			o.Stamp = "end"
		}
		if mode&4 != 0 {
			texts["b.csv"] = halfAnHour
		}
		if mode&8 != 0 {
			o.Interval, o.Hold = time.Second, time.Minute
		}
		// A log alone can rightly make millions of rows.
		if d, err := texts.open(t, o, Site{Window: time.Hour}); err == nil && (d.Feeds()[0].Codes == nil || d.Feeds()[0].Last.Sub(d.Feeds()[0].First) < 1000*time.Hour) {
			lines(t, d)
			if d.Report() == "" {
				t.Error("no report")
			}
		}
	})
}
