package synth

import (
	"math"

	"windedge/compute/internal/angle"
)

// The values of the status signal.
const (
	statusStopped   = 0 // by a fault or a command
	statusWaiting   = 1 // for wind
	statusStarting  = 2
	statusProducing = 3
	statusStorm     = 4 // stopped above cut-out
)

const (
	feathered = 86 // °

	// Rates, a second.
	pitchRate   = 8   // °
	featherRate = 4   // °
	startRate   = 2   // °
	powerRate   = 0.1 // of rated power
	yawRate     = 0.4 // °

	yawDeadBand = 6 // °
	yawWind     = 2 // m/s, under which the nacelle stands

	// Hysteresis, in m/s: of a minute's mean at cut-in, of five minutes' at cut-out.
	startWind   = cutIn + 0.2
	stopWind    = cutIn - 0.5
	restartWind = cutOut - 3

	// The pitch loop's natural frequency in rad/s, and its damping ratio.
	pitchFrequency = 0.6
	pitchDamping   = 0.7
)

// air is what a machine stands in.
type air struct {
	nacelle, rotor wind
	density        float64
}

// A handicap is what faults do to a machine. The zero value is health.
type handicap struct {
	stop      bool
	withheld  float64 // share of rated power that may not be made
	lost      float64 // share of the output
	ice       float64 // share of the rotor's power
	yawOffset float64 // ° from the wind at which the nacelle is aimed
}

// A machine is the moving state of a turbine and its controller. It is a plain
// value, so that a copy can run on as its healthy twin.
type machine struct {
	speed   float64 // rad/s
	pitch   float64 // °
	blade   blade
	nacelle float64 // ° from north
	power   float64 // W, net
	status  int

	minuteWind, slowWind float64 // m/s
	windy, stormy        bool

	allowed  float64 // share of rated power
	floor    float64 // °, the least pitch: it moves to start and to stop
	integral float64 // °

	yawError float64 // °, filtered
	yawLeft  float64 // ° still to turn
}

// parked returns a machine that stands feathered, facing the wind.
func parked(w Weather) machine {
	return machine{
		pitch: feathered, floor: feathered, blade: pitched(feathered),
		nacelle: w.Direction, minuteWind: w.WindSpeed, slowWind: w.WindSpeed,
	}
}

// step moves the machine on by h seconds.
func (c *machine) step(m *model, h float64, a *air, hc *handicap) {
	run := c.supervise(m, h, a.nacelle.speed, hc.stop)
	c.yaw(h, a.nacelle.direction-hc.yawOffset)

	powerShare, speedShare := storm(c.slowWind)
	if run {
		powerShare = min(powerShare, 1-hc.withheld)
		c.floor = max(c.floor-startRate*h, 0)
	} else {
		powerShare = 0
		c.floor = min(max(c.floor, c.pitch)+featherRate*h, feathered)
	}
	c.allowed += clamp(powerShare-c.allowed, -powerRate*h, powerRate*h)

	// While the blades spill wind there is power to spare, whatever the speed.
	load := 0.0
	if c.speed > slowest*m.speed && (run || c.allowed > 0) {
		spare := m.torque * max(c.pitch-c.floor, 0) / 5
		load = min(m.load(c.speed)+spare, m.shaftPower(c.allowed*m.rated)/c.speed)
	}
	c.deliver(m, load*c.speed, hc)

	wind := c.usefulWind(a, hc)
	torque, _ := m.aerodynamic(c.blade, c.speed, wind, a.density)
	// Pitched blades damp the rotor hard, so that part is taken implicitly.
	r2 := m.radius * m.radius
	damping := 0.5 * a.density * math.Pi * r2 * r2 * wind * lift * station * station * c.blade.sin
	c.speed = max(c.speed+h*(torque-load-friction*m.torque)/(m.inertia+h*damping), 0)

	c.holdSpeed(m, h, speedShare)
}

