package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/compute/record"
)

// ended returns the end records of the events of one name.
func ended(records []record.Record, name string) []record.Record {
	return slices.DeleteFunc(slices.Clone(records), func(r record.Record) bool { return r.Event == nil || r.Name != name || r.State != record.End })
}

// The expected values follow from Task 19's rules with exact percentiles, in NumPy.
func TestFieldTask19(t *testing.T) {
	learned := filepath.Join(t.TempDir(), "baseline.json")
	config := fmt.Sprintf("[site]\nbaseline = %q\n", learned) + task19Config
	runOnField(t, config, "learn", "--out", learned, "DATA/task19/example.csv")
	records := replayField(t, config, "task19/example.csv")
	for _, want := range []struct {
		name       string
		hours, kWh float64 // 0 is not compared
	}{{record.IcingBlade, 69.3, 12_380}, {record.IcingStop, 0, 100_662}, {record.IcingOver, 123.2, 0}} {
		var hours, kWh float64
		events := ended(records, want.name)
		for _, e := range events {
			hours, kWh = hours+*e.Seconds/3600, kWh+*e.LostKWh
		}
		t.Logf("%s: %d events, %.1f h, %.0f kWh", want.name, len(events), hours, kWh)
		if want.hours > 0 && math.Abs(hours/want.hours-1) > 0.1 || want.kWh > 0 && math.Abs(kWh/want.kWh-1) > 0.1 {
			t.Errorf("want %+v within 10 %%", want)
		}
	}
}

// The controller's log gives the times. Without it, the stops must still be found.
func TestFieldKelmarshIcingStopsWithoutTheLog(t *testing.T) {
	records := replayField(t, kelmarshConfig, "kelmarsh/turbine1-2021h1.csv")
	january := func(day, hour, minute int) time.Time { return time.Date(2021, 1, day, hour, minute, 0, 0, time.UTC) }
	for _, stop := range [][2]time.Time{
		{january(1, 0, 0), january(1, 16, 46)}, {january(9, 18, 34), january(10, 18, 48)}, {january(24, 16, 57), january(25, 14, 48)},
	} {
		var covered time.Duration
		for _, e := range ended(records, record.Stopped) {
			end := e.Start.Add(time.Duration(*e.Seconds) * time.Second)
			covered += max(time.Duration(min(end.UnixNano(), stop[1].UnixNano())-max(e.Start.UnixNano(), stop[0].UnixNano())), 0)
		}
		share := covered.Seconds() / stop[1].Sub(stop[0]).Seconds()
		if t.Logf("%s: %.0f %% is within a stopped event", stop[0], 100*share); share < 0.8 {
			t.Error("the stop is not found")
		}
	}
}

// In the second week one turbine's own wind is another than in the first.
func TestFieldLaHauteBorneAfterTooShortALearning(t *testing.T) {
	stdout, _ := runOnField(t, laHauteBorneConfig+"[farm]\nlearn = \"8d\"\n", "replay", "DATA/la-haute-borne/scada.csv")
	if strings.Contains(stdout, `"underperforming"`) {
		t.Error("a healthy turbine is named")
	}
}

func TestFieldLaHauteBorneIsHealthy(t *testing.T) {
	learned := filepath.Join(t.TempDir(), "baseline.json")
	stdout, _ := runOnField(t, laHauteBorneConfig, "learn", "--out", learned, "DATA/la-haute-borne/scada.csv")
	t.Log(stdout)
	for _, config := range []string{laHauteBorneConfig, laHauteBorneConfig + fmt.Sprintf("baseline = %q\n", learned)} {
		records := replayField(t, config, "la-haute-borne/scada.csv")
		var windows, derated float64
		for _, r := range records {
			if r.Summary != nil {
				if windows++; slices.Contains(r.Flags, record.Derated) {
					derated++
				}
			}
			alarms := []string{record.IcingBlade, record.IcingStop, record.IcingOver, record.IcingSensor, record.Underperforming, record.NorthShift, record.AnemometerDrift}
			if r.Event != nil && slices.Contains(alarms, r.Name) {
				t.Errorf("%s %s at %s", r.Asset, r.Name, r.Start)
			}
		}
		if t.Logf("%.0f of %.0f windows are derated", derated, windows); derated >= 0.005*windows || windows < 9999 {
			t.Error("want under 0.5 %")
		}
	}
}
