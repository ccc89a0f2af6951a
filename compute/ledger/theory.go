package ledger

import (
	"fmt"
	"math"
	"slices"

	"windedge/compute/record"
)

const (
	betz      = 16.0 / 27
	perMinute = 2 * math.Pi / 60 // rad/s at 1 rpm
)

// A rotor is how a turbine is controlled, as its own data shows it. What the data
// does not show is NaN.
type rotor struct {
	*Machine
	measured []record.CurveBin

	// At part load, where cp and λ are at their best.
	powerGain float64 // kW over (m/s)³
	speedGain float64 // rpm over m/s

	ratedSpeed float64 // rpm
	ratedWind  float64 // m/s, at which a steady wind would give rated power
	finePitch  float64 // °
}

func (s *sums) rotor(m *Machine, curve *record.Curve) rotor {
	best := s.row(tabTotals, totRotor)
	r := rotor{Machine: m, measured: firmBins(curve), powerGain: best.at(1) / best.at(0) / 1000, speedGain: best.at(2) / best.at(0)}
	r.ratedSpeed, r.ratedWind, r.finePitch = nan, nan, nan
	if m.RatedPower > 0 {
		r.ratedWind = math.Cbrt(m.RatedPower / r.powerGain)
		for v := m.CutIn; !known(r.ratedWind) && v < m.StormWind; v += 0.1 {
			if r.expected(v) >= 0.9*m.RatedPower {
				r.ratedWind = v
			}
		}
	}
	for _, of := range []string{OfWindows, OfSamples} {
		var rpm, points float64
		for _, c := range s.stateCurve(m, of, rotorTorque).Cells {
			if m.RatedPower > 0 && c[cellX]*perMinute*c[cellY] >= levelled*m.RatedPower {
				rpm, points = rpm+c[cellX]*c[cellPoints], points+c[cellPoints]
			}
		}
		if points >= 6 {
			r.ratedSpeed = rpm / points
		}
		// The pitch at which most is made in moderate wind.
		energy, most := map[float64]float64{}, 0.0
		for _, c := range s.stateCurve(m, of, windPitch).Cells {
			if c[cellX] <= m.CutIn+6 {
				if energy[c[cellY]] += c[cellEnergy]; energy[c[cellY]] > most {
					r.finePitch, most = c[cellY], energy[c[cellY]]
				}
			}
		}
	}
	return r
}

// expected is the power in kW by the warranted curve, or else the measured one.
func (r *rotor) expected(wind float64) float64 {
	if r.Curve != nil {
		return r.Warranted(wind)
	}
	if n := len(r.measured); n > 0 && wind > r.measured[n-1].WindSpeed {
		return r.measured[n-1].Power
	}
	return interpolate(r.measured, wind)
}

func (r *rotor) ratedTorque() float64 { return r.RatedPower / (r.ratedSpeed * perMinute) }

// bestTorque is ½ρπR⁵·cp·Ω²/λ³, in kN·m.
func (r *rotor) bestTorque(rpm float64) float64 {
	return r.powerGain * math.Pow(rpm/r.speedGain, 3) / (rpm * perMinute)
}

// topSpeed is where the theory of part load ends, in rpm.
func (r *rotor) topSpeed() float64 {
	if known(r.ratedSpeed) {
		return r.ratedSpeed
	}
	return r.speedGain * (r.CutIn + 6)
}

// theory returns those of a state curve's lines that can be known.
func (r *rotor) theory(relation int) (lines []Line) {
	draw := func(name string, points ...[2]float64) {
		points = slices.DeleteFunc(points, func(p [2]float64) bool { return !known(p[0] + p[1]) })
		for i, p := range points {
			points[i] = xy(p[0], p[1])
		}
		if len(points) > 1 {
			lines = append(lines, Line{name, points})
		}
	}
	plot := func(name string, from, to float64, f func(float64) float64) {
		const steps = 50
		points := make([][2]float64, steps+1)
		for i := range points {
			x := from + (to-from)*float64(i)/steps
			points[i] = [2]float64{x, f(x)}
		}
		draw(name, points...)
	}
	radius := r.RotorDiameter / 2
	available := 0.5 * r.CurveDensity * math.Pi * radius * radius / 1000 // kW over (m/s)³
	cp, λ := "best cp", "best λ"
	if radius > 0 {
		cp, λ = fmt.Sprintf("cp %.2f", r.powerGain/available), fmt.Sprintf("λ %.1f", r.speedGain*perMinute*radius)
	}
	type at = [2]float64
	switch relation {
	case windPower:
		plot("warranted", 0, r.cutOut(), r.Warranted)
		plot(cp, 0, math.Cbrt(r.scale()/r.powerGain), func(v float64) float64 { return r.powerGain * v * v * v })
		plot("Betz limit", 0, math.Cbrt(r.scale()/(betz*available)), func(v float64) float64 { return betz * available * v * v * v })
	case rotorTorque:
		plot(cp+", "+λ, 0, r.topSpeed(), r.bestTorque)
		plot("rated power", 0.85*r.ratedSpeed, 1.15*r.ratedSpeed, func(rpm float64) float64 { return r.RatedPower / (rpm * perMinute) })
	case windPitch:
		draw("fine pitch", at{r.CutIn, r.finePitch}, at{r.ratedWind, r.finePitch})
	case rotorPitch:
		draw("fine pitch, then rated speed", at{r.speedGain * r.CutIn, r.finePitch}, at{r.topSpeed(), r.finePitch}, at{r.ratedSpeed, r.finePitch + 25})
	case pitchTorque:
		draw("fine pitch, then rated torque", at{r.finePitch, 0}, at{r.finePitch, r.ratedTorque()}, at{r.finePitch + 25, r.ratedTorque()})
	case windRotor:
		draw(λ+", then rated speed", at{0, 0}, at{r.topSpeed() / r.speedGain, r.topSpeed()}, at{r.cutOut(), r.ratedSpeed})
	}
	return lines
}