// settle moves the machine on by h seconds, up to a minute, and leaves it where it
// would come to rest in the wind of the moment. direction is the mean wind's.
func (c *machine) settle(m *model, h, direction float64, a *air, hc *handicap) {
	const lasting = 0.5 // the share of a swing of the wind that a minute's mean keeps
	run := c.supervise(m, h, a.nacelle.speed, hc.stop)
	c.yaw(h, direction+lasting*(a.nacelle.direction-direction)-hc.yawOffset)

	shaft := 0.0
	c.speed, c.pitch, c.floor, c.allowed = 0, feathered, feathered, 0
	if run {
		powerShare, speedShare := storm(c.slowWind)
		c.status, c.floor, c.allowed = statusProducing, 0, min(powerShare, 1-hc.withheld)
		c.speed, c.pitch, shaft = m.balance(c.usefulWind(a, hc), a.density, c.allowed, speedShare)
	}
	c.blade, c.integral = pitched(c.pitch), c.pitch
	c.deliver(m, shaft, hc)
}

// usefulWind is the head wind on clean blades that would give the same power.
// Under rated, power falls with the square of the cosine of the yaw error.
func (c *machine) usefulWind(a *air, hc *handicap) float64 {
	cos := max(math.Cos((a.rotor.direction-c.nacelle)*angle.Radians), 0)
	return a.rotor.speed * math.Cbrt(cos*cos*(1-hc.ice))
}

func (c *machine) deliver(m *model, shaft float64, hc *handicap) {
	if c.power = m.netPower(shaft); c.power > 0 {
		c.power *= 1 - hc.lost
	}
}

// supervise sets the status, and reports whether the turbine should run.
func (c *machine) supervise(m *model, h, wind float64, stop bool) bool {
	c.minuteWind += (wind - c.minuteWind) * h / 60
	c.slowWind += (wind - c.slowWind) * h / 300
	c.windy = c.minuteWind > startWind || c.windy && c.minuteWind > stopWind
	c.stormy = c.slowWind > cutOut || c.stormy && c.slowWind > restartWind
	switch {
	case stop:
		c.status = statusStopped
	case c.stormy:
		c.status = statusStorm
	case !c.windy:
		c.status = statusWaiting
	case c.status == statusProducing || c.speed > slowest*m.speed:
		c.status = statusProducing
	default:
		c.status = statusStarting
	}
	return c.status == statusStarting || c.status == statusProducing
}

// holdSpeed is the PI controller that pitches the blades to keep the rotor from
// passing a share of its rated speed. Its gains fall as pitch bites harder.
func (c *machine) holdSpeed(m *model, h, share float64) {
	bite := (4 + 0.8*c.pitch) * angle.Radians // rated torques a degree
	gain := pitchFrequency * m.inertia * m.speed / m.torque / bite
	excess := c.speed/m.speed - share
	c.integral = clamp(c.integral+gain*pitchFrequency*excess*h, c.floor, feathered)
	demand := clamp(c.integral+gain*2*pitchDamping*excess, c.floor, feathered)
	if demand != c.pitch {
		c.pitch = clamp(demand, c.pitch-pitchRate*h, c.pitch+pitchRate*h)
		c.blade = pitched(c.pitch)
	}
}

// yaw turns the nacelle to aim, once a minute's mean error leaves the dead band.
func (c *machine) yaw(h, aim float64) {
	c.yawError += (angle.Signed(aim-c.nacelle) - c.yawError) * h / 60
	if c.yawLeft == 0 {
		if math.Abs(c.yawError) < yawDeadBand || c.minuteWind < yawWind {
			return
		}
		c.yawLeft = c.yawError
	}
	turn := clamp(c.yawLeft, -yawRate*h, yawRate*h)
	c.nacelle = angle.Compass(c.nacelle + turn)
	c.yawLeft -= turn
	c.yawError -= turn
}
