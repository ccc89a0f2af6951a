package compute

import (
	"math"

	"windedge/compute/signal"
)

// A derivation makes a signal from others, sample by sample.
type derivation struct {
	channel *channel
	value   func(t *track, now int64) float64
}

// derive adds the signals that a turbine does not measure but has the inputs
// for. Each is worked out whenever the faster of its inputs arrives.
func (t *track) derive() {
	add := func(name string, value func(*track, int64) float64, inputs ...*channel) {
		var fastest *feed
		for _, in := range inputs {
			if in == nil {
				return
			}
			if fastest == nil || in.feed.interval < fastest.interval {
				fastest = in.feed
			}
		}
		if t.byName[name] == nil {
			c := t.addChannel(fastest, new(signal.Default(name, 0)))
			fastest.derived = append(fastest.derived, derivation{c, value})
		}
	}
	add(signal.Torque, torque, t.power, t.rotor)
	add(signal.YawError, yawError, t.vane)
	add(signal.YawError, yawError, t.direction, t.nacelle)
	add(signal.WindDirection, windDirection, t.nacelle, t.vane)
	t.yawError = t.byName[signal.YawError]
}

// torque is in kN·m: kW over rad/s.
func torque(t *track, now int64) float64 {
	rpm := t.rotor.latest(now)
	if !(rpm >= t.engine.settings.TorqueMinSpeed) {
		return nan
	}
	return t.power.latest(now) / (rpm * 2 * math.Pi / 60)
}

func yawError(t *track, now int64) float64 {
	if vane := t.vane.latest(now); !math.IsNaN(vane) {
		return vane
	}
	return t.direction.latest(now) - t.nacelle.latest(now)
}

// windDirection is Eq. 4 of Mittelmeier et al. (2017).
func windDirection(t *track, now int64) float64 {
	return t.nacelle.latest(now) + t.vane.latest(now)
}
