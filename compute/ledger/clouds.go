package ledger

import (
	"cmp"
	"slices"

	"windedge/compute/record"
)

const (
	feathered = 41 // °, from which blades make no power

	// A plateau is a level of power that holds so many times the points of the
	// levels around it, where the wind would give plateauGap of rated power more.
	plateauContrast = 4
	plateauGap      = 0.2
	plateauShare    = 0.001 // of all points, at least
	plateauPoints   = 6
)

// clouds finds the usual clouds, in the fast samples if there are any.
func (s *sums) clouds(m *Machine, curve *record.Curve) (out []record.Cloud) {
	var curves [len(relations)]StateCurve
	for i := range curves {
		if curves[i] = s.stateCurve(m, OfSamples, i); len(curves[i].Cells) == 0 {
			curves[i] = s.stateCurve(m, OfWindows, i)
		}
	}
	add := func(name string, relation int, level *float64, polygon [][2]float64) {
		for i, p := range polygon {
			if !known(p[0] + p[1]) {
				return
			}
			polygon[i] = xy(p[0], p[1])
		}
		if c := curves[relation].Cloud(polygon); c.Points > 0 {
			c.Name, c.Level = name, level
			out = append(out, c)
		}
	}
	box := func(name string, relation int, x0, x1, y0, y1 float64) {
		if x0 < x1 && y0 < y1 {
			add(name, relation, nil, rectangle(x0, x1, y0, y1))
		}
	}

	r := s.rotor(m, curve)
	const half = windStep / 2
	wp, rt := &curves[windPower], &curves[rotorTorque]
	running := m.CutIn + 1 + half
	for _, p := range r.plateaus(wp) {
		add("derating_plateau", windPower, number(p.level), rectangle(p.wind-half, m.StormWind+half, p.low, p.high))
	}
	box("feathering_in_wind", windPitch, running, m.StormWind+half, feathered, curves[windPitch].Y.Max)
	box("pitching_under_rated", windPitch, running, r.ratedWind-1, r.finePitch+1.5*pitchStep, feathered)
	box("overspeed", rotorTorque, 1.07*r.ratedSpeed, rt.X.Max, rt.Y.Min, rt.Y.Max)
	box("over_torque", rotorTorque, rt.X.Min, rt.X.Max, 1.1*r.ratedTorque(), rt.Y.Max)
	box("storm_control", windPower, m.StormWind+half, wp.X.Max, wp.Y.Min, 0.98*m.RatedPower)
	box("cut_in_losses", windPower, m.CutIn-half, running+1, wp.Y.Min, wp.Y.Step/2)

	var band, back [][2]float64
	for share := 0.55; share < 0.96; share += 0.1 {
		rpm := share * r.topSpeed()
		margin := max(0.15*r.bestTorque(rpm), rt.Y.Step)
		band, back = append(band, [2]float64{rpm, r.bestTorque(rpm) - margin}), append(back, [2]float64{rpm, r.bestTorque(rpm) + margin})
	}
	slices.Reverse(back)
	add("optimal_cp", rotorTorque, nil, append(band, back...))

	slices.SortStableFunc(out, func(a, b record.Cloud) int { return cmp.Compare(value(b.LPP), value(a.LPP)) })
	return out
}

func rectangle(x0, x1, y0, y1 float64) [][2]float64 {
	return [][2]float64{{x0, y0}, {x1, y0}, {x1, y1}, {x0, y1}}
}

// A plateau is a band of power in kW, from a wind speed upwards.
type plateau struct{ wind, low, high, level float64 }

// plateaus looks for levels of power that stand out to the right of the curve.
func (r *rotor) plateaus(c *StateCurve) (found []plateau) {
	if r.RatedPower == 0 || len(c.Cells) == 0 {
		return nil
	}
	all := 0.0
	for _, cell := range c.Cells {
		all += cell[cellPoints]
	}
	step := c.Y.Step
	for n := 2; float64(n)*step < 0.9*r.RatedPower; n++ {
		level, wind := float64(n)*step, nan
		for v := windStep; v < r.StormWind && !known(wind); v += windStep {
			if r.expected(v) >= min(level+plateauGap*r.RatedPower, 0.98*r.RatedPower) {
				wind = v
			}
		}
		var near [5]float64 // the points of this level, and of two either side
		for _, cell := range c.Cells {
			if i := bin(cell[cellY], step, -100, 1000) - n + 2; i >= 0 && i < len(near) && cell[cellX] >= wind && cell[cellX] <= r.StormWind && cell[cellY] > 0 {
				near[i] += cell[cellPoints]
			}
		}
		// A cap on the edge between two levels fills both.
		points := near[2]
		if points < max(plateauPoints, plateauShare*all, plateauContrast*max(near[0], near[4])) || points <= near[1] || points < near[3] {
			continue
		}
		p, sum := plateau{wind: wind, low: level - step/2, high: level + step/2}, points*level
		if near[1] > near[2]/plateauContrast {
			p.low, sum, points = p.low-step, sum+near[1]*(level-step), points+near[1]
		}
		if near[3] > near[2]/plateauContrast {
			p.high, sum, points = p.high+step, sum+near[3]*(level+step), points+near[3]
		}
		p.level = sum / points
		found = append(found, p)
	}
	return found
}
