package report_test

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/agent/report"
	"windedge/compute/record"
	"windedge/compute/synth"
)

var june30 = time.Date(2026, 6, 30, 0, 0, 0, 0, time.UTC)

// stored is two days that have been reported, and half of one that is open.
var stored = sync.OnceValue(func() *run {
	return simulate(synth.Scenario{Seed: 7, MeanWind: 10, Start: june30, Faults: []synth.Fault{
		{Turbine: "T01", Kind: synth.Stop, At: 22 * time.Hour, For: 4 * time.Hour, Code: 710},
	}}, time.Second, 60*time.Hour+time.Second, nil)
})

func (r *run) without(drop func(record.Record) bool) *run {
	return &run{cfg: r.cfg, records: slices.DeleteFunc(slices.Clone(r.records), drop)}
}

func TestAnyPeriodHasItsSummariesEnergy(t *testing.T) {
	t.Parallel()
	at := func(hours float64) time.Time { return june30.Add(time.Duration(hours * float64(time.Hour))) }
	for _, hours := range [][2]float64{{0, 60}, {0, 24}, {24, 48}, {10.5, 50}, {23, 25}, {48, 60}} {
		period := report.Selection{From: at(hours[0]), To: at(hours[1])}
		var actual, lost float64
		for _, r := range stored().records {
			if r.Summary != nil && !r.Start.Before(period.From) && r.Start.Before(period.To) {
				actual, lost = actual+*r.EnergyKWh, lost+*r.LostKWh
			}
		}
		got := stored().site(t, period).Turbines[0]
		if p := got.Production; math.Abs(*p.ActualKWh-actual)+math.Abs(*p.LostKWh-lost) > 0.05 || p.Seconds != 3600*(hours[1]-hours[0]) {
			t.Errorf("%v: %v kWh made and %v lost in %v s, want %v and %v", hours, *p.ActualKWh, *p.LostKWh, p.Seconds, actual, lost)
		}
		for _, parts := range [][]report.Period{got.Days, got.Months} {
			sum := 0.0
			for _, p := range parts {
				sum += *p.Production.ActualKWh
			}
			if math.Abs(sum-actual) > 0.05 {
				t.Errorf("%v: %d parts have %v kWh, want %v", hours, len(parts), sum, actual)
			}
		}
		alarm := 0.0
		for _, e := range got.Events.Totals {
			if e.Name == record.Alarm {
				alarm = e.Seconds
			}
		}
		if want := 3600 * max(min(hours[1], 26)-max(hours[0], 22), 0); math.Abs(alarm-want) > 1 {
			t.Errorf("%v: the alarm lasted %v s, want %v", hours, alarm, want)
		}
	}
}

func TestReportsAloneGiveWhatSummariesDo(t *testing.T) {
	t.Parallel()
	period := report.Selection{To: june30.Add(2 * day)}
	reports := stored().without(func(r record.Record) bool { return r.Summary != nil }).site(t, period).Turbines[0]
	summaries := stored().without(func(r record.Record) bool { return r.Report != nil }).site(t, period).Turbines[0]
	if len(reports.StateCurves) != 12 || len(summaries.StateCurves) != 6 || len(reports.Months) != 2 {
		t.Fatalf("%d and %d state curves, %d months", len(reports.StateCurves), len(summaries.StateCurves), len(reports.Months))
	}
	// Only the reports have the fast samples, and what is found in them.
	reports.Clouds, summaries.Clouds = nil, nil
	if !reflect.DeepEqual(reports.Figures, summaries.Figures) || !reflect.DeepEqual(reports.StateCurves[6].Cells, summaries.StateCurves[0].Cells) {
		t.Errorf("from reports %s\nfrom summaries %s", must(json.Marshal(reports.Figures)), must(json.Marshal(summaries.Figures)))
	}
	for _, r := range stored().records {
		if size := len(must(json.Marshal(r))); size > 24_000 {
			t.Errorf("a record of %d bytes", size)
		}
	}
}

