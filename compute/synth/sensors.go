package synth

import (
	"math"
	"time"

	"windedge/compute/internal/angle"
	"windedge/compute/signal"
)

// The slots of a turbine's values.
const (
	slotWindSpeed = iota
	slotPower
	slotRotorSpeed
	slotGeneratorSpeed
	slotPitch
	slotWindDirection
	slotNacelle
	slotVane
	slotTemperature
	slotPressure
	slotSetpoint
	slotStatus
	slotAlarm
	slotHeartbeat
	numSignals
)

// Signals names a turbine's values, in order. The status is 0 stopped, 1 waiting
// for wind, 2 starting, 3 producing or 4 stopped by a storm. The heartbeat counts
// seconds, and wraps at 65536.
func Signals() []string {
	return []string{
		slotWindSpeed:      signal.WindSpeed,
		slotPower:          signal.Power,
		slotRotorSpeed:     signal.RotorSpeed,
		slotGeneratorSpeed: signal.GeneratorSpeed,
		slotPitch:          signal.Pitch,
		slotWindDirection:  signal.WindDirection,
		slotNacelle:        signal.NacelleDirection,
		slotVane:           signal.Vane,
		slotTemperature:    signal.Temperature,
		slotPressure:       signal.Pressure,
		slotSetpoint:       signal.PowerSetpoint,
		slotStatus:         signal.Status,
		slotAlarm:          signal.Alarm,
		slotHeartbeat:      signal.Heartbeat,
	}
}

// read sets the values: the turbine's state with each sensor's noise and resolution.
func (t *turbine) read(now time.Duration) {
	// Drawn even when unused, so that a fault changes no later reading.
	var noise [6]float64
	for i := range noise {
		noise[i] = t.noise.NormFloat64()
	}
	s, c, m, v := &t.schedule, &t.actual, t.model, &t.values
	if s.frozen {
		return
	}
	if s.iced {
		v[slotWindSpeed] = s.icedWind
	} else {
		v[slotWindSpeed] = round(math.Abs((1+s.overread)*t.air.nacelle.speed+0.05*noise[0]), 100)
		vane := t.air.nacelle.direction - c.nacelle - s.vaneOffset + 1.5*noise[1]
		v[slotVane] = round(angle.Signed(vane), 10)
	}
	v[slotNacelle] = bearing(c.nacelle + s.northOffset)
	v[slotWindDirection] = bearing(v[slotNacelle] + v[slotVane])

	v[slotPower] = round((c.power+(0.002*math.Abs(c.power)+1e-4*m.rated)*noise[2])/1000, 10)
	speed := c.speed * (1 + 0.001*noise[3])
	v[slotRotorSpeed] = round(speed*60/(2*math.Pi), 100)
	v[slotGeneratorSpeed] = round(speed/m.speed*ratedRPM, 10)
	v[slotPitch] = round(c.pitch, 100)
	v[slotTemperature] = round(t.weather.Temperature+0.03*noise[4], 10)
	v[slotPressure] = round(t.weather.Pressure+0.03*noise[5], 10)
	v[slotSetpoint] = round((1-s.curtailed)*m.rated/1000, 10)
	v[slotStatus], v[slotAlarm] = float64(c.status), float64(t.alarm)
	v[slotHeartbeat] = float64(uint16(now / time.Second))
}

// bearing rounds a direction to a tenth of a degree, in [0, 360).
func bearing(a float64) float64 { return angle.Compass(round(angle.Compass(a), 10)) }
