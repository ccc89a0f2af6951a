package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"windedge/agent/report"
)

func TestReportFromAFile(t *testing.T) {
	// A day at 1200 kW, and then six hours of standing in the same wind.
	rows := "time,asset,wind_speed,power,potential_power,alarm\n"
	for i := range 180 {
		kW, alarm := 1200, 0
		if i >= 144 {
			kW, alarm = 0, 710
		}
		stamp := time.Date(2026, 3, 1, 0, 10*i, 0, 0, time.UTC).Format(time.RFC3339)
		rows += fmt.Sprintf("%s,T1,%.2f,%d,1200,%d\n", stamp, 9+float64(i%7)/100, kW, alarm)
	}
	file := filepath.Join(t.TempDir(), "scada.csv")
	if err := os.WriteFile(file, []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"", 0, "28,800 kWh made, 7,200 lost, 36,000 potential, loss 20.0 %"},
		{"", 0, "80.0 % by time, 80.0 % by energy"},
		{"--turbine T1", 0, "1. T1, 7,200 kWh lost: Alarm code 710 held for 6.0 h"},
		{"--to 2026-03-02", 0, "Findings\n========\n  None.\n"},
		{"--from 2026-03-02T03:00 --json", 0, `"seconds":10800,"actual_kwh":0,"lost_kwh":3600,`},
		{"--turbine T2", 1, `no data of "T2", only of T1`},
		{"--from 2027-01", 1, "the data runs from 2026-03-01 00:00"},
		{"--from 2026-03-02 --to 2026-03-01", 2, "--from must be before --to"},
	} {
		stdout, stderr, status := runConfigured(t, "[[turbine]]\nid = 'T1'\nrated_power = 2000\n", append([]string{"report", file}, strings.Fields(c.args)...)...)
		if status != c.status || !strings.Contains(stdout+stderr, c.want) || status != 0 && stdout != "" {
			t.Errorf("%q: exit status %d, want %d and %q\n%s%s", c.args, status, c.status, c.want, stdout, stderr)
		}
	}
}

func TestReportHasTheOpenDayWithTheDaemonRunningAndStopped(t *testing.T) {
	b := newNacelleBox(t, gustyTurbine(t, "1s"))
	stop := b.run()
	b.awaitSignal("power")
	var running, stopped report.Site
	if err := json.Unmarshal([]byte(b.do("report", "--json")), &running); err != nil {
		t.Fatal(err)
	}
	stop()
	if err := json.Unmarshal([]byte(b.do("report", "--json", "--to", running.To.Format(time.RFC3339))), &stopped); err != nil {
		t.Fatal(err)
	}
	got := running.Turbines[0].Production
	if got.ActualKWh == nil || *got.ActualKWh <= 0 || !reflect.DeepEqual(got, stopped.Turbines[0].Production) {
		t.Errorf("running %+v, stopped %+v", got, stopped.Turbines[0].Production)
	}
	if text := b.do("report", "--from", "1h"); !strings.Contains(text, "Turbine T01") {
		t.Error(text)
	}
}
