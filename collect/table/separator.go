package table

import (
	"bytes"
)

// detectSeparator obeys Excel's "sep=" line, which it passes. Otherwise it
// takes the first separator that most of the later lines have outside quotes.
func (r *Reader) detectSeparator() byte {
	end := lineEnd(r.buf, 0)
	if first := bytes.Trim(r.buf[:end], "\"\r "); len(first) >= 5 && bytes.EqualFold(first[:4], []byte("sep=")) {
		r.pos, r.nextLine = min(end+1, len(r.buf)), 2
		return first[4]
	}
	var lines [][]byte
	for l := range bytes.Lines(r.buf) {
		if len(trim(l)) > 0 && !isComment(l) {
			if lines = append(lines, l); len(lines) == sampleLines {
				break
			}
		}
	}
	// The separator must be in the header too: a list of OPC UA nodes has a
	// semicolon in every row.
	for _, separator := range []byte(separators) {
		late, first := 0, -1
		for i, l := range lines {
			if hasUnquoted(l, separator) {
				if first < 0 {
					first = i
				}
				if i >= len(lines)/2 {
					late++
				}
			}
		}
		if 2*late >= len(lines)-len(lines)/2 && late > 0 && (first == 0 || !sameCommas(lines[first-1], lines[first], separator)) {
			return separator
		}
	}
	return ','
}

func hasUnquoted(l []byte, separator byte) bool {
	quoted := false
	for _, c := range l {
		if c == '"' {
			quoted = !quoted
		} else if c == separator && !quoted {
			return true
		}
	}
	return false
}

// sameCommas reports whether row, the first line to have the separator, looks
// like a row under a header with commas.
func sameCommas(header, row []byte, separator byte) bool {
	var s splitter
	cells, _, _ := s.split(header, ',')
	columns := len(cells)
	cells, _, _ = s.split(row, ',')
	return separator != ',' && columns > 1 && len(cells) > 1 && len(cells) <= columns
}
