package replay

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"windedge/collect/replay/internal/stamp"
	"windedge/collect/table"
)

// A reading is one pass through a file's rows.
type reading struct {
	*Data
	*table.Reader
	file *file

	byTag   map[int][]*pick
	routes  map[string]*route
	key     []byte
	last    *route
	payload []byte

	count, badStamps int
	local            bool // some stamp had no offset
}

// A route is where the rows with one asset and tag go.
type route struct {
	key    string
	asset  *asset // of a status log's rows
	groups []*group
	fold   stamp.Series
}

func (d *Data) readFile(ctx context.Context, f *file, progress *meter) (err error) {
	if f.zone == nil {
		f.note("no rows")
		d.report.addFile(f, 0)
		return nil
	}
	if f.assetColumn == none && (f.log != nil || slices.ContainsFunc(f.picks, func(p *pick) bool { return p.asset == "" })) {
		if f.guessed = f.asset == ""; f.guessed {
			if f.asset, err = d.soleAsset(f); err != nil {
				return err
			}
		}
		f.note("taken to be of %q", f.asset)
	}
	return f.with(ctx, d.options, progress, func(t *table.Reader) error {
		r := &reading{Data: d, Reader: t, file: f, routes: map[string]*route{}, byTag: map[int][]*pick{}}
		for _, p := range f.picks {
			r.byTag[p.column] = append(r.byTag[p.column], p)
		}
		for {
			cells, err := r.Next()
			if err == io.EOF {
				return r.finish()
			}
			if r.count++; err == nil {
				err = r.row(cells)
			} else if errors.Is(err, table.ErrRagged) {
				err = r.skip(ragged, nil)
			}
			if err != nil {
				return err
			}
		}
	})
}

func (r *reading) finish() error {
	if 2*r.badStamps > r.count {
		return fmt.Errorf("%s: %d of its %d rows have no date and time that can be read (%s)",
			r.file.name, r.badStamps, r.count, r.report.skipped[badStamp].example)
	}
	if r.local {
		r.file.note("stamps without an offset are in %s", r.file.zoneName)
	}
	r.report.addFile(r.file, r.count)
	return nil
}

// skip counts the row, or one of its cells, as left out.
func (r *reading) skip(why reason, cell []byte) error {
	t := &r.report.skipped[why]
	if t.count++; t.count == 1 {
		if t.example = fmt.Sprintf("first at %s:%d", r.file.name, r.Line()); len(cell) > 0 {
			t.example += fmt.Sprintf(": %.60q", r.Text(cell))
		}
	}
	return nil
}

func (r *reading) row(cells [][]byte) error {
	f := r.file
	t, ok := f.stampOf(cells, f.time)
	if !ok {
		r.badStamps++
		return r.skip(badStamp, cells[f.time.date])
	}
	to, err := r.route(cells)
	if to == nil {
		return err
	}
	if f.log != nil {
		return r.logRow(to, t, cells)
	}
	at, ok := r.instant(t, &to.fold)
	switch {
	case !ok:
		return r.skip(skippedHour, cells[f.time.date])
	case f.tall != nil && f.tall.isBad(cells):
		return r.skip(badQuality, cells[f.tall.quality])
	}
	filled := false
	for _, g := range to.groups {
		some, err := r.values(g, at, cells)
		if filled = filled || some; err != nil {
			return err
		}
	}
	if !filled {
		return r.skip(empty, nil)
	}
	return nil
}

// instant places a stamp in UTC.
func (r *reading) instant(t stamp.Stamp, fold *stamp.Series) (int64, bool) {
	if t.Zoned {
		return t.Nanos, true
	}
	r.local = true
	return fold.Place(r.file.zone, t.Nanos, r.file.stampedEnd)
}

// route returns where a row goes, or nil if it is left out.
func (r *reading) route(cells [][]byte) (*route, error) {
	f := r.file
	var key []byte
	if f.assetColumn != none {
		key = cells[f.assetColumn]
	}
	if f.tall != nil {
		r.key = append(append(append(r.key[:0], key...), 0), cells[f.tall.tag]...)
		key = r.key
	}
	if r.last != nil && r.last.key == string(key) {
		return r.last, nil
	}
	if r.last = r.routes[string(key)]; r.last != nil {
		return r.last, nil
	}
	name, picks := f.asset, f.picks
	if f.assetColumn != none {
		// A spreadsheet's guard against formulas is no part of the name.
		cell := cells[f.assetColumn]
		name = strings.TrimPrefix(r.Text(cell), "'")
		if v, err := r.Number(cell); !isName(name) || err == nil && math.IsNaN(v) {
			return nil, r.skip(badAsset, cell)
		}
	}
	if f.tall != nil {
		i, ok := f.tall.index[string(cells[f.tall.tag])]
		if picks = r.byTag[i]; !ok || picks == nil {
			return nil, r.skip(otherTag, cells[f.tall.tag])
		}
	}
	to := &route{key: string(key)}
	var err error
	if f.log != nil {
		to.asset, err = r.assets.get(name, false)
	}
	for _, p := range picks {
		if p.asset == "" || f.assetColumn == none || r.assets.key(p.asset) == r.assets.key(name) {
			err = cmp.Or(err, r.connect(to, cmp.Or(p.asset, name), p))
		}
	}
	if err == nil && f.log == nil && len(to.groups) == 0 {
		return nil, r.skip(otherTag, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("%s:%d: %w", f.name, r.Line(), err)
	}
	r.routes[to.key], r.last = to, to
	return to, nil
}

// values spools a row's cells for one asset, and reports whether any had a number.
func (r *reading) values(g *group, t int64, cells [][]byte) (some bool, err error) {
	payload := binary.LittleEndian.AppendUint32(r.payload[:0], g.index)
	filled := 0
	for i := range g.cells {
		c := &g.cells[i]
		cell := cells[c.column]
		if len(cell) == 0 {
			payload = binary.LittleEndian.AppendUint64(payload, blank)
			continue
		}
		v, err := r.Number(cell)
		if err != nil || !(math.Abs(v) < c.usual) {
			if v, err = r.unusual(c, cell, v, err); err != nil {
				return false, err
			}
		}
		v = v*c.factor + c.offset
		payload = binary.LittleEndian.AppendUint64(payload, math.Float64bits(v))
		filled, some = filled+1, some || isNumber(v)
		if !c.observe(t, v) {
			r.unordered = true
		}
	}
	if r.payload = payload; filled == 0 {
		return false, nil
	}
	if !g.whole {
		g.link(cells, filled)
	}
	return some, r.rows.Add(t, payload)
}

// unusual reads a cell that is a word, or may be a marker for no value.
func (r *reading) unusual(c *cell, text []byte, v float64, err error) (float64, error) {
	if errors.Is(err, table.ErrAmbiguous) {
		return 0, settingError(`%s:%d: %.60q %v: set [replay] decimal = "." or ","`, r.file.name, r.Line(), r.Text(text), err)
	}
	if c.state && math.IsNaN(v) {
		code, ok := r.words.known(r.Text(text))
		if !ok && err != nil && c.worded {
			code, ok = r.words.add(r.Text(text))
		}
		if ok {
			return code, nil
		}
	}
	switch {
	case err != nil:
		r.skip(badCell, text)
	case slices.Contains(c.markers, v):
		r.skip(marker, text)
	case !math.IsNaN(v):
		return v, nil
	}
	return math.NaN(), nil
}
