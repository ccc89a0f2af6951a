package window

import "time"

// A ramp's span is kept as so many slots, so it is known to a twelfth.
const rampSlots = 12

// Ramps counts quick changes of power. The caller zeroes Up and Down with each window.
type Ramps struct {
	Up, Down int

	Slots [rampSlots]Extremes
	Slot  int64 // the latest, counted from the start of the timeline
}

// Extremes are the lowest and highest sample in a slot.
type Extremes struct {
	Used      bool
	Low, High float64
}

// Add takes a sample at time t. A ramp is a rise of more than up, or a fall of
// more than down, within span. The next is measured from where it was counted.
func (r *Ramps) Add(t int64, v, up, down float64, span time.Duration) {
	slot := t / max(int64(span)/rampSlots, 1)
	if gone := slot - r.Slot; gone < 0 || gone >= rampSlots {
		r.Slots = [rampSlots]Extremes{}
	} else if gone > 0 {
		copy(r.Slots[gone:], r.Slots[:])
		clear(r.Slots[:gone])
	}
	r.Slot = slot
	for i := range r.Slots {
		s := &r.Slots[i]
		if rose, fell := v-s.Low > up, s.High-v > down; s.Used && (rose || fell) {
			if rose {
				r.Up++
			} else {
				r.Down++
			}
			r.Slots = [rampSlots]Extremes{}
			break
		}
	}
	if s := &r.Slots[0]; !s.Used {
		*s = Extremes{true, v, v}
	} else if v < s.Low {
		s.Low = v
	} else if v > s.High {
		s.High = v
	}
}
