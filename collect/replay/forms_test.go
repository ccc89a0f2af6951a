package replay

import (
	"strings"
	"testing"
	"time"

	"windedge/compute/signal"
)

const twoTurbines = `
T01 03-04 00:00:00 power=500 wind_speed=7.5
T02 03-04 00:00:00 power=600 wind_speed=8
T01 03-04 00:10:00 power=510 wind_speed=7.6
T02 03-04 00:10:00 power=610 wind_speed=8.1`

func TestEveryFormGivesTheSameRows(t *testing.T) {
	const at0, at1 = "2020-03-04 00:00", "2020-03-04 00:10"
	stamps := strings.NewReplacer("@0", at0, "@1", at1)
	wide := func(header string) files { return one(header + "\n@0,500,7.5,600,8\n@1,510,7.6,610,8.1\n") }
	known := Site{Assets: []string{"T01", "T02"}}
	examples := []example{
		{name: "long", files: one("time,asset,power,wind_speed\n@0,T01,500,7.5\n@0,T02,600,8\n@1,T01,510,7.6\n@1,T02,610,8.1\n")},
		{name: "by turbine, newest first", files: one("time,asset,power,wind_speed\n@1,T02,610,8.1\n@0,T02,600,8\n@1,T01,510,7.6\n@0,t01,500,7.5\n")},
		{
			name:    "mapped",
			files:   one("b,a,x,y\nT01,@0,500,7.5\nT02,@0,600,8\nT01,@1,510,7.6\nT02,@1,610,8.1\n"),
			options: Options{Time: []string{"a"}, Asset: "b", Columns: map[string]string{"power": "X", "wind_speed": "y"}},
		},
		{name: "wide", files: wide("time,T01_power,T01_wind_speed,T02_power,T02_wind_speed")},
		{name: "wide, assets last", files: wide("time,Power T01 (kW),Wind speed T01 (m/s),Power T02 (kW),Wind speed T02 (m/s)")},
		{name: "wide, configured", files: wide("time,t01 kW,WS_T01,t02 kW,WS_T02"), site: known},
		{name: "wide, two header rows", files: wide(",T01,,T02,\ntime,power,wind speed,power,wind speed")},
		{name: "wide, by pattern", files: wide("time,x.T01,y.T01,x.T02,y.T02"), options: Options{Columns: map[string]string{"power": "x.{asset}", "wind_speed": "y.{asset}"}}},
		{name: "wide, by the rest of the name", files: wide("time,T01 x,T01 y,T02 x,T02 y"), site: known, options: Options{Columns: map[string]string{"power": "x", "wind_speed": "y"}}},
		{
			name: "wide, one by one", files: wide("time,a,b,c,d"),
			options: Options{Columns: map[string]string{"T01.power": "a", "T01.wind_speed": "b", "T02.power": "c", "T02.wind_speed": "d"}},
		},
		{name: "tall", says: []string{"1 row of bad or uncertain quality"}, files: one(`timestamp,tag,value,quality
@0,T01.WTUR.W,0,Bad
@0,T01.WTUR.W,500,Good
@1,T01.WTUR.W,510,Good
@0,T02.WTUR.W,600,Good
@1,T02.WTUR.W,610,Good
@0,T01.WMET.HorWdSpd,7.5,Good
@1,T01.WMET.HorWdSpd,7.6,Good
@0,T02.WMET.HorWdSpd,8,Good
@1,T02.WMET.HorWdSpd,8.1,Good`)},
		{name: "tall, with assets and units", files: one(`time,turbine,signal,value,unit
@0,T01,power,0.5,MW
@0,T01,wind_speed,7.5,m/s
@0,T02,power,0.6,MW
@0,T02,wind_speed,8,m/s
@1,T01,power,0.51,MW
@1,T01,wind_speed,7.6,m/s
@1,T02,power,0.61,MW
@1,T02,wind_speed,8.1,m/s`)},
		{name: "a file a turbine", site: known, files: files{
			"scada_t01_2020.csv": "time,power,wind_speed\n@0,500,7.5\n@1,510,7.6\n", "T02.csv": "wind_speed;power;time\n8;600;@0\n8,1;610;@1\n",
		}},
		{name: "a file a turbine, not configured", files: files{
			"scada_T01_2020.csv": "time,power,wind_speed\n@0,500,7.5\n@1,510,7.6\n", "scada_T02_2020.csv": "time,power,wind_speed\n@0,600,8\n@1,610,8.1\n",
		}},
		{name: "a file a turbine, by title and pattern", options: Options{FileAssets: map[string]string{"b*": "T02"}}, files: files{
			"a.csv": "# Turbine: T01\ntime,power,wind_speed\n@0,500,7.5\n@1,510,7.6\n", "b.csv": "time,power,wind_speed\n@0,600,8\n@1,610,8.1\n",
		}},
		{name: "a file a signal", files: files{
			"a.csv": "time,asset,power\n@0,T01,500\n@0,T02,600\n@1,T01,510\n@1,T02,610\n", "b.csv": "time,asset,wind_speed\n@0,T01,7.5\n@0,T02,8\n@1,T01,7.6\n@1,T02,8.1\n",
			"empty month.csv": "time,asset,power\n",
		}},
	}
	for i := range examples {
		examples[i].want = twoTurbines
		for name, text := range examples[i].files {
			examples[i].files[name] = stamps.Replace(text)
		}
	}
	check(t, examples)
}

