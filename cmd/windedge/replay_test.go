package main

import (
	"compress/gzip"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"windedge/compute/record"
)

func writeExport(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestReplayPoolsStatisticsFromAGzippedPipe(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	z := gzip.NewWriter(w)
	z.Write([]byte("time,wind_speed,wind_speed_std,wind_speed_max\n2020-03-04 00:00,5,4,9\n2020-03-04 00:05,11,4,15\n"))
	z.Close()
	w.Close()
	defer func(stdin *os.File) { os.Stdin = stdin }(os.Stdin)
	os.Stdin = r

	stdout, stderr, status := runConfigured(t, "[[mast]]\nid = 'M1'", "replay", "-")
	got := summariesOf(decodeRecords(t, stdout))
	if status != 0 || len(got) != 1 || !strings.Contains(stderr, "2 rows read, 0 skipped") {
		t.Fatalf("exit status %d\n%s%s", status, stdout, stderr)
	}
	// 3 between the rows and 4 within them.
	if s := got[0].Signals["wind_speed"]; got[0].Asset != "M1" || *s.Mean != 8 || *s.Std != 5 || *s.Max != 15 || s.Min != nil || s.Coverage != 1 {
		t.Error(stdout)
	}
}

func TestReplayBooksLoggedStops(t *testing.T) {
	values := writeExport(t, "values.csv", "time,power,wind_speed\n2020-03-04 00:00,0,8\n2020-03-04 00:10,400,7\n2020-03-04 00:30,0,9\n2020-03-04 00:40,500,8\n")
	log := writeExport(t, "log.csv", `start,end,status,code,message,IEC category
2020-03-04 00:00:00,2020-03-04 00:12:30,Stop,6540,Ice on the anemometer,Out of Environmental Specification
2020-03-04 00:30:00,2020-03-04 00:40:00,Stop,20,Service device,Scheduled Maintenance
2020-03-04 00:41:00,2020-03-04 00:45:00,Warning,30,Ice warning,
`)
	stdout, stderr, _ := runConfigured(t, "[[turbine]]\nid = 'North'\nrated_power = 2000", "replay", values, log)
	records := decodeRecords(t, stdout)
	got := summariesOf(records)
	if len(got) != 5 {
		t.Fatal(stdout, stderr)
	}
	for i, want := range []struct {
		seconds             map[string]float64
		category, operative string
	}{
		{map[string]float64{"6540": 600}, "icing", "out_of_environmental_specification"},
		{map[string]float64{"6540": 150, "0": 450}, "icing", ""},
		{map[string]float64{"0": 600}, "faulty_log", "information_unavailable"}, // a log is no sign of data
		{map[string]float64{"20": 600}, "alarm", "scheduled_maintenance"},
		{map[string]float64{"0": 600}, "normal", "full_performance"},
	} {
		r := got[i]
		if !maps.Equal(r.Signals["alarm"].Seconds, want.seconds) || r.Category != want.category || want.operative != "" && r.Operative != want.operative {
			t.Errorf("window %d: %v, %s, %s; want %v", i, r.Signals["alarm"].Seconds, r.Category, r.Operative, want)
		}
	}
	var lengths []float64
	for _, r := range records {
		if r.Kind == record.KindEvent && r.Name == record.Alarm && r.Seconds != nil {
			lengths = append(lengths, *r.Seconds)
		}
	}
	if !slices.Equal(lengths, []float64{750, 600}) {
		t.Errorf("alarms of %v s", lengths)
	}
}

func TestReplayFailsBeforeItPrintsAnything(t *testing.T) {
	ambiguous := writeExport(t, "a.csv", "time,power\n03/04/2020 00:00,5\n")
	for _, c := range []struct {
		config, file, says string
		status             int
	}{
		{"", ambiguous, "date_order", exitUsage},
		{"[replay]\nstamp = 'middle'", ambiguous, `windedge.toml:2: [replay] stamp: "middle" is not a choice`, exitUsage},
		{"", writeExport(t, "a.xlsx", "PK\x03\x04"), "save or unpack it as CSV", exitFailed},
		{"", t.TempDir(), "is a folder", exitFailed},
		{"", ambiguous + ".gz", "no such file", exitFailed},
	} {
		if stdout, stderr, status := runConfigured(t, c.config, "replay", c.file); stdout != "" || status != c.status || !strings.Contains(stderr, c.says) {
			t.Errorf("%s: exit status %d\n%s%s", c.says, status, stdout, stderr)
		}
	}
}
