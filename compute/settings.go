package compute

import (
	"fmt"
	"time"
)

// Settings are the window's length and the thresholds of the calculations: the
// keys of [compute]. docs/methods.md explains each.
type Settings struct {
	Window      time.Duration `toml:"window"`
	MinCoverage float64       `toml:"min_coverage"` // share of the expected samples

	TIMinWind      float64 `toml:"ti_min_wind"`      // m/s; also for shear
	TorqueMinSpeed float64 `toml:"torque_min_speed"` // rpm

	YawLimit   float64 `toml:"yaw_limit"` // °
	YawWindows int     `toml:"yaw_windows"`

	FrozenAfter      time.Duration `toml:"frozen_after"`
	CalmWind         float64       `toml:"calm_wind"` // m/s
	StuckRows        int           `toml:"stuck_rows"`
	StuckTemperature time.Duration `toml:"stuck_temperature"`

	IcingSensorTemperature float64 `toml:"icing_sensor_temperature"` // °C
	IcingSensorPower       float64 `toml:"icing_sensor_power"`       // share of rated power
	StoppedMargin          float64 `toml:"stopped_margin"`           // m/s above cut-in
}

// DefaultSettings returns the settings of a configuration that sets none.
func DefaultSettings() Settings {
	return Settings{
		Window:                 10 * time.Minute,
		MinCoverage:            0.8,
		TIMinWind:              1,
		TorqueMinSpeed:         1,
		YawLimit:               8,
		YawWindows:             6,
		FrozenAfter:            time.Minute,
		CalmWind:               1.5,
		StuckRows:              3,
		StuckTemperature:       6 * time.Hour,
		IcingSensorTemperature: 2,
		IcingSensorPower:       0.1,
		StoppedMargin:          1,
	}
}

// Check reports each setting that is wrong, by its key.
func (s Settings) Check(report func(key, problem string)) {
	if s.Window < time.Second || s.Window%time.Second != 0 || time.Hour%s.Window != 0 {
		report("window", fmt.Sprintf(`%v must be whole seconds, from 1s to 1h, and divide an hour (such as "10m")`, s.Window))
	}
	for _, d := range []struct {
		key   string
		value time.Duration
	}{{"frozen_after", s.FrozenAfter}, {"stuck_temperature", s.StuckTemperature}} {
		if d.value < time.Second {
			report(d.key, fmt.Sprintf("%v must be at least 1s", d.value))
		}
	}
	for _, n := range []struct {
		key              string
		value, low, high float64
	}{
		{"min_coverage", s.MinCoverage, 0, 1},
		{"ti_min_wind", s.TIMinWind, 0.1, 25},
		{"torque_min_speed", s.TorqueMinSpeed, 0.01, 100},
		{"yaw_limit", s.YawLimit, 0, 180},
		{"yaw_windows", float64(s.YawWindows), 1, 1e6},
		{"calm_wind", s.CalmWind, 0, 25},
		{"stuck_rows", float64(s.StuckRows), 2, 1e6},
		{"icing_sensor_temperature", s.IcingSensorTemperature, -60, 20},
		{"icing_sensor_power", s.IcingSensorPower, 0, 1},
		{"stopped_margin", s.StoppedMargin, 0, 25},
	} {
		if !(n.value >= n.low && n.value <= n.high) {
			report(n.key, fmt.Sprintf("%g must be from %g to %.0f", n.value, n.low, n.high))
		}
	}
}
