package window

import (
	"math"
	"time"

	"windedge/compute/internal/angle"
)

// Steady finds the share of time in which the wind was stationary, block by
// block. The caller zeroes Blocks and Stationary with each window.
type Steady struct {
	Blocks, Stationary int

	// The open block. Directions are taken from its first, as they stay close to
	// it in any block that could be stationary.
	Speed, Direction Stats
	From             float64
}

// Add takes a sample of the wind, whose direction may be NaN. A block is
// stationary if neither deviates by more than its limit.
func (s *Steady) Add(speed, direction float64, interval, block time.Duration, speedLimit, directionLimit float64) {
	s.Speed.Add(speed, interval)
	if !math.IsNaN(direction) {
		if s.Direction.N == 0 {
			s.From = direction
		}
		s.Direction.Add(angle.Signed(direction-s.From), interval)
	}
	if s.Speed.Covered+interval/2 < block {
		return
	}
	s.Blocks++
	if s.Speed.Std() <= speedLimit && !(s.Direction.Std() > directionLimit) {
		s.Stationary++
	}
	s.Speed, s.Direction = Stats{}, Stats{}
}