func TestWhatTheFarmSaysIsShown(t *testing.T) {
	t.Parallel()
	r := stored().without(func(record.Record) bool { return false })
	for i := range r.records {
		if r.records[i].Report != nil {
			r.records[i].Neighbours = &record.Neighbours{
				Verdict: record.Verdict{Eta: new(-8.7), U: new(1.2), N: 900, State: record.Underperforming}, NorthOffset: new(22.5),
				Pairs:       []record.Pair{{Reference: "T02\x1b[2J", Eta: -9.1, U: 2, N: 850}},
				Anemometers: []record.CrossCheck{{Reference: "T03", Slope: 0.91, R2: 0.95}},
			}
		}
	}
	for _, e := range []record.Event{{Name: record.Underperforming, Cause: record.CauseCap}, {Name: record.NorthShift, Step: new(23.0)}, {Name: record.AnemometerDrift}} {
		e.State = record.Begin
		r.records = append(r.records, record.Record{Kind: record.KindEvent, Asset: "T01", Start: june30.Add(day), Event: &e})
	}
	for _, f := range []record.Farm{{Efficiency: new(0.9), ElectricalLoss: new(60.0)}, {Efficiency: new(0.8), ElectricalLoss: new(120.0)}, {}} {
		r.records = append(r.records, record.Record{Kind: record.KindFarm, Asset: record.FarmAsset, Start: june30, Seconds: new(600.0), Farm: &f})
	}
	site := r.site(t, report.Selection{})
	text := strings.Join(strings.Fields(site.Text()), " ")
	for _, want := range []string{
		"underperforming, η -8.7 %, u 1.2, N 900, north offset +22.5°", "T02?[2J -9.1 2.0 850", "T03 0.910 0.95 not trusted",
		"Efficiency 85.0 %", "30 kWh lost between", "for 36.0 h, as if capped", "moved by +23° on 2026-07-01", "anemometer disagreed", "Alarm code 710",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, site.Text())
		}
	}
	if f := site.Findings; len(f) != 4 || f[1].LostKWh == nil || *f[0].LostKWh < *f[1].LostKWh || f[2].LostKWh != nil {
		t.Errorf("not ranked: %+v", f)
	}
}

func TestASubstationReportsOnOtherAgentsTurbines(t *testing.T) {
	t.Parallel()
	b := report.NewBuilder(config.Default(), report.Selection{})
	weak := record.Verdict{Eta: new(-8.7), U: new(1.2), N: 900, State: record.Underperforming}
	for _, r := range []record.Record{
		{Kind: record.KindEvent, Asset: "T7", Start: june30, LostKWh: new(4000.0), Event: &record.Event{Name: record.Underperforming, State: record.Begin}},
		{Kind: record.KindFarm, Start: june30.Add(day), Seconds: new(600.0), Farm: &record.Farm{Turbines: map[string]record.FarmTurbine{"T7": {Verdict: weak}}}},
		{Kind: record.KindReport, Asset: "T7", Start: june30, Neighbours: &record.Neighbours{Pairs: []record.Pair{{Reference: "T8", Eta: -9.1, U: 2, N: 850}}}},
	} {
		b.Add(r)
	}
	text := strings.Join(strings.Fields(b.Site().Text()), " ")
	for _, want := range []string{"underperforming, η -8.7 %", "T8 -9.1 2.0 850", "1. T7"} {
		if err := b.Unmatched(); err != nil || !strings.Contains(text, want) {
			t.Errorf("%v; no %q in %s", err, want, text)
		}
	}
}

func TestAnEmptyReportSaysWhy(t *testing.T) {
	t.Parallel()
	if err := report.NewBuilder(config.Default(), report.Selection{}).Unmatched(); err == nil {
		t.Error("no records were enough")
	}
	for want, s := range map[string]report.Selection{
		`no data of "T9", only of T01`:           {Turbines: []string{"T01", "T9"}},
		"from 2026-06-30 00:00 to 2026-07-02 11": {From: june30.Add(9 * day)},
	} {
		b := report.NewBuilder(stored().cfg, s)
		for _, r := range stored().records {
			b.Add(r)
		}
		if err := b.Unmatched(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}
