package synth

import (
	"math"

	"windedge/compute/internal/angle"
)

// The rotor is one blade element, balanced against the momentum of the air that
// passes it. Lift is linear in the angle of attack up to the stall, then constant.
const (
	station = 0.7    // of the radius
	lift    = 0.2    // solidity times lift slope
	stall   = 0.28   // sine of the angle of attack
	drag    = 2.2e-4 // solidity times drag coefficient
	tipLoss = 0.91
)

// A blade is the rotor at one pitch angle.
type blade struct{ sin, cos float64 }

func pitched(degrees float64) blade {
	sin, cos := math.Sincos(degrees * angle.Radians)
	return blade{sin, cos}
}

// coefficients returns those of torque and thrust at the tip-speed ratio λ. The
// power coefficient is cq λ.
func (b blade) coefficients(λ float64) (cq, ct float64) {
	// Speeds are shares of the free wind: the blade's own, and the air's through
	// the rotor, at which the element's thrust equals 4u(1 − u).
	own := station * λ
	p := 4 - lift*own*b.cos
	u := (p + math.Sqrt(p*p+16*lift*own*own*b.sin)) / 8
	relative := math.Sqrt(u*u + own*own)
	circulation := lift * clamp(u*b.cos-own*b.sin, -stall*relative, stall*relative)
	return tipLoss*circulation*u*station - drag*own*relative, circulation * own
}

func clamp(v, low, high float64) float64 {
	switch {
	case v < low:
		return low
	case v > high:
		return high
	}
	return v
}

func sweptArea(diameter float64) float64 { return math.Pi * diameter * diameter / 4 }