func TestColumns(t *testing.T) {
	row := func(header, cells string) files { return one("time," + header + "\n2020-03-04 00:00," + cells + "\n") }
	const at = "T01 03-04 00:00:00 "
	check(t, []example{
		{
			name: "units", files: row("Power (W),Power std (W),Temperature [K],Temperature std [K],pressure_Pa,Pitch (rad),Wind speed (km/h)", "500000,20000,273.15,0.5,101325,0.5,36"),
			want: at + "pitch=28.6479 power=500 power_std=20 pressure=1013.25 temperature=0 temperature_std=0.5 wind_speed=10", says: []string{"converted from W"},
		},
		{name: "units row", files: one("time,power,temperature\n,MW,deg F\n2020-03-04 00:00,1.5,50\n"), want: at + "power=1500 temperature=10"},
		{name: "units by setting", files: row("power", "2"), options: Options{Units: map[string]string{"power": "MW"}}, want: at + "power=2000"},
		{name: "a unit that does not fit", files: row("Power (kvar),wind_speed", "2,5"), want: at + "wind_speed=5", says: []string{"because of its unit"}},
		{
			name: "spread follows a mapped column", files: row("v_avg,v_std,v_min,v_max,u_std", "8,1,5,11,2"), options: Options{Columns: map[string]string{"wind_speed": "v_avg"}},
			want: at + "wind_speed=8 wind_speed_std=1 wind_speed_min=5 wind_speed_max=11", says: []string{`not taken (name them in [replay] columns): "u_std"`},
		},
		{
			name: "spread stays with its sensor", files: row("WS80_avg,WS40_avg,WS40_sd,WS80_sd", "8,7,2,1"),
			want: at + "wind_speed=8 wind_speed_std=1", says: []string{`"WS40_avg" could be wind_speed too`},
		},
		{
			name: "Greenbyte", files: one("#\n# Date and time,Wind speed (m/s),\"Wind speed, Standard deviation (m/s)\",Wind speed Sensor 1 (m/s),Power (kW),Reactive power (kvar),Power factor (cosphi)\n2020-03-04 00:00:00,8,1,7,900,20,1\n"),
			want: at + "power=900 wind_speed=8 wind_speed_std=1",
		},
		{name: "other names are carried", files: row("power,Gearbox_Temp,gearbox_temp_max,note,absent", "5,61,63,fine,"), want: at + "gearbox_temp=61 gearbox_temp_max=63 power=5"},
		{name: "a signal's own name comes first", files: row("ws,wind_speed", "7,6"), want: at + "wind_speed=6 ws=7"},
		{name: "a configured name is kept", files: row("temp,power_max", "80,7"), site: Site{Signals: []string{"temp", "power_max"}}, want: at + "power_max=7 temp=80"},
		{name: "names in words", files: row("Wind Speed,Wind Speed Low", "7,6"), want: at + "wind_speed=7 wind_speed_low=6"},
		{name: "an asset's name in a signal's", files: row("Pitch A,Power", "1,2"), site: Site{Assets: []string{"A"}}, want: "A 03-04 00:00:00 pitch=1 power=2"},
		{name: "logical nodes", files: row("WTUR1.W,WMET1.HorWdSpd", "1,2"), want: at + "power=1 wind_speed=2"},
		{name: "turned off", files: row("power,vane", "5,1"), options: Options{Columns: map[string]string{"vane": ""}}, want: at + "power=5"},
		{name: "a mapping for other files", files: row("power", "5"), options: Options{Time: []string{"when"}, Columns: map[string]string{"power": "P_avg"}}, want: at + "power=5"},
		{
			name: "words", files: one("time,status,curtailed,alarm\n2020-03-04 00:00,OK,no,none\n2020-03-04 00:10,Service,TRUE,E12\n2020-03-04 00:20,Ice,maybe,E12\n"),
			options: Options{Words: map[string]float64{"service": 7}},
			want:    at + "alarm=0 curtailed=0 status=0\nT01 03-04 00:10:00 alarm=8 curtailed=1 status=7\nT01 03-04 00:20:00 alarm=8 status=9",
			says:    []string{`"E12" = 8, "Ice" = 9`, `"maybe"`},
		},
		{
			name: "alarms left empty", files: one("time,power,alarm\n2020-03-04 00:00,5,\n2020-03-04 00:10,0,12\n2020-03-04 00:20,,\n2020-03-04 00:30,6,\n"),
			want: at + "alarm=0 power=5\nT01 03-04 00:10:00 alarm=12 power=0\nT01 03-04 00:30:00 alarm=0 power=6",
		},
		{
			name: "a logger's file", want: at + "power=410.5 temperature=-3.5\nT01 03-04 00:10:00 power=420 wind_speed=7.5", says: []string{"2 cells with a marker"},
			files: one("Logger\tNRG 9300\r\nSite\tH\xf6he 3\r\n\r\nDate & Time Stamp\tWind speed (m/s)\tTemperature (\xb0C)\tPower\r\n04.03.2020 00:00\t9999\t-3,5\t410,5\r\n04.03.2020 00:10\t7,5\t9999\t420\r\n"),
		},
		{name: "9999 is no power of this turbine, but is a code", files: row("power,alarm,vane", "9999,9999,-999"), want: at + "alarm=9999"},
		{
			name: "9999 kW can be true", files: row("power", "9999"), want: at + "power=9999",
			site: Site{Spec: func(_, name string) signal.Spec { return signal.Default(name, 15000) }},
		},
		{name: "own markers", files: row("power,x", "-1,9999"), options: Options{Missing: []float64{-1}}, want: at + "x=9999"},
	})
}

