package window

import "time"

// maxCodes is how many values of a state are told apart in one window.
const maxCodes = 8

// A Code is one value of a state and the time spent in it.
type Code struct {
	Value float64
	Held  time.Duration
}

// AddState adds a sample of a state. Time in values beyond the first maxCodes
// counts only toward Covered.
func (s *Stats) AddState(v float64, interval time.Duration) {
	s.count(v, interval)
	s.Last = v
	for i := range s.Codes {
		if c := &s.Codes[i]; c.Value == v {
			c.Held += interval
			return
		}
	}
	if len(s.Codes) < maxCodes {
		s.Codes = append(s.Codes, Code{v, interval})
	}
}
