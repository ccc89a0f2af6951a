package signal_test

import (
	"math"
	"strings"
	"testing"

	"windedge/compute/signal"
)

func TestConvert(t *testing.T) {
	for _, c := range []struct {
		name, unit string
		in, want   float64
	}{
		{"power", "W", 1500, 1.5},
		{"power_setpoint", "MW", 2.05, 2050},
		{"temperature", "K", 273.15, 0},
		{"temperature", "° F", 212, 100},
		{"pressure", "Pa", 101325, 1013.25},
		{"pitch", "rad", math.Pi / 2, 90},
		{"rotor_speed", "rad/s", math.Pi, 30},
		{"wind_speed_low", "km/h", 36, 10},
		{"oil_level", "litres", 7, 7},
	} {
		factor, offset, err := signal.Convert(c.name, c.unit)
		if got := c.in*factor + offset; err != nil || math.Abs(got-c.want) > 1e-9 {
			t.Errorf("%v %s of %s = %v, %v; want %v", c.in, c.unit, c.name, got, err, c.want)
		}
	}
	if _, _, err := signal.Convert("power", "kWh"); err == nil || !strings.Contains(err.Error(), "kW, W, MW") {
		t.Errorf("kWh of power: %v", err)
	}
}
