// Package table decodes the text tables that people and their programs write:
// in any common encoding, with any common separator and decimal mark, and with
// titles, comments and units around the header.
package table

import (
	"errors"
	"fmt"
	"io"
	"os"
)

// Input beyond these limits is refused.
const (
	maxLine    = 1 << 20 // bytes
	maxColumns = 16384
	maxRows    = 200_000 // for ReadFile only
)

// A Header is what a file says about its rows.
type Header struct {
	File       string
	Columns    []Column
	HeaderLine int
	Comments   []string // the title and comment lines above the rows, without "#"
	Encoding   string
}

// A Column is one cell of the header.
type Column struct {
	Name string // as written, trimmed
	Key  string // lower case, letters and digits only, without a bracketed unit
	Unit string // from "(kW)", "[m/s]" or the units row
}

// A Table is a small file, read whole.
type Table struct {
	Header
	Rows    []Row
	numbers numbers
}

// A Row is a line with at least one cell that is not empty.
type Row struct {
	Line  int
	Cells []string // trimmed, one a column
}

// An Error is something wrong at one place in a file.
type Error struct {
	File    string
	Line    int // 0 when it concerns the whole file
	Message string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %s", e.File, e.Message)
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message)
}

// ReadFile reads a small table. What is wrong with its contents is an *Error.
func ReadFile(path string) (*Table, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	r, err := NewReader(path, f, Format{})
	if err != nil {
		return nil, err
	}
	t := &Table{Header: r.Header}
	for {
		cells, err := r.Next()
		switch {
		case err == io.EOF:
			t.numbers = r.numbers
			return t, nil
		case errors.Is(err, ErrRagged):
			return nil, &Error{path, r.Line(), fmt.Sprintf(
				"this row does not have the header's %d cells (put quotes around a cell that holds %q)", len(r.Columns), r.separator)}
		case err != nil:
			return nil, err
		case len(t.Rows) == maxRows:
			return nil, &Error{path, r.Line(), fmt.Sprintf("more than %d rows: is this the right file?", maxRows)}
		}
		row := Row{Line: r.Line(), Cells: make([]string, len(cells))}
		for i, c := range cells {
			row.Cells[i] = r.Text(c)
		}
		t.Rows = append(t.Rows, row)
	}
}

// Number reads a cell by the file's decimal convention. An empty cell, or a
// word such as "n/a", is NaN with no error.
func (t *Table) Number(cell string) (float64, error) {
	n := t.numbers // a copy, so that the order of calls does not matter
	v, err := n.parse([]byte(cell))
	if err != nil {
		return v, fmt.Errorf("%q %w", cell, err)
	}
	return v, nil
}
