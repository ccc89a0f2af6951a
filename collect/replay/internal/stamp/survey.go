package stamp

// enough is how many stamps settle a question, so that one typing error does not.
const enough = 50

// A Survey works out a file's Style from its stamps.
type Survey struct {
	seen, plain, serials int
	dayFirst, monthFirst int
	open                 int // dates that read differently in two orders
	last                 date
	changes              [3]int // how often each field changed
	Example              string // the first date that the order matters for
}

// Add looks at a stamp, and reports whether more could change the result.
func (s *Survey) Add(cell []byte) (more bool) {
	s.seen++
	var d date
	if _, ok := d.scan(cell); !ok || d.order != "" {
		if _, ok := (Style{}).Parse(cell); ok {
			s.plain++
		} else if _, ok := (Style{Serial: true}).Parse(cell); ok && s.seen <= enough {
			s.serials++
		}
		return s.last.separator != 0 && s.plain < 20*enough || s.seen < enough
	}
	_, dmy := d.midnight(DMY)
	_, mdy := d.midnight(MDY)
	switch {
	case dmy && !mdy:
		s.dayFirst++
	case mdy && !dmy:
		s.monthFirst++
	}
	if dmy && mdy && d.fields[0] != d.fields[1] || d.shortYear {
		if s.open++; s.Example == "" {
			s.Example = string(cell)
		}
	}
	for i, f := range d.fields {
		if s.last.separator != 0 && f != s.last.fields[i] {
			s.changes[i]++
		}
	}
	s.last = d
	return max(s.dayFirst, s.monthFirst) < enough || d.shortYear && max(s.changes[0], s.changes[1], s.changes[2]) < 3
}

// Style returns what the stamps showed. Its Order is empty if they have no need
// of one, and if they need one but leave it open; then ok is false.
func (s *Survey) Style() (style Style, ok bool) {
	style.Serial = 2*s.serials > min(s.seen, enough)
	switch short := s.last.shortYear; {
	case short && s.changes[2] > max(s.changes[0], s.changes[1]): // the day changes most
		style.Order = YMD
	case short && s.changes == [3]int{} && s.last.separator == '-':
	case s.dayFirst > 10*s.monthFirst:
		style.Order = DMY
	case s.monthFirst > 10*s.dayFirst:
		style.Order = MDY
	case s.dayFirst+s.monthFirst > 0:
		return style, false
	case s.last.separator == '.' && !short: // nobody writes the month first with dots
		style.Order = DMY
	}
	return style, style.Order != "" || s.open == 0
}

// Refutes reports whether most of the dates that show their order cannot be in
// the given one.
func (s *Survey) Refutes(order Order) bool {
	return !s.last.shortYear && (order == DMY && s.monthFirst > s.dayFirst || order == MDY && s.dayFirst > s.monthFirst)
}

// Mixed reports whether there were dates in both orders.
func (s *Survey) Mixed() bool { return s.dayFirst > 0 && s.monthFirst > 0 }
