package window

import (
	"math"
	"time"

	"windedge/compute/internal/angle"
)

const (
	yawDeadBand = 1.0              // ° that begin a move; an encoder's noise stays inside
	yawRest     = 10 * time.Second // without progress, the move is over
)

// Yaw counts a nacelle's moves and the degrees that it travels. The caller
// zeroes Moves and Travel with each window.
type Yaw struct {
	Moves  int
	Travel float64

	Known    bool
	Position float64       // where the nacelle last came to
	Turning  float64       // +1 clockwise, −1 against, 0 at rest
	Still    time.Duration // since the last progress
}

// Add takes the next sample of the nacelle's direction.
func (y *Yaw) Add(direction float64, interval time.Duration) {
	if !y.Known {
		y.Known, y.Position, y.Turning = true, direction, 0
		return
	}
	d := angle.Signed(direction - y.Position)
	switch {
	case d*y.Turning > 0:
	case math.Abs(d) >= yawDeadBand:
		y.Moves++
		y.Turning = math.Copysign(1, d)
	default:
		if y.Still = min(y.Still+interval, yawRest); y.Still == yawRest {
			y.Turning = 0
		}
		return
	}
	y.Travel += math.Abs(d)
	y.Position, y.Still = direction, 0
}
