package uplink

import (
	"testing"

	"windedge/compute/record"
)

func TestLine(t *testing.T) {
	for fields, want := range map[string]string{
		`"kind":"summary","asset":"T01","signals":{"wind_speed":{"mean":7.93},"power":{"mean":709.6}},"ti":0.102,"eta_power":0.97,"flags":[]`: "T01         wind   7.9 m/s  TI 0.102  power   710 kW  η  0.97",
		`"kind":"summary","asset":"Kelmarsh 1","signals":{},"flags":["no_data","stuck:vane"]`:                                                 "Kelmarsh 1  wind     - m/s  TI     -  power     - kW  η     -  no_data stuck:vane",
		`"kind":"event","asset":"T01","name":"alarm","state":"end","seconds":750,"code":41`:                                                   "T01         event alarm end after 12m30s, code 41",
		`"kind":"event","asset":"\u001b[2J\n\u202e","name":"stopped","state":"begin"`:                                                         "\uFFFD[2J\uFFFD\uFFFD      event stopped begin",
		`"kind":"report","asset":"T01"`: "T01         report",

		`"kind":"report","asset":"T01","production":{"actual_kwh":18000.4}`:            "T01         report: made 18000 kWh, lost - kWh",
		`"kind":"event","asset":"T01","name":"stopped","state":"end","lost_kwh":12.34`: "T01         event stopped end, lost 12.3 kWh",

		`"kind":"farm","asset":"farm","wind_speed":8,"wind_direction":250,"turbines":{"A":{"state":"ok"},"B":{"state":"underperforming","eta":-7.5}}`: "farm        wind   8.0 m/s  from 250°  2 turbines, B underperforming (-7.5 %)",
	} {
		r, err := record.Parse([]byte(`{"start":"2026-01-05T11:20:00+01:00",` + fields + `}`))
		if err != nil {
			t.Fatal(err)
		}
		if got, want := Line(r), "2026-01-05 10:20:00  "+want; got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}
