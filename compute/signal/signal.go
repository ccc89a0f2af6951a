// Package signal names the measured quantities, with their kinds, units and
// plausible ranges.
package signal

import (
	"math"
	"slices"
	"strings"
)

// The signals that calculations use. Torque and YawError are derived.
const (
	Power            = "power"
	PowerSetpoint    = "power_setpoint"
	PotentialPower   = "potential_power"
	RotorSpeed       = "rotor_speed"
	GeneratorSpeed   = "generator_speed"
	Pitch            = "pitch"
	Temperature      = "temperature"
	Pressure         = "pressure"
	Humidity         = "humidity"
	WindSpeed        = "wind_speed"
	WindDirection    = "wind_direction"
	NacelleDirection = "nacelle_direction"
	Vane             = "vane"
	Status           = "status"
	Alarm            = "alarm"
	Curtailed        = "curtailed"
	Heartbeat        = "heartbeat"
	Torque           = "torque"
	YawError         = "yaw_error"
)

// A Kind says which statistics suit a signal.
type Kind string

// The kinds of signal.
const (
	Plain   Kind = "plain"        // mean, deviation, minimum and maximum
	Angle   Kind = "angle"        // circular statistics, in [0, 360)
	Offset  Kind = "signed_angle" // circular statistics, in (−180, 180]
	Counter Kind = "counter"      // the increase, across a wrap
	State   Kind = "state"        // the last value and the seconds in each
)

// A Spec describes one signal of one asset.
type Spec struct {
	Name     string
	Kind     Kind
	Unit     string  // empty when it has none or is not known
	Min, Max float64 // a sample outside is left out and flagged
	Wrap     float64 // a counter's modulus; 0 when not known
}

var inf = math.Inf(1)

// The ranges are wide enough for any turbine at any site. They catch decoding
// faults and "no reading" markers, not unusual weather.
var catalogue = []Spec{
	{Name: Power, Kind: Plain, Unit: "kW", Min: -inf, Max: inf},
	{Name: PowerSetpoint, Kind: Plain, Unit: "kW", Min: -inf, Max: inf},
	{Name: PotentialPower, Kind: Plain, Unit: "kW", Min: -inf, Max: inf},
	{Name: RotorSpeed, Kind: Plain, Unit: "rpm", Min: -10, Max: 500},
	{Name: GeneratorSpeed, Kind: Plain, Unit: "rpm", Min: -500, Max: 5000},
	{Name: Pitch, Kind: Plain, Unit: "°", Min: -30, Max: 120},
	{Name: Temperature, Kind: Plain, Unit: "°C", Min: -60, Max: 65},
	{Name: Pressure, Kind: Plain, Unit: "hPa", Min: 500, Max: 1100},
	{Name: Humidity, Kind: Plain, Unit: "%", Min: 0, Max: 105},
	{Name: WindSpeed, Kind: Plain, Unit: "m/s", Min: 0, Max: 90},
	{Name: WindDirection, Kind: Angle, Unit: "°", Min: -360, Max: 720},
	{Name: NacelleDirection, Kind: Angle, Unit: "°", Min: -990, Max: 990}, // some count the cable's twist
	{Name: Vane, Kind: Offset, Unit: "°", Min: -360, Max: 360},
	{Name: Status, Kind: State, Min: -inf, Max: inf},
	{Name: Alarm, Kind: State, Min: -inf, Max: inf},
	{Name: Curtailed, Kind: State, Min: 0, Max: 1},
	{Name: Heartbeat, Kind: Counter, Min: -inf, Max: inf},
	{Name: Torque, Kind: Plain, Unit: "kN·m", Min: -inf, Max: inf},
	{Name: YawError, Kind: Offset, Unit: "°", Min: -360, Max: 360},
}

// Names returns the names of the signals that have a fixed meaning.
func Names() []string {
	names := make([]string, len(catalogue))
	for i, s := range catalogue {
		names[i] = s.Name
	}
	return names
}

// Family returns the signal with a fixed meaning that name is or is a further
// sensor of, as wind_speed_low is of wind_speed, or else "".
func Family(name string) string {
	if slices.ContainsFunc(catalogue, func(s Spec) bool { return s.Name == name }) {
		return name
	}
	for _, statistic := range []string{"_std", "_min", "_max"} {
		if strings.HasSuffix(name, statistic) {
			return ""
		}
	}
	for _, family := range []string{WindSpeed, WindDirection} {
		if strings.HasPrefix(name, family+"_") {
			return family
		}
	}
	return ""
}

// Default returns the description of a signal that the configuration says no
// more about. ratedPower is the asset's, in kW, or 0 when it has none. Any name
// without a fixed meaning is plain and unbounded.
func Default(name string, ratedPower float64) Spec {
	spec := Spec{Kind: Plain, Min: -inf, Max: inf}
	family := Family(name)
	if i := slices.IndexFunc(catalogue, func(s Spec) bool { return s.Name == family }); i >= 0 {
		spec = catalogue[i]
	}
	spec.Name = name
	if spec.Unit == "kW" && ratedPower > 0 {
		spec.Min, spec.Max = -0.25*ratedPower, 1.5*ratedPower
	}
	return spec
}
