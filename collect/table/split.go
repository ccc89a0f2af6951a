package table

import (
	"bytes"
	"strings"
	"unicode"
)

// maxQuotedLines is how many line ends a quoted cell can hold. A quote that is
// not closed by then is a stray one, and must not swallow the rows after it.
const maxQuotedLines = 20

// A splitter cuts lines into cells. Unlike encoding/csv it allocates nothing,
// and a stray quote costs no more than its own cell.
type splitter struct {
	cells    [][]byte
	previous int    // how many cells the line before had
	unquoted []byte // holds the cells that had doubled quotes
}

// split returns the trimmed cells of b's first record, and the bytes and lines
// that it takes up.
func (s *splitter) split(b []byte, separator byte) (cells [][]byte, size, lines int) {
	s.previous, s.unquoted = len(s.cells), s.unquoted[:0]
	cells, lines = s.cells[:0], 1
	end := lineEnd(b, 0)
	quotes := bytes.IndexByte(b[:end], '"') >= 0 && !isComment(b[:end])
	for i := 0; i <= end; i++ {
		if quotes {
			if cell, next, ok := s.quoted(b, i, separator); ok {
				cells = append(cells, trim(cell))
				if i = next; i > end {
					lines += bytes.Count(cell, []byte{'\n'})
					end = lineEnd(b, i)
				}
				continue
			}
		}
		start := i
		for i < end && b[i] != separator {
			i++
		}
		cells = append(cells, trim(b[start:i]))
	}
	s.cells = cells
	return cells, min(end+1, len(b)), lines
}

func lineEnd(b []byte, from int) int {
	if i := bytes.IndexByte(b[from:], '\n'); i >= 0 {
		return from + i
	}
	return len(b)
}

// quoted reads the cell at b[i:] if it is properly quoted. next is the place of
// the separator or line end after it.
func (s *splitter) quoted(b []byte, i int, separator byte) (cell []byte, next int, ok bool) {
	for i < len(b) && b[i] == ' ' {
		i++
	}
	if i == len(b) || b[i] != '"' {
		return nil, 0, false
	}
	start, doubled := i+1, false
	for i, lines := start, 0; i < len(b) && lines <= maxQuotedLines; i++ {
		switch {
		case b[i] == '\n':
			lines++
		case b[i] != '"':
		case i+1 < len(b) && b[i+1] == '"':
			doubled = true
			i++
		default:
			for next = i + 1; next < len(b) && (b[next] == ' ' || b[next] == '\r'); {
				next++
			}
			if next < len(b) && b[next] != separator && b[next] != '\n' {
				return nil, 0, false
			}
			if doubled {
				return s.undouble(b[start:i]), next, true
			}
			return b[start:i], next, true
		}
	}
	return nil, 0, false
}

func (s *splitter) undouble(cell []byte) []byte {
	start := len(s.unquoted)
	for i := 0; i < len(cell); i++ {
		s.unquoted = append(s.unquoted, cell[i])
		if cell[i] == '"' {
			i++
		}
	}
	return s.unquoted[start:]
}

// trim removes spaces and control characters, such as the zeros that a power
// cut leaves in a logger's file and the Ctrl-Z that ends a DOS one.
func trim(b []byte) []byte {
	for len(b) > 0 && b[0] <= ' ' {
		b = b[1:]
	}
	for len(b) > 0 && b[len(b)-1] <= ' ' {
		b = b[:len(b)-1]
	}
	return b
}

// trimText also removes the invisible characters that come with pasted text.
func trimText(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

// isComment reports whether a line is a comment or a Markdown code fence. A
// spreadsheet's "#N/A", and a turbine called "#3", start a row.
func isComment(line []byte) bool {
	line = trim(line)
	if len(line) == 0 || line[0] != '#' {
		return bytes.HasPrefix(line, []byte("```"))
	}
	first := line
	if i := bytes.IndexAny(line, separators); i >= 0 {
		first = line[:i]
	}
	numbered := len(first) > 1 && len(first) <= 4 && len(bytes.Trim(first[1:], "0123456789")) == 0
	return len(first) == len(line) || len(first) == 1 || !numbered && !isMissing(string(first))
}
