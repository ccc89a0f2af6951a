package main

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"windedge/agent/report"
	"windedge/compute/record"
)

func reportField(t *testing.T, config string, args ...string) (site report.Site) {
	t.Helper()
	stdout, _ := runOnField(t, config, append([]string{"report", "--json"}, args...)...)
	if err := json.Unmarshal([]byte(stdout), &site); err != nil {
		t.Fatal(err)
	}
	return site
}

func TestReportOnLaHauteBorne(t *testing.T) {
	site := reportField(t, laHauteBorneConfig, "DATA/la-haute-borne/scada.csv")
	for i, want := range [][2]float64{{253_809, 1.067}, {192_968, 1.090}, {222_170, 1.108}, {215_046, 1.111}} {
		got := site.Turbines[i]
		if kWh, eta := *got.Production.ActualKWh, *got.LocalEta.Warranted; math.Abs(kWh-want[0]) > 1 || math.Abs(eta-want[1]) > 0.003 || got.Stops.Count > 0 {
			t.Errorf("%s: %v kWh, η %v and %d stops, want %v", got.ID, kWh, eta, got.Stops.Count, want)
		}
	}
	if len(site.Findings) > 0 {
		t.Errorf("healthy turbines have findings: %+v", site.Findings)
	}
}

func TestReportOnKelmarshPutsIceFirst(t *testing.T) {
	site := reportField(t, kelmarshConfig, "DATA/kelmarsh/turbine1-2021h1.csv", "DATA/kelmarsh/turbine1-status-2021h1.csv")
	got := site.Turbines[0]
	var seconds, lost float64
	for _, l := range got.Losses {
		if seconds += l.Seconds; l.LostKWh != nil {
			lost += *l.LostKWh
		}
		// The log's three stops last 16.8, 24.2 and 21.9 h.
		if l.Name == record.CategoryIcing && math.Abs(l.Seconds/3600-62.9) > 1 {
			t.Errorf("%v h of icing", l.Seconds/3600)
		}
	}
	if p := got.Production; seconds != 181*86400 || math.Abs(*p.ActualKWh-2_513_861) > 1 || math.Abs(*p.ActualKWh+lost-*p.PotentialKWh) > 0.001 {
		t.Errorf("%v kWh made and %v lost of %v, in %v s", *p.ActualKWh, lost, *p.PotentialKWh, seconds)
	}
	again := slices.ContainsFunc(site.Findings, func(f report.Finding) bool { return strings.Contains(f.What, "6540") })
	if site.Findings[0].Kind != "icing" || again {
		t.Errorf("%+v", site.Findings)
	}
}

func TestReportOnMargeGivesTaylorsLaw(t *testing.T) {
	config := "[replay]\nstamp = 'end'\n"
	for i := range 9 {
		config += fmt.Sprintf("[[turbine]]\nid = 'MRG_T0%d'\nrated_power = 1900\n", i+1)
	}
	law := reportField(t, config, "DATA/marge/scada.csv").Taylor[0]
	if law.Class != "all" || law.Seconds != 600 || math.Abs(law.Lambda-0.8) > 0.03 || math.Abs(law.C0-0.14) > 0.01 {
		t.Errorf("%+v, want λ 0.80 and C0 0.14", law)
	}
}

func TestReportOnAMast(t *testing.T) {
	site := reportField(t, `
[[mast]]
id = "M1"
heights = { wind_speed = 40, wind_speed_mid = 30, wind_speed_low = 20 }
[replay]
columns = { wind_speed = "v1_40m_avg", wind_speed_mid = "v2_30m_avg", wind_speed_low = "v3_20m_avg", wind_direction = "dir1_40m_avg" }`,
		"DATA/mast-10min/mast.csv")
	if shear := *site.Masts[0].Shear; math.Abs(shear-0.116) > 0.001 {
		t.Errorf("shear %v, want 0.116", shear)
	}
	found := fmt.Sprint(site.Findings)
	for cup, stood := range map[string]bool{"wind_speed": true, "wind_speed_mid": true, "wind_speed_low": false} {
		if strings.Contains(found, cup+" sensor was stuck") != stood {
			t.Errorf("%s stood: %v; the findings are %s", cup, stood, found)
		}
	}
}
