package uplink

import (
	"testing"

	"windedge/compute/record"
)

func TestLine(t *testing.T) {
	const weak = `{"state":"underperforming"}`
	for fields, want := range map[string]string{
		`"kind":"summary","asset":"T01","signals":{"wind_speed":{"mean":7.93},"power":{"mean":709.6}},"ti":0.102,"eta_power":0.97,"flags":[]`: "T01         wind   7.9 m/s  TI 0.102  power   710 kW  η  0.97",
		`"kind":"summary","asset":"Kelmarsh 1","signals":{},"flags":["no_data","stuck:vane"]`:                                                 "Kelmarsh 1  wind     - m/s  TI     -  power     - kW  η     -  no_data stuck:vane",
		`"kind":"event","asset":"T01","name":"alarm","state":"end","seconds":750,"code":41`:                                                   "T01         event alarm end after 12m30s, code 41",
		`"kind":"event","asset":"\u001b[2J\n\u202e","name":"stopped","state":"begin"`:                                                         "\uFFFD[2J\uFFFD\uFFFD      event stopped begin",
		`"kind":"report","asset":"T01"`: "T01         report",

		`"kind":"report","asset":"T01","production":{"actual_kwh":18000.4}`:            "T01         report: made 18000 kWh, lost - kWh",
		`"kind":"event","asset":"T01","name":"stopped","state":"end","lost_kwh":12.34`: "T01         event stopped end, lost 12.3 kWh",

		`"kind":"farm","asset":"farm","wind_speed":8,"wind_direction":250,"turbines":{"A":{"state":"ok"},"B":{"state":"underperforming","eta":-7.5,"u":1.24}}`: "farm        wind   8.0 m/s  from 250°  1 ok, B underperforming (η -7.5 ± 1.2 %)",

		`"kind":"farm","asset":"farm","turbines":{"A":{"state":"learning"},"B":` + weak + `,"C":` + weak + `,"D":` + weak + `,"E":` + weak + `},"missing":["A"]`: "farm        wind     - m/s  from   -°  1 learning, B underperforming, C underperforming, D underperforming, 1 more underperforming, 1 not heard",

		`"kind":"report","asset":"T01","production":{"actual_kwh":9,"lost_kwh":0},"availability":{"time":0.985},"neighbours":{"state":"learning"}`: "T01         report: made 9 kWh, lost 0 kWh, available 98.5 %, by its neighbours learning",

		`"kind":"report","asset":"T01","neighbours":{"state":"ok","eta":0.3,"u":1}`:                         "T01         report: by its neighbours ok (η 0.3 ± 1.0 %)",
		`"kind":"event","asset":"T01","name":"underperforming","state":"begin","cause":"cap","lost_kwh":80`: "T01         event underperforming begin, looks like cap, lost 80.0 kWh",
		`"kind":"event","asset":"T01","name":"north_shift","state":"begin","step":-22.5`:                    "T01         event north_shift begin, by -22.5°",
		`"kind":"event","asset":"box","name":"clock_step","state":"begin","step":-22.5`:                     "box         event clock_step begin, by -22.5 s",
		`"kind":"event","asset":"T01","name":"anemometer_drift","state":"begin","detail":"it reads low"`:    "T01         event anemometer_drift begin: it reads low",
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
