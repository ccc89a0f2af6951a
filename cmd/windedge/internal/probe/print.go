package probe

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
)

// Print writes the result as a table, with a note under it for each tag that
// failed or is implausible.
func (r Result) Print(w io.Writer) error {
	var out strings.Builder
	line := func(format string, args ...any) { out.WriteString(printable(fmt.Sprintf(format, args...)) + "\n") }
	if d := r.Source.Modbus; d != nil {
		line("%s  %s  unit %d", r.Source.Asset, r.Source.URL, d.Unit)
	} else {
		line("%s  %s", r.Source.Asset, r.Source.URL)
	}

	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  TAG\tADDRESS\tVALUE\tUNIT\tRAW\tTIME\tRESULT")
	for _, t := range r.Tags {
		value, took, result := "", "", "ok"
		if t.Took > 0 {
			took = fmt.Sprintf("%.1f ms", float64(t.Took)/float64(time.Millisecond))
		}
		if math.IsNaN(t.Value) {
			result = "FAILED"
		} else if value = number(t.Value); t.Doubt != "" {
			result = "IMPLAUSIBLE"
		}
		cells := []string{t.Name, t.Address, value, t.Unit, t.Raw, took, result}
		for i, cell := range cells {
			cells[i] = cmp.Or(printable(cell), "-")
		}
		fmt.Fprintln(table, "  "+strings.Join(cells, "\t"))
	}
	table.Flush()

	if r.Err != nil {
		line("  %s: %v", r.Source.Asset, r.Err)
	}
	for _, t := range r.Tags {
		if t.Fault != nil {
			line("  %s %s: %v", r.Source.Asset, t.Name, t.Fault)
		} else if t.Doubt != "" {
			line("  %s %s: %s is %s", r.Source.Asset, t.Name, quantity(t.Value, t.Unit), t.Doubt)
		}
		for _, g := range t.Guesses {
			why := map[int]string{-1: " (off by one: the address is too high)", 1: " (off by one: the address is too low)"}[g.Shift]
			line("    with %s it would be %s%s", g.Keys, quantity(g.Value, t.Unit), why)
		}
		if t.Doubt != "" && len(t.Guesses) == 0 {
			line("    check the tag's address, type, scale and unit")
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// number writes a whole number in full, and others to a float32's precision.
func number(v float64) string {
	if v == math.Trunc(v) && math.Abs(v) <= hugest {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 7, 64)
}

func quantity(v float64, unit string) string { return strings.TrimSpace(number(v) + " " + unit) }

// printable keeps a server's or a file's text from steering the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return '?'
	}, s)
}
