package store

// A Stretch is the records From to To of a stream, both included.
type Stretch struct {
	Stream   string
	From, To uint64
}

// Held returns which records the store has, in order, for Range to fetch.
func (s *Store) Held() []Stretch {
	s.mu.Lock()
	defer s.mu.Unlock()
	var held []Stretch
	var stream uint64
	for r := range s.runs(records) {
		if n := len(held); n > 0 && r.stream == stream && r.seq == held[n-1].To+1 {
			held[n-1].To += r.count
		} else {
			stream, held = r.stream, append(held, Stretch{streamName(r.stream), r.seq, r.seq + r.count - 1})
		}
	}
	return held
}
