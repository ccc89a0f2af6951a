package config_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"windedge/agent/config"
)

func loadFarm(t *testing.T, folder, curve string) *config.Config {
	t.Helper()
	data := os.Getenv("WINDEDGE_FIELD_DATA")
	if data == "" {
		t.Skip("WINDEDGE_FIELD_DATA does not name the folder of field data")
	}
	dir, _ := filepath.Abs(filepath.Join(data, folder))
	c := mustLoad(t, fmt.Sprintf("[site]\nlayout = '%[1]s/turbines.csv'\npower_curve = '%[1]s/%s'\n", dir, curve))
	if len(c.Warnings) > 0 {
		t.Errorf("warnings: %v", c.Warnings)
	}
	return c
}

func TestFieldLayoutsAndCurves(t *testing.T) {
	for _, c := range []struct{ folder, curve, want string }{
		{"la-haute-borne", "mm82-curve.csv", "4 turbines, the last R80790: 2050 kW, rotor 82, hub 80, ground 411; 159 kW at 5 m/s"},
		{"kelmarsh", "mm92-curve.csv", "6 turbines, the last Kelmarsh 6: 2050 kW, rotor 92, hub 68.5, ground 135.039; 207.2 kW at 5 m/s"},
		{"horns-rev", "v80-curve.csv", "80 turbines, the last C10R8: 2000 kW, rotor 80, hub 70, ground 0; 154 kW at 5 m/s"},
	} {
		assets := loadFarm(t, c.folder, c.curve).Assets
		a := assets[len(assets)-1]
		got := fmt.Sprintf("%d turbines, the last %s: %g kW, rotor %g, hub %g, ground %g; %g kW at 5 m/s",
			len(assets), a.ID, a.RatedPower, a.RotorDiameter, a.HubHeight, a.Elevation, a.Curve.At(5))
		if got != c.want || a.Position == nil {
			t.Errorf("got  %s at %v\nwant %s", got, a.Position, c.want)
		}
	}
}

func TestFieldKelmarshNamesAndBearing(t *testing.T) {
	c := loadFarm(t, "kelmarsh", "mm92-curve.csv")
	if len(c.Aliases) != 6 || c.Aliases["KWF2"] != "Kelmarsh 2" {
		t.Errorf("aliases: %v", c.Aliases)
	}
	// The second turbine wakes the first when the wind is from 323°.
	from, to := c.Assets[0].Position, c.Assets[1].Position
	if bearing := 360 + math.Atan2(to.X-from.X, to.Y-from.Y)*180/math.Pi; math.Abs(bearing-323) > 0.5 {
		t.Errorf("bearing %.1f°", bearing)
	}
}
