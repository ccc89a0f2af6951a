package synth

import (
	"math"

	"windedge/compute/power"
)

// The envelope, in m/s.
const (
	cutIn     = 3
	stormFrom = 20 // storm control lowers power and speed from here to cut-out
	cutOut    = 25
)

const (
	efficiency  = 0.94  // from the shaft to the terminals
	consumption = 0.003 // the turbine's own, as a share of rated power
	friction    = 0.001 // share of rated torque
	slowest     = 0.5   // share of rated speed at which the generator connects
	ratedRPM    = 1500  // of the generator
)

// A model is a type of turbine. Its figures are in SI units.
type model struct {
	rated, radius float64
	inertia       float64
	speed, torque float64 // of the rotor, at rated power
	gain          float64 // the torque at the best cp, over the speed squared

	points []power.Point
	curve  *power.Curve
}

func newModel(ratedKW, diameter float64) (*model, error) {
	m := &model{rated: 1000 * ratedKW, radius: diameter / 2}
	// Scaled from the NREL 5 MW reference turbine.
	m.inertia = 43.8e6 * math.Pow(diameter/126, 5)

	var cp, bestλ float64
	for λ := 4.0; λ < 12; λ += 0.05 {
		if cq, _ := pitched(0).coefficients(λ); cq*λ > cp {
			cp, bestλ = cq*λ, λ
		}
	}
	shaft := m.shaftPower(m.rated)
	ratedWind := math.Cbrt(shaft / (0.5 * power.StandardDensity * sweptArea(diameter) * cp))
	best := bestλ * ratedWind / m.radius
	m.speed, m.gain = 0.95*best, shaft/(best*best*best)
	m.torque = shaft / m.speed

	m.points = m.warranted()
	var err error
	m.curve, err = power.NewCurve(m.points)
	return m, err
}

// shaftPower is what the generator must take to deliver net power.
func (m *model) shaftPower(net float64) float64 { return (net + consumption*m.rated) / efficiency }

func (m *model) netPower(shaft float64) float64 { return shaft*efficiency - consumption*m.rated }

// aerodynamic returns the wind's torque on the rotor, and the thrust coefficient.
func (m *model) aerodynamic(b blade, speed, wind, density float64) (torque, ct float64) {
	wind = max(wind, 0.05*speed*m.radius, 0.01) // the element means nothing beyond λ = 20
	cq, ct := b.coefficients(speed * m.radius / wind)
	return 0.5 * density * math.Pi * m.radius * m.radius * m.radius * wind * wind * cq, ct
}

// load is the generator's torque at a rotor speed. It holds the best tip-speed
// ratio, between steep ramps at the lowest speed and at rated speed.
func (m *model) load(speed float64) float64 {
	share := speed / m.speed
	best := m.gain * speed * speed
	return best*clamp((share-slowest)/0.04, 0, 1) + max(m.torque-best, 0)*clamp((share-0.95)/0.04, 0, 1)
}

// storm returns the shares of rated power and speed that storm control allows.
func storm(wind float64) (power, speed float64) {
	depth := clamp((wind-stormFrom)/(cutOut-stormFrom), 0, 1)
	return 1 - 0.4*depth, 1 - 0.15*depth
}

// steady returns net power and the thrust coefficient in a wind that never changes.
func (m *model) steady(wind float64) (net, ct float64) {
	powerShare, speedShare := storm(wind)
	speed, pitch, shaft := m.balance(wind, power.StandardDensity, powerShare, speedShare)
	_, ct = m.aerodynamic(pitched(pitch), speed, wind, power.StandardDensity)
	return m.netPower(shaft), ct
}

// balance returns the rotor's speed, the pitch and the shaft's power at which the
// wind's torque meets the load, within shares of rated power and speed.
func (m *model) balance(wind, density, powerShare, speedShare float64) (speed, pitch, shaft float64) {
	top, limit, fine := speedShare*m.speed, m.shaftPower(powerShare*m.rated), pitched(0)
	surplus := func(speed float64, b blade, load float64) bool {
		torque, _ := m.aerodynamic(b, speed, wind, density)
		return torque > load+friction*m.torque
	}
	if surplus(top, fine, limit/top) {
		return top, bisect(0, feathered, func(p float64) bool { return surplus(top, pitched(p), limit/top) }), limit
	}
	speed = bisect(0, top, func(s float64) bool { return surplus(s, fine, m.load(s)) })
	return speed, 0, min(speed*m.load(speed), limit)
}

// bisect returns where holds stops being true, between low and high.
func bisect(low, high float64, holds func(float64) bool) float64 {
	for range 24 {
		if middle := (low + high) / 2; holds(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// warranted returns the curve of ten-minute means: the steady one, averaged over
// the gusts that the rotor feels at a TI of 0.1.
func (m *model) warranted() []power.Point {
	const (
		gusts = 0.085 // the deviation over the rotor, as a share of the wind
		askew = 0.997 // what the yaw controller's dead band leaves of the wind
	)
	var points []power.Point
	for v := 0.0; v <= cutOut; v += 0.5 {
		point := power.Point{WindSpeed: v}
		if v >= cutIn {
			var sum, weights float64
			for z := -3.0; z <= 3; z += 0.25 {
				// Storm control follows the mean, not the gust.
				net, _ := m.steady(min(askew*v*(1+gusts*z), stormFrom))
				weight := math.Exp(-z * z / 2)
				sum, weights = sum+weight*net, weights+weight
			}
			allowed, _ := storm(v)
			_, ct := m.steady(v)
			point.Power, point.Ct = round(allowed*sum/weights/1000, 10), round(ct, 1000)
		}
		points = append(points, point)
	}
	return points
}

// round keeps so many steps to the unit, as a logger does.
func round(v, steps float64) float64 { return math.Floor(v*steps+0.5) / steps }
