package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// unknown stands in a table for a figure that is left out.
const unknown = "-"

// A page collects text for a terminal.
type page struct{ strings.Builder }

// tame keeps names that came from files or a broker from steering a terminal.
func tame(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, s)
}

func (p *page) line(format string, args ...any) {
	p.WriteString(strings.TrimRight(tame(fmt.Sprintf(format, args...)), " ") + "\n")
}

func (p *page) heading(title string) {
	p.line("")
	p.line("%s", title)
	p.line("%s", strings.Repeat("=", utf8.RuneCountInString(title)))
}

// fact writes a labelled line of those parts that are not empty.
func (p *page) fact(label string, parts ...string) {
	if text := join(parts...); text != "" {
		p.line("  %-13s %s", label, text)
	}
}

func join(parts ...string) string {
	var kept []string
	for _, part := range parts {
		if part != "" {
			kept = append(kept, part)
		}
	}
	return strings.Join(kept, ", ")
}

// table writes rows under a header of cells parted by "|". The first column is
// aligned left and the others right. A column with nothing in it is left out.
func (p *page) table(header string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	head := strings.Split(header, "|")
	widths := make([]int, len(head))
	for _, r := range rows {
		for i, cell := range r {
			if cell != "" && cell != unknown {
				widths[i] = max(widths[i], utf8.RuneCountInString(cell), utf8.RuneCountInString(head[i]))
			}
		}
	}
	p.line("")
	for _, r := range append([][]string{head}, rows...) {
		text := fmt.Sprintf("  %-*s", widths[0], r[0])
		for i := 1; i < len(r); i++ {
			if widths[i] > 0 {
				text += fmt.Sprintf("  %*s", widths[i], r[i])
			}
		}
		p.line("%s", text)
	}
}

// figure formats a number that may be left out.
func figure(format string, v *float64) string {
	if v == nil {
		return unknown
	}
	return fmt.Sprintf(format, *v)
}

func hundred(v *float64) *float64 {
	if v == nil {
		return nil
	}
	return new(100 * *v)
}

func percent(v *float64) string { return figure("%.1f", hundred(v)) }

// phrase puts text into a format, or is empty if the text is of a figure left out.
func phrase(format, text string) string {
	if text == unknown {
		return ""
	}
	return fmt.Sprintf(format, text)
}

// kWh groups thousands, and keeps a decimal for small amounts.
func kWh(v *float64) string {
	switch {
	case v == nil:
		return unknown
	case *v > -0.05 && *v < 0.05:
		return "0"
	case *v > -10 && *v < 10:
		return fmt.Sprintf("%.1f", *v)
	}
	digits := strconv.FormatFloat(*v, 'f', 0, 64)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

func hours(seconds float64) string {
	if seconds > 0 && seconds < 360 {
		return fmt.Sprintf("%.3f", seconds/3600)
	}
	return fmt.Sprintf("%.1f", seconds/3600)
}

// span gives a length of time in the unit that suits it.
func span(seconds float64) string {
	switch {
	case seconds < 120:
		return fmt.Sprintf("%.0f s", seconds)
	case seconds < 2*3600:
		return fmt.Sprintf("%.0f min", seconds/60)
	case seconds < 5*daySeconds:
		return fmt.Sprintf("%.1f h", seconds/3600)
	}
	return fmt.Sprintf("%.1f days", seconds/daySeconds)
}

func spanOf(seconds *float64) string {
	if seconds == nil {
		return unknown
	}
	return span(*seconds)
}

func mark(set bool, word string) string {
	if set {
		return word
	}
	return ""
}
