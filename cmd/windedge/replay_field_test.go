package main

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/collect/table"
	"windedge/compute/record"
)

func summariesOf(records []record.Record) []record.Record {
	return slices.DeleteFunc(slices.Clone(records), func(r record.Record) bool { return r.Kind != record.KindSummary })
}

// energyOf returns each asset's kWh, from its windows' mean power.
func energyOf(records []record.Record) map[string]float64 {
	kWh := map[string]float64{}
	for _, r := range summariesOf(records) {
		if mean := r.Signals["power"].Mean; mean != nil {
			kWh[r.Asset] += *mean * *r.Seconds / 3600
		}
	}
	return kWh
}

func TestReplayOfAFastMastMatchesNumPy(t *testing.T) {
	got := summariesOf(replayField(t, `
[[mast]]
id = "M1"
heights = { wind_speed = 85, wind_speed_low = 21, wind_direction = 85, wind_direction_low = 21 }
`, "mast-35hz/mast.csv.gz"))
	want, err := table.ReadFile(fieldData(t) + "/mast-35hz/expected.csv")
	if err != nil || len(got) != 6 || len(want.Rows) != 6 {
		t.Fatalf("%d summaries, %v", len(got), err)
	}
	for i, row := range want.Rows {
		r := got[i]
		speed, direction := r.Signals["wind_speed"], r.Signals["wind_direction"]
		if start := r.Start.Format(time.RFC3339); start != row.Cells[0] || len(r.Flags) > 0 || speed.Coverage < 0.9999 {
			t.Errorf("window %s, not %s, has flags %v and coverage %v", start, row.Cells[0], r.Flags, speed.Coverage)
		}
		for j, v := range []*float64{new(float64(speed.Count)), speed.Mean, speed.Std, speed.Min, speed.Max, r.TI, direction.Mean, direction.Std, r.Shear, r.Veer} {
			if w, _ := want.Number(row.Cells[j+1]); !(math.Abs(*v/w-1) <= 1e-4) {
				t.Errorf("%s %s = %v, want %v", row.Cells[0], want.Columns[j+1].Name, *v, w)
			}
		}
	}
}

func TestReplayOfLaHauteBorne(t *testing.T) {
	records := replayField(t, laHauteBorneConfig, "la-haute-borne/scada.csv")
	power, expected := map[string]float64{}, map[string]float64{}
	for _, r := range summariesOf(records) {
		for _, flag := range r.Flags {
			if flag == record.FrozenLog || strings.HasPrefix(flag, record.Stuck) || strings.HasPrefix(flag, "icing") {
				t.Errorf("%s %v is flagged %s", r.Asset, r.Start, flag)
			}
		}
		if kW := *r.Signals["power"].Mean; kW > 0 && *r.NormalisedWind >= 4 {
			power[r.Asset] += kW
			expected[r.Asset] += *r.ExpectedPower
		}
	}
	energy := energyOf(records)
	for id, want := range map[string]struct{ kWh, eta float64 }{
		"R80711": {253809, 1.067}, "R80721": {192968, 1.090}, "R80736": {222170, 1.108}, "R80790": {215046, 1.111},
	} {
		eta := power[id] / expected[id]
		if t.Logf("%s: %.1f kWh, η %.4f", id, energy[id], eta); math.Abs(energy[id]-want.kWh) > 1 || !(math.Abs(eta-want.eta) <= 0.003) {
			t.Errorf("%s: want %v", id, want)
		}
	}
}

func TestReplayOfKelmarshWithItsStatusLog(t *testing.T) {
	records := replayField(t, kelmarshConfig, "kelmarsh/turbine1-2021h1.csv", "kelmarsh/turbine1-status-2021h1.csv")
	if kWh := energyOf(records)["Kelmarsh 1"]; math.Abs(kWh-2513861) > 1 {
		t.Errorf("%.0f kWh", kWh)
	}
	var begins []string
	for _, r := range records {
		if r.Kind == record.KindEvent && r.Code != nil && *r.Code == 6540 {
			begins = append(begins, r.Start.Format(time.DateTime))
		}
	}
	if want := []string{"2021-01-01 00:00:00", "2021-01-09 18:34:49", "2021-01-24 16:57:41"}; !slices.Equal(begins, want) {
		t.Errorf("icing stops began at %v, want %v", begins, want)
	}
	iced, silent := 0.0, 0
	for _, r := range summariesOf(records) {
		if slices.Contains(r.Flags, record.NoData) {
			silent++
		}
		seconds := r.Signals["alarm"].Seconds["6540"]
		if iced += seconds; seconds == 600 && (r.Category != record.CategoryIcing || r.Operative != record.OutOfEnvironmentalSpec) {
			t.Errorf("%v is booked as %s, %s", r.Start, r.Category, r.Operative)
		}
	}
	// The log's own durations, the first from midnight: 16:46:58, 24:13:59 and 21:51:04.
	if want := 60418.0 + 87239 + 78664; iced != want || silent != 48 {
		t.Errorf("%v s of icing stops, want %v; %d windows without data, want 48", iced, want, silent)
	}
}

func TestReplayReadsEveryExportUnedited(t *testing.T) {
	for _, c := range []struct {
		config    string
		files     []string
		asset     string
		start     string // of the asset's first window
		signal    string
		mean, std float64 // in it, from the file's first row
		rows      int     // that have the signal, as pandas counts them, less those that repeat the last
	}{
		{"[replay]\nstamp = 'end'", []string{"marge/scada.csv"}, "MRG_T02", "2020-02-26 23:50:00", "power", 1640.7, 120.2, 432},
		{task19Config, []string{"task19/example.csv"}, "T19", "2003-01-01 00:00:00", "temperature", -15.7, 0, 47385},
		{`[[mast]]
id = "M1"
heights = { wind_speed = 40, wind_speed_mid = 30, wind_speed_low = 20 }
[replay]
columns = { wind_speed = "v1_40m_avg", wind_speed_mid = "v2_30m_avg", wind_speed_low = "v3_20m_avg", wind_direction = "dir1_40m_avg" }`,
			[]string{"mast-10min/mast.csv"}, "M1", "2009-05-06 11:20:00", "wind_speed_low", 9.21, 2.81, 36548},
		{kelmarshConfig, []string{"kelmarsh/farm-2018-hourly.csv", "kelmarsh/farm-2018-stops.csv"}, "KWF3", "2018-01-01 00:00:00", "power", 1484.13, 0, 8449},
	} {
		t.Run(c.files[0], func(t *testing.T) {
			got := slices.DeleteFunc(summariesOf(replayField(t, c.config, c.files...)), func(r record.Record) bool {
				return r.Asset != c.asset || r.Signals[c.signal].Count == 0
			})
			if len(got) != c.rows {
				t.Fatalf("%d windows, want %d", len(got), c.rows)
			}
			s := got[0].Signals[c.signal]
			if start := got[0].Start.Format(time.DateTime); start != c.start || *s.Mean != c.mean || c.std != 0 && *s.Std != c.std {
				t.Errorf("%s: mean %v, deviation %v", start, *s.Mean, s.Std)
			}
		})
	}
}
