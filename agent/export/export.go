// Package export writes stored records and samples as files for people and
// their tools.
package export

import (
	"bufio"
	"encoding/csv"
	"io"
	"math"
	"slices"
	"strconv"
	"time"

	"windedge/agent"
)

// A Selection says what to export. What is zero selects everything.
type Selection struct {
	From, To time.Time // [From, To)
	Assets   []string
	Kind     string // of record
}

func (s Selection) has(asset string, t time.Time) bool {
	return s.hasAsset(asset) && (s.From.IsZero() || !t.Before(s.From)) && (s.To.IsZero() || t.Before(s.To))
}

func (s Selection) hasAsset(asset string) bool {
	return len(s.Assets) == 0 || slices.Contains(s.Assets, asset)
}

// An Exporter writes a selection from an archive. Each of its methods returns
// how many rows or lines it wrote.
type Exporter struct {
	Archive *agent.Archive
	Selection
	Out io.Writer
}

// lines writes through a buffer.
func (e Exporter) lines(write func(w *bufio.Writer) error) error {
	w := bufio.NewWriterSize(e.Out, 64<<10)
	if err := write(w); err != nil {
		return err
	}
	return w.Flush()
}

// table writes a header, and the rows that write passes on.
func (e Exporter) table(header []string, write func(row func([]string) error) error) (n int, err error) {
	err = e.lines(func(buffered *bufio.Writer) error {
		w := csv.NewWriter(buffered)
		defer w.Flush() // an error stays in buffered
		if err := w.Write(header); err != nil {
			return err
		}
		return write(func(cells []string) error {
			n++
			return w.Write(cells)
		})
	})
	return n, err
}

// number writes v with the fewest digits that read back as the same.
func number(v float64) string {
	if math.IsInf(v, 0) {
		return "NaN"
	}
	if a := math.Abs(v); a != 0 && (a < 1e-6 || a >= 1e21) {
		return strconv.FormatFloat(v, 'e', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

func optional(v *float64) string {
	if v == nil {
		return ""
	}
	return number(*v)
}

// signalColumn names a signal's column, apart from those that every table begins with.
func signalColumn(name string) string {
	if name == "time" || name == "asset" {
		return name + "_value"
	}
	return name
}

// columns collects names in the order in which they first come.
type columns struct {
	names []string
	index map[string]int
}

func (c *columns) add(name string) {
	if _, ok := c.index[name]; !ok {
		if c.index == nil {
			c.index = map[string]int{}
		}
		c.index[name], c.names = len(c.names), append(c.names, name)
	}
}
