package config_test

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"windedge/agent/config"
	"windedge/compute"
	"windedge/compute/wake"
)

const twoTurbines = `
[[turbine]]
id = "T1"
rated_power = 2000
x = 0
y = 0
[[turbine]]
id = "T2"
rated_power = 2000
x = 0
y = 500
`

// loadBeside loads a configuration with one other file, named "beside".
func loadBeside(t testing.TB, text, other string, needs config.Need) (*config.Config, error) {
	dir := t.TempDir()
	for name, content := range map[string]string{"beside": other, "windedge.toml": text} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return config.Load(filepath.Join(dir, "windedge.toml"), needs)
}

const (
	withTable = "[farm]\npower_table = \"beside\"\n" + twoTurbines
	wideTable = "wind_speed,wind_direction,T2,T1\n6,0,300,200\n6,10,300,300\n8,0,700,400\n8,10,700,700\n"
)

func TestPowerTableIsImported(t *testing.T) {
	long := "Turbine;WD;WS;Power (MW)\nOther;0;6;9\n"
	for _, row := range []string{"T1;0;6;0,2", "T1;10;6;0,3", "T1;360;8;0,4", "T1;10;8;0,7", "t2;0;6;0,3", "T2;10;6;0,3", "T2;0;8;0,7", "T2;10;8;0,7"} {
		long += row + "\r\n"
	}
	for _, text := range []string{wideTable, long} {
		c, err := loadBeside(t, withTable, text, 0)
		if err != nil {
			t.Fatal(err)
		}
		kW := make([]float64, 2)
		if c.Farm.Table.Power(wake.Wind{Speed: 7, Direction: 5}, kW); !reflect.DeepEqual(kW, []float64{400, 500}) {
			t.Errorf("%v kW from\n%s", kW, text)
		}
	}
	for _, test := range [][3]string{
		{"T1", "T3", "beside:1: there is no column for T1"},
		{"wind_direction", "angle", "needs the columns wind_speed and wind_direction"},
		{"8,10,700,700\n", "", "no row for 8 m/s from 10°"},
		{"8,10,700", "6,10,700", "beside:5: T2 at 6 m/s from 10° is given twice"},
		{"400", "400000", "powers are in kW"},
		{"400", "", `beside:4: T1: "" is not a number`},
	} {
		if _, err := loadBeside(t, withTable, strings.Replace(wideTable, test[0], test[1], 1), 0); err == nil || !strings.Contains(err.Error(), test[2]) {
			t.Errorf("want %q, got %v", test[2], err)
		}
	}
}

func FuzzPowerTable(f *testing.F) {
	f.Add(wideTable)
	f.Fuzz(func(t *testing.T, text string) {
		c, err := loadBeside(t, withTable, text, 0)
		if kW := make([]float64, 2); err == nil && c.Farm.Table.Power(wake.Wind{Speed: 7, Direction: 5}, kW) && !(kW[0] >= 0 && kW[1] >= 0) {
			t.Errorf("%v kW", kW)
		}
	})
}

func TestCodesAndObstacles(t *testing.T) {
	c, err := loadBeside(t, `alarm_codes = { 7 = { category = "icing" }, 0x10 = { state = "suspended" } }
		obstacle = [{ x = 5, y = 9, height = 20, width = 60 }]`+twoTurbines+`alarm_codes.7.category = "downtime"`, "", 0)
	if err != nil {
		t.Fatal(err)
	}
	for i, category := range []string{"icing", "downtime"} {
		if want := (map[float64]compute.Code{7: {Category: category}, 16: {Operative: "suspended"}}); !reflect.DeepEqual(c.Assets[i].Alarms, want) {
			t.Errorf("%s: %v", c.Assets[i].ID, c.Assets[i].Alarms)
		}
	}
	if fmt.Sprintf("%+v", c.Farm.Obstacles) != "[{X:5 Y:9 Height:20 Width:60}]" {
		t.Errorf("obstacles: %v", c.Farm.Obstacles)
	}
}

func TestWrongFarmKeys(t *testing.T) {
	for text, want := range map[string]string{
		`alarm_codes.ice.category = "icing"`:     "ice: is not a code",
		`status_codes.3.state = "fine"`:          "fine is not one of full_performance",
		`obstacle = [{ height = 9, width = 9 }]`: "x is missing",
		`farm.wake.model = "fuga"`:               `wake.model: must be "gaussian" or "jensen"`,
		`farm.meter = "Grid"`:                    "no [[meter]] with the id Grid",
		`site.baseline = "absent.json"`:          "write it with windedge learn",
		`site.baseline = "beside"`:               "its format is version 9",
		`site.name = "no broker"`:                "needs a source",
	} {
		_, err := loadBeside(t, text+twoTurbines, `{"format":"windedge-baseline","version":9}`, config.NeedBaseline|config.NeedWork)
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: want %q, got %v", text, want, err)
		}
	}
}
