package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// ErrRagged is returned for a row with more cells than the header, and for a
// last row that is cut short. Reading can go on.
var ErrRagged = errors.New("the row does not have the header's cells")

// A Format settles what a file can leave open. The zero Format detects it.
type Format struct {
	Decimal  byte   // '.' or ','
	CodePage string // for text that is not Unicode; one of CodePages
}

// A Reader reads a table of any length, a row at a time, without allocating.
type Reader struct {
	Header
	src       io.Reader // nil once it has ended
	buf       []byte    // a whole line is always in hand, from pos on
	pos       int
	line      int // of the last row returned
	nextLine  int
	separator byte
	page      *charmap.Charmap
	numbers   numbers
	splitter  splitter
}

// NewReader reads as far as the first row. name is for messages.
func NewReader(name string, src io.Reader, f Format) (*Reader, error) {
	text, encoding, err := unwrap(src)
	if err != nil {
		return nil, &Error{name, 0, readFailure(err)}
	}
	page := cmp.Or(f.CodePage, defaultCodePage)
	r := &Reader{Header: Header{File: name, Encoding: encoding}, src: text, nextLine: 1, page: codePages[page]}
	if r.page == nil {
		return nil, &Error{name, 0, fmt.Sprintf("unknown code page %q", page)}
	}
	if err := r.fill(); err != nil {
		return nil, err
	}
	if whole := r.buf[:bytes.LastIndexByte(r.buf, '\n')+1]; !utf8.Valid(whole) {
		r.Encoding = page
	}
	if err := r.readHeader(); err != nil {
		return nil, err
	}
	if f.Decimal != 0 {
		r.numbers = numbers{mark: f.Decimal, grouped: true}
	}
	return r, nil
}

// fill reads on until a line of the greatest length is in hand, and turns each
// lone carriage return into a line feed.
func (r *Reader) fill() error {
	if r.src == nil || len(r.buf)-r.pos > maxLine+1 {
		return nil
	}
	r.buf = r.buf[:copy(r.buf, r.buf[r.pos:])]
	r.pos = 0
	fresh := max(len(r.buf)-1, 0)
	for r.src != nil && len(r.buf) < 2*maxLine {
		if len(r.buf) == cap(r.buf) {
			r.buf = slices.Grow(r.buf, max(len(r.buf), 8<<10))
		}
		n, err := r.src.Read(r.buf[len(r.buf):cap(r.buf)])
		r.buf = r.buf[:len(r.buf)+n]
		if err == io.EOF {
			r.src = nil
		} else if err != nil {
			return &Error{r.File, 0, readFailure(err)}
		}
	}
	for b := r.buf[fresh:]; ; {
		i := bytes.IndexByte(b, '\r')
		if i < 0 || i == len(b)-1 {
			return nil
		}
		if b[i+1] != '\n' {
			b[i] = '\n'
		}
		b = b[i+1:]
	}
}

// record splits the next line, with those that a quoted cell runs on to.
func (r *Reader) record() ([][]byte, error) {
	rest := r.buf[r.pos:]
	if len(rest) == 0 {
		return nil, io.EOF
	}
	cells, size, lines := r.splitter.split(rest[:min(len(rest), maxLine+1)], r.separator)
	r.line = r.nextLine
	if size > maxLine {
		return nil, &Error{r.File, r.line, fmt.Sprintf("the line is longer than %d MiB: is this a text table?", maxLine>>20)}
	}
	r.pos += size
	r.nextLine += lines
	return cells, nil
}

// Next returns the next row's cells, trimmed and one a column, or io.EOF. They
// are valid until the next call. It passes over empty rows, comments and
// repeats of the header.
func (r *Reader) Next() ([][]byte, error) {
	for {
		if err := r.fill(); err != nil {
			return nil, err
		}
		start := r.pos
		cells, err := r.record()
		if err != nil {
			return nil, err
		}
		used := len(cells)
		for used > 0 && len(cells[used-1]) == 0 {
			used--
		}
		if used == 0 || isComment(r.buf[start:r.pos]) || r.isHeader(cells) {
			continue
		}
		if used > len(r.Columns) || len(cells) < len(r.Columns) && r.cutShort(len(cells)) {
			return nil, ErrRagged
		}
		for len(cells) < len(r.Columns) {
			cells = append(cells, nil)
			r.splitter.cells = cells
		}
		return cells[:len(r.Columns)], nil
	}
}

// cutShort reports whether a row that lacks cells is the end of a long file
// that was still being written. In a short one it was typed so.
func (r *Reader) cutShort(cells int) bool {
	return r.buf[r.pos-1] != '\n' && r.splitter.previous > cells && r.Columns[cells].Name != "" &&
		slices.ContainsFunc(r.splitter.cells, isStamp)
}

func (r *Reader) isHeader(cells [][]byte) bool {
	if len(cells) < len(r.Columns) {
		return false
	}
	for i := len(r.Columns) - 1; i >= 0; i-- {
		if string(cells[i]) != r.Columns[i].Name {
			return false
		}
	}
	return true
}

// Line returns the line on which the last row started.
func (r *Reader) Line() int { return r.line }

// Text returns a cell as UTF-8.
func (r *Reader) Text(cell []byte) string { return trimText(decode(cell, r.page)) }

// Number reads a cell by the file's decimal convention. An empty cell, or a
// word such as "n/a", is NaN with no error.
func (r *Reader) Number(cell []byte) (float64, error) { return r.numbers.parse(cell) }
