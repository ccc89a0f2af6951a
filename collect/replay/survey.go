package replay

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"windedge/collect/replay/internal/stamp"
	"windedge/collect/table"
)

// A file's form is judged by this much of its start.
const (
	sampleRows  = 200
	sampleCells = 100_000
)

// A file is an input and what its survey found.
type file struct {
	*input
	time       timeField
	zone       *stamp.Zone
	zoneName   string
	dates      stamp.Survey
	style      stamp.Style
	stampedEnd bool

	assetColumn int    // or none
	asset       string // of the whole file, if it or the options say
	guessed     bool   // nothing says so, but there is no other
	picks       []*pick
	tall        *tall
	log         *logForm

	columns string // their names, for messages
	native  bool   // it has our own names, so the mapping is not meant for it
	notes   []string
}

// none is the index of a column that a file does not have.
const none = -1

// A sheet is a file's header and first rows.
type sheet struct {
	*table.Reader
	rows     [][][]byte
	profiles []profile
	used     []bool // for something other than a signal
}

// A profile counts the kinds of cell in a column. A stamp or a time of day is
// also a number or a word.
type profile struct {
	numbers, words int
	stamps, dates  int // dates are the stamps at midnight
	clocks         int
}

func (p *profile) addValue(r *table.Reader, cell []byte) (filled bool) {
	switch v, err := r.Number(cell); {
	case err != nil && !errors.Is(err, table.ErrAmbiguous):
		p.words++
	case err != nil || !math.IsNaN(v):
		p.numbers++
	default:
		return false
	}
	return true
}

func (p profile) mostly(n int) bool { return n > 0 && 2*n >= p.numbers+p.words }

func newSheet(r *table.Reader) (*sheet, error) {
	s := &sheet{Reader: r, profiles: make([]profile, len(r.Columns)), used: make([]bool, len(r.Columns))}
	err := s.each(func(cells [][]byte) bool {
		row := make([][]byte, len(cells))
		for i, cell := range cells {
			if row[i] = bytes.Clone(cell); s.profiles[i].addValue(r, cell) {
				s.profiles[i].addTime(cell)
			}
		}
		s.rows = append(s.rows, row)
		return len(s.rows) < sampleRows && len(s.rows)*len(row) < sampleCells
	})
	return s, err
}

// each passes on the first rows, and then reads on, for as long as use asks.
func (s *sheet) each(use func(cells [][]byte) (more bool)) error {
	for _, row := range s.rows {
		if !use(row) {
			return nil
		}
	}
	for {
		switch cells, err := s.Next(); {
		case errors.Is(err, table.ErrRagged):
		case err == io.EOF:
			return nil
		case err != nil:
			return err
		case !use(cells):
			return nil
		}
	}
}

// findColumn returns the column that a setting names: as it is written, or else
// whatever its case, spacing and unit.
func findColumn(columns []table.Column, name string) int {
	if name == "" {
		return none
	}
	if i := slices.IndexFunc(columns, func(c table.Column) bool { return strings.EqualFold(c.Name, name) }); i >= 0 {
		return i
	}
	key := table.Key(name)
	return slices.IndexFunc(columns, func(c table.Column) bool { return c.Key == key && key != "" })
}

// find returns the column that a setting names, or else the unused one whose key
// matches the earliest of the usual patterns.
func (s *sheet) find(setting string, usual ...pattern) int {
	i := findColumn(s.Columns, setting)
	for _, key := range usual {
		for j, c := range s.Columns {
			if i == none && !s.used[j] && key().MatchString(c.Key) {
				i = j
			}
		}
	}
	return i
}

func (s *sheet) use(columns ...int) {
	for _, i := range columns {
		if i != none {
			s.used[i] = true
		}
	}
}

// A pattern is compiled when it is first used, so that it costs the daemon no memory.
type pattern func() *regexp.Regexp

func lazy(expr string) pattern {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expr) })
}

// keys returns a pattern that matches whole column keys.
func keys(expr string) pattern { return lazy("^(?:" + expr + ")$") }

// comment returns what a line above the header, such as "Turbine: T01", gives
// for a label that matches.
func (s *sheet) comment(label pattern) string {
	for _, line := range s.Comments {
		if i := strings.IndexAny(line, ":=\t;,"); i > 0 && label().MatchString(table.Key(line[:i])) {
			return strings.Trim(line[i+1:], " \t;,\"")
		}
	}
	return ""
}

// survey finds a file's form, its columns and the style of its stamps.
func (d *Data) survey(ctx context.Context, f *file) error {
	return f.with(ctx, d.options, new(meter), func(r *table.Reader) error {
		s, err := newSheet(r)
		if err != nil || len(s.rows) == 0 {
			return err
		}
		if f.log = d.findLog(s); f.log != nil {
			f.time = f.log.start
		} else if err := d.findTime(f, s); err != nil {
			return err
		}
		if err := d.findZone(f, s); err != nil {
			return err
		}
		d.findAsset(f, s)
		if f.log == nil {
			f.tall = d.findTall(s)
		}
		open := true
		var tooMany error
		err = s.each(func(cells [][]byte) bool {
			open = open && f.dates.Add(cells[f.time.date])
			if f.tall != nil {
				tooMany = f.tall.add(r, cells)
			}
			return tooMany == nil && (open || f.tall != nil)
		})
		if err = errors.Join(err, tooMany); err != nil || f.log != nil {
			return err
		}
		return d.pickColumns(f, s)
	})
}

func (f *file) note(format string, args ...any) {
	f.notes = append(f.notes, fmt.Sprintf(format, args...))
}

// turn orders the reading: logs that name their assets, values, other logs.
func (f *file) turn() int {
	switch {
	case f.log == nil:
		return 1
	case f.asset != "" || f.assetColumn != none:
		return 0
	}
	return 2
}

// listed quotes the first few names.
func listed(names []string) string {
	const most = 12
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, fmt.Sprintf("%.60q", name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

func namesOf(columns []table.Column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.Name
	}
	return names
}