func TestBadRowsAreCountedAndLeftOut(t *testing.T) {
	check(t, []example{{
		files: one(`time,asset,power,wind_speed
2020-03-04 00:00,T01,500,7.5
2020-03-04 00:00,T02,600,8
2020-03-04 00:00,T02,600,8
2020-03-04 00:00,T02,1,2
2020-02-30 00:10,T01,1,2
2020-03-04 00:10,,1,2
2020-03-04 00:10,T01,1,2,3
2020-03-04 00:10,T01,510,err` + "\x1b[2J" + `
2020-03-04 00:10,T01,,7.6
2020-03-04 00:10,T02,610,8.1
2020-03-04 00:20,T02,NaN,-
2020-03-04 00:30,T02,6`),
		want: twoTurbines,
		says: []string{
			"12 rows read, 7 skipped", "1 row duplicating another", "1 row with the time of another row but other values", "2 rows cut short",
			`a.csv:6: "2020-02-30 00:10"`, "1 row with no asset's name", "1 row with no value", `1 cell with something other than a number; first at a.csv:9: "err\x1b[2J"`,
		},
	}})
}

func TestRefusalsNameTheCauseAndTheSetting(t *testing.T) {
	rows := func(header string, n int, row func(i int, at string) string) string {
		return generate(header, 3, 4, n, 10*time.Minute, func(i int, t time.Time) string { return row(i, t.Format(time.DateTime)) })
	}
	plain := "Date,Power\n2020-03-04 00:00,5\n"
	for _, c := range []struct {
		files   files
		options Options
		site    Site
		want    string
	}{
		{files: one(""), want: "the file is empty"},
		{files: one("time,power\n"), want: "no rows under the header"},
		{files: one("time,power\n2020-03-04 00:00,\n"), want: "hold no values"},
		{files: one("a,b\n1,2\n"), want: "[replay] time"},
		{files: one("time,power\n0.1,2\n0.2,3\n"), want: `"0.1" in column "time" is not a date`},
		{files: one("time,note\n2020-03-04 00:00,fine\n"), want: "[replay] columns"},
		{files: one("time,power\n03/04/2020 00:00,5\n03/04/2020 00:10,5\n"), want: "date_order"},
		{files: one("time,power\n13/04/2020 00:00,5\n04/14/2020 00:10,5\n"), want: "some dates have the day first"},
		{files: one("time,power\n13/04/2020 00:00,5\n"), options: Options{DateOrder: "mdy"}, want: "cannot be in the order"},
		{files: one("time\tpower\n2020-03-04 00:00\t1,234\n"), want: "[replay] decimal"},
		{files: one("# Time zone: Mitteleuropa\n" + plain), want: "[replay] timezone"},
		{files: one(plain), options: Options{Timezone: "Paris"}, want: "not a time zone"},
		{files: one(plain), options: Options{Time: []string{"when"}}, want: `no column "when"`},
		{files: one(plain), options: Options{Asset: "unit"}, want: `no column "unit"`},
		{files: one(plain), options: Options{Columns: map[string]string{"vane": "Va"}}, want: `no column "Va" (it has "Date", "Power")`},
		{files: one("time,power\n2020-03-04 00:00,5\n"), options: Options{Columns: map[string]string{"vane": "Va"}}, want: `no column "Va"`},
		{files: one("time,P (hp)\n2020-03-04 00:00,5\n"), options: Options{Columns: map[string]string{"power": "P"}}, want: "column_units"},
		{files: one(plain), site: Site{Assets: []string{"T01", "T02"}}, want: "file_assets"},
		{files: one(rows("time,who,power", 20, func(i int, at string) string { return at + ",a,1\n" + at + ",b,2" })), want: "[replay] asset"},
		{files: files{
			"north.csv": rows("time,power", 20, func(i int, at string) string { return at + ",1" }),
			"south.csv": rows("time,power", 20, func(i int, at string) string { return at + ",2" }),
		}, want: "file_assets"},
		{files: one(rows("time,asset,power", maxAssets+1, func(i int, at string) string { return at + ",x" + at + ",1" })), want: "more than 5000 assets"},
	} {
		t.Run(c.want, func(t *testing.T) {
			if _, err := c.files.open(t, c.options, c.site); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v", err)
			}
		})
	}
}
