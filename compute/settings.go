package compute

import (
	"fmt"
	"time"

	"windedge/compute/ledger"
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

	IcingTemperature float64 `toml:"icing_temperature"` // °C, at or under which there may be ice
	IcingReference   float64 `toml:"icing_reference"`   // °C, from which there is surely none
	IcingWarranted   float64 `toml:"icing_warranted"`   // share of the warranted curve, before a baseline
	IcingWindows     int     `toml:"icing_windows"`
	IcingStopWindows int     `toml:"icing_stop_windows"`

	DerateAfter  time.Duration `toml:"derate_after"`
	DerateMargin float64       `toml:"derate_margin"` // share of rated power
	DeratePitch  float64       `toml:"derate_pitch"`  // °
	StormWind    float64       `toml:"storm_wind"`    // m/s
	Settle       time.Duration `toml:"settle"`

	RatedDeviation    float64 `toml:"rated_deviation"` // kW
	UnderDeviations   float64 `toml:"underperformance_deviations"`
	OfflineDeviations float64 `toml:"offline_deviations"`

	RampUp              float64       `toml:"ramp_up"` // share of rated power
	RampDown            float64       `toml:"ramp_down"`
	RampSpan            time.Duration `toml:"ramp_span"`
	StationarySpan      time.Duration `toml:"stationary_span"`
	StationaryWind      float64       `toml:"stationary_wind"`      // m/s
	StationaryDirection float64       `toml:"stationary_direction"` // °

	ledger.Settings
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
		IcingTemperature:       1,
		IcingReference:         3,
		IcingWarranted:         0.8,
		IcingWindows:           3,
		IcingStopWindows:       6,
		DerateAfter:            25 * time.Second,
		DerateMargin:           0.1,
		DeratePitch:            2,
		StormWind:              20,
		Settle:                 30 * time.Minute,
		RatedDeviation:         50,
		UnderDeviations:        1.5,
		OfflineDeviations:      2,
		RampUp:                 0.2,
		RampDown:               0.15,
		RampSpan:               time.Minute,
		StationarySpan:         30 * time.Second,
		StationaryWind:         0.5,
		StationaryDirection:    5,
		Settings:               ledger.DefaultSettings(),
	}
}

// Check reports each setting that is wrong, by its key.
func (s Settings) Check(report func(key, problem string)) {
	s.Settings.Check(report)
	if s.Window < time.Second || s.Window%time.Second != 0 || time.Hour%s.Window != 0 {
		report("window", fmt.Sprintf(`%v must be whole seconds, from 1s to 1h, and divide an hour (such as "10m")`, s.Window))
	}
	for _, d := range []struct {
		key   string
		value time.Duration
	}{
		{"frozen_after", s.FrozenAfter}, {"stuck_temperature", s.StuckTemperature}, {"derate_after", s.DerateAfter},
		{"settle", s.Settle}, {"ramp_span", s.RampSpan}, {"stationary_span", s.StationarySpan},
	} {
		if d.value < time.Second || d.value > 30*24*time.Hour {
			report(d.key, fmt.Sprintf("%v must be from 1s to 30d", d.value))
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
		{"icing_temperature", s.IcingTemperature, -60, 20},
		{"icing_reference", s.IcingReference, s.IcingTemperature, 30},
		{"icing_warranted", s.IcingWarranted, 0, 1},
		{"icing_windows", float64(s.IcingWindows), 1, 1000},
		{"icing_stop_windows", float64(s.IcingStopWindows), 1, 1000},
		{"derate_margin", s.DerateMargin, 0.01, 1},
		{"derate_pitch", s.DeratePitch, -30, 90},
		{"storm_wind", s.StormWind, 10, 90},
		{"rated_deviation", s.RatedDeviation, 0.01, 10_000},
		{"underperformance_deviations", s.UnderDeviations, 0.1, 100},
		{"offline_deviations", s.OfflineDeviations, s.UnderDeviations, 100},
		{"ramp_up", s.RampUp, 0.01, 2},
		{"ramp_down", s.RampDown, 0.01, 2},
		{"stationary_wind", s.StationaryWind, 0, 25},
		{"stationary_direction", s.StationaryDirection, 0, 180},
	} {
		if !(n.value >= n.low && n.value <= n.high) {
			report(n.key, fmt.Sprintf("%g must be from %g to %.0f", n.value, n.low, n.high))
		}
	}
}
