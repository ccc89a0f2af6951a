package compute_test

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/compute/record"
	"windedge/compute/synth"
)

func TestDailyReportsSurviveRestarts(t *testing.T) {
	long(t)
	t.Parallel()
	const interval = 5 * time.Second
	var runs [2][]record.Record
	for i := range runs {
		farm, err := synth.New(synth.Scenario{Seed: 4, MeanWind: 9, Start: noon, Faults: []synth.Fault{
			{Turbine: "T01", Kind: synth.Stop, At: 11 * time.Hour, For: 2 * time.Hour, Code: 7},
		}})
		if err != nil {
			t.Fatal(err)
		}
		asset := farm.Assets()[0]
		asset.ID = "T1"
		r := newRig(t, asset, feed(interval, strings.Join(synth.Signals(), " ")))
		for n := range int(2 * day / interval) {
			// Also while a day waits for the first window of the next.
			if i == 1 && (n%1237 == 0 || r.now.Sub(r.now.Truncate(day)) == 5*time.Minute) {
				r.restart()
			}
			farm.Step(interval)
			r.add(farm.Values(0)...)
		}
		r.Finish(0)
		runs[i] = slices.DeleteFunc(r.records, func(rec record.Record) bool { return rec.Kind != record.KindReport })
	}
	plain, err := json.Marshal(runs[0])
	if restarted, _ := json.Marshal(runs[1]); err != nil || !bytes.Equal(plain, restarted) {
		t.Errorf("the reports differ after restarts (%v)", err)
	}
	if len(runs[0]) != 3 {
		t.Fatalf("%d reports, want 3", len(runs[0]))
	}
	for i, hours := range []int64{12, 24, 12} {
		r := runs[0][i]
		var samples int64
		for _, c := range r.Sums.Histograms["samples.wind_power"].Cells {
			samples += c.Points
		}
		if !r.Start.Equal(noon.Truncate(day).AddDate(0, 0, i)) || *r.Seconds != float64(3600*hours) || samples != 720*hours {
			t.Errorf("report %d: %v for %v s, with %d samples", i, r.Start, *r.Seconds, samples)
		}
		if len(r.Sums.Histograms["samples.rotor_torque"].Cells) == 0 {
			t.Errorf("report %d has no torque", i)
		}
	}
}
