package replay

import (
	"maps"
	"strings"
	"testing"
)

const halfAnHour = "time,power\n2020-03-04 00:00,1\n2020-03-04 00:10,2\n2020-03-04 00:20,3\n"

func TestStatusLogs(t *testing.T) {
	withLog := func(text string) files {
		return files{"a.csv": halfAnHour, "log.csv": strings.ReplaceAll(text, "@", "2020-03-04 ")}
	}
	const oneStop = `
T01 03-04 00:00:00 power=1
T01 03-04 00:00:00 alarm=0 for 5m0s
T01 03-04 00:05:00 alarm=7 for 5m0s
T01 03-04 00:10:00 power=2
T01 03-04 00:10:00 alarm=7 for 2m0s
T01 03-04 00:12:00 alarm=0 for 8m0s
T01 03-04 00:20:00 power=3`
	check(t, []example{
		{name: "plain", files: withLog("start,end,code\n@00:05,@00:12,7\n"), want: oneStop},
		{name: "dates and times apart", files: withLog("Start date,Start time,End date,End time,Error code\n4.3.2020,00:05,4.3.2020,00:12,7\n"), want: oneStop},
		{name: "a duration", files: withLog("Detected,Duration,Code\n@00:05,0:07:00,7\n"), want: oneStop},
		{
			name: "named", files: withLog("a,b,c,d\n@00:12,@00:05,7,A\n@00:03,@00:01,8,B\n"), want: oneStop,
			options: Options{Log: LogOptions{Start: []string{"b"}, End: []string{"a"}, Code: "c", Severity: "d", Stops: []string{"a"}}},
		},
		{
			name: "only stops that can be true", want: oneStop, says: []string{"2 rows of a status log, for something other", "1 row of a stop with no end", "2 rows of a stop with a bad"},
			files: withLog("start,end,status,code\n@00:01,-,Stop,3\n@00:02,@00:04,Warning,4\n@00:02,-,Informational,5\n@00:04,@00:02,Stop,6\n@00:03,@00:04,Stop,x\n@00:05,@00:12,Stop,7\n"),
		},
		{
			name: "overlapping, in no order, and still going on", files: withLog("start,end,code\n@00:25,,4\n@00:02,@00:03,2\n@00:01,@00:06,3\n2020-03-01 00:00,@00:04,1\n"),
			want: `
T01 03-04 00:00:00 power=1
T01 03-04 00:00:00 alarm=1 for 4m0s
T01 03-04 00:04:00 alarm=3 for 2m0s
T01 03-04 00:06:00 alarm=0 for 4m0s
T01 03-04 00:10:00 power=2
T01 03-04 00:10:00 alarm=0 for 10m0s
T01 03-04 00:20:00 power=3
T01 03-04 00:20:00 alarm=0 for 5m0s
T01 03-04 00:25:00 alarm=4 for 5m0s`,
		},
		{
			name: "by another name", site: Site{Assets: []string{"North", "South"}, Aliases: map[string]string{"T01": "North"}}, options: Options{Asset: "T01"},
			files: withLog("turbine,start,end,code\nNorth,@00:05,@00:12,7\nSouth,@00:00,@00:30,8\n"), want: oneStop, says: []string{`"South": the status log is left out`},
		},
		{
			name: "statistics with a code are no log", files: one("start,end,power,error code\n2020-03-04 00:00,2020-03-04 00:10,5,0\n"),
			want: "T01 03-04 00:00:00 alarm=0 power=5",
		},
	})
}

func TestALogExplainsItsCodes(t *testing.T) {
	d, err := one("Start,End,Code,Message,IEC category\n2020-03-04 00:05,2020-03-04 00:12,7,Ice,Forced outage\n").open(t, Options{}, Site{})
	if err != nil {
		t.Fatal(err)
	}
	if got := d.Feeds()[0].Codes; !maps.Equal(got, map[float64]Code{7: {"Ice", "Forced outage"}}) {
		t.Error(got)
	}
}
