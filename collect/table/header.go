package table

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

const (
	separators  = "\t;|," // in order of preference: a comma may be a decimal mark
	sampleLines = 1000    // the header is looked for in this many lines
	sampleCells = 50_000
)

// A line is one of a file's first lines that are not empty.
type line struct {
	number     int
	cells      []string
	comment    bool
	texts      int // cells with words
	values     int // cells with numbers or dates
	width      int // cells up to the last that is not empty
	end, after int // the offset and number of the next line
}

// readHeader finds the separator, the header, the units and the decimal mark,
// and leaves the reader at the first row.
func (r *Reader) readHeader() error {
	r.separator = r.detectSeparator()
	lines, err := r.sample()
	if err != nil {
		return err
	}
	if len(lines) == 0 {
		return &Error{r.File, 0, "the file is empty"}
	}
	at := findHeader(lines)
	if at < 0 {
		return &Error{r.File, lines[0].number, "there is no header: add a line that names the columns"}
	}
	names, last := lines[at].cells, at
	if hasRepeats(names) {
		if at > 0 && isHeaderPart(lines[at-1], len(names)) {
			names = joinHeaders(lines[at-1].cells, names)
		} else if at+1 < len(lines) && isHeaderPart(lines[at+1], len(names)) && !isUnits(lines[at+1:]) {
			names, last = joinHeaders(names, lines[at+1].cells), at+1
		}
	}
	r.HeaderLine = lines[at].number
	for _, name := range names {
		r.Columns = append(r.Columns, NewColumn(name))
	}
	if isUnits(lines[last+1:]) {
		last++
		for i, unit := range lines[last].cells[:min(len(names), len(lines[last].cells))] {
			if unit = strings.Trim(unit, "()[] "); r.Columns[i].Unit == "" && !isMissing(unit) && !isUnitLabel(unit) {
				r.Columns[i].Unit = unit
			}
		}
		if lines[0].cells[0] == campbell && last+1 < len(lines) && lines[last+1].values == 0 {
			last++ // how each column was processed
		}
	}
	for _, l := range lines[:at] {
		r.Comments = append(r.Comments, strings.Join(l.cells[:l.width], string(r.separator)))
	}
	r.numbers = detectNumbers(slices.DeleteFunc(slices.Clone(lines[last+1:]), func(l line) bool { return l.comment }), r.separator)
	r.pos, r.nextLine = lines[last].end, lines[last].after
	return nil
}

// campbell starts the first line of a Campbell Scientific logger's file.
const campbell = "TOA5"

// sample returns the first lines.
func (r *Reader) sample() ([]line, error) {
	var lines []line
	for total := 0; len(lines) < sampleLines && (total < sampleCells || len(lines) < 20); {
		start := r.pos
		if _, err := r.record(); err == io.EOF || r.src != nil && r.pos == len(r.buf) {
			break
		} else if err != nil {
			return nil, err
		}
		text := r.buf[start:r.pos]
		l := line{number: r.line, comment: isComment(text), end: r.pos, after: r.nextLine}
		cells := r.splitter.cells
		if l.comment {
			cells, _, _ = r.splitter.split(bytes.TrimLeft(text, "#` "), r.separator)
		}
		if len(cells) > maxColumns {
			return nil, &Error{r.File, r.line, fmt.Sprintf("more than %d columns", maxColumns)}
		}
		for i, c := range cells {
			cell := r.Text(c)
			l.cells = append(l.cells, cell)
			if cell == "" {
				continue
			}
			if l.width = i + 1; isValue(cell) {
				l.values++
			} else if !isMissing(cell) {
				l.texts++
			}
		}
		if total += len(cells); l.width > 0 {
			lines = append(lines, l)
		}
	}
	return lines, nil
}

// isValue reports whether a cell is a number or a date, rather than a name.
func isValue(cell string) bool {
	digits, letters := 0, 0
	for _, r := range cell {
		if unicode.IsDigit(r) {
			digits++
		} else if unicode.IsLetter(r) {
			if letters++; digits == 0 {
				return false
			}
		}
	}
	return digits > letters
}

// isStamp reports whether a cell starts like a date or an epoch time.
func isStamp(cell []byte) bool { return len(cell) >= 10 && isValue(string(cell[:10])) }

// findHeader returns the line that names most columns, or -1. Of two that name
// as many, the earlier is a title if most rows come after the later.
func findHeader(lines []line) int {
	width, rows := 0, 0
	for _, l := range lines {
		if l.values > 0 && !l.comment && l.cells[0] != campbell {
			width, rows = max(width, l.width), rows+1
		}
	}
	if width == 0 {
		width = maxColumns
	}
	best, most, passed := -1, 0, 0
	for i, l := range lines {
		names := min(l.texts, width)
		switch {
		case l.cells[0] == campbell:
			continue
		case l.comment:
			if i+1 < len(lines) && !lines[i+1].comment && (lines[i+1].values > 0 || isUnits(lines[i+1:])) &&
				names > most && l.width >= lines[i+1].width {
				best, most, passed = i, names, 0
			}
			continue
		case best == i-1 && best >= 0 && lines[best].width > 1 && isUnits(lines[i:]):
		case best >= 0 && slices.Equal(l.cells, lines[best].cells):
		case names > most && (passed < 50 || l.values == 0),
			names == most && names > 0 && l.values == 0 && rows > passed && !sameShape(lines[i:]):
			best, most, passed = i, names, 0
		}
		if l.values > 0 {
			passed, rows = passed+1, rows-1
		}
	}
	return best
}

// sameShape reports whether the first line is a row like the next, which has
// words in all the same places.
func sameShape(lines []line) bool {
	return len(lines) > 1 && lines[1].values > 0 && lines[1].texts >= lines[0].texts
}

func hasRepeats(names []string) bool {
	seen := map[string]bool{}
	for _, name := range names {
		if seen[name] && name != "" {
			return true
		}
		seen[name] = true
	}
	return false
}

func isHeaderPart(l line, columns int) bool {
	return l.values == 0 && l.texts > 1 && len(l.cells) == columns
}

// joinHeaders makes one header of two rows, such as turbines above signals. An
// empty cell above is part of a merged one.
func joinHeaders(above, below []string) []string {
	names := make([]string, len(below))
	group := ""
	for i := range below {
		if above[i] != "" {
			group = above[i]
		}
		names[i] = strings.TrimSpace(group + " " + below[i])
	}
	return names
}
