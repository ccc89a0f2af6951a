package export

import (
	"bufio"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"windedge/compute/record"
)

func (e Exporter) records(kind string, each func(r record.Record, published []byte) error) error {
	return e.Archive.Records(func(r record.Record, published []byte) error {
		if kind != "" && r.Kind != kind || !e.has(r.Asset, r.Start) {
			return nil
		}
		return each(r, published)
	})
}

// RecordLines writes records as JSON lines, exactly as they are published.
func (e Exporter) RecordLines() (n int, err error) {
	err = e.lines(func(w *bufio.Writer) error {
		return e.records(e.Kind, func(_ record.Record, published []byte) error {
			n++
			w.Write(published)
			return w.WriteByte('\n')
		})
	})
	return n, err
}

// RecordTable writes records of one kind, summaries unless another is selected,
// as CSV with a column for every field that any of them has.
func (e Exporter) RecordTable() (int, error) {
	kind := cmp.Or(e.Kind, record.KindSummary)
	var header columns
	header.add("time")
	header.add("asset")
	err := e.records(kind, func(r record.Record, published []byte) error {
		return flatten(r, published, func(name, _ string) { header.add(name) })
	})
	if err != nil {
		return 0, err
	}
	cells := make([]string, len(header.names))
	return e.table(header.names, func(row func([]string) error) error {
		return e.records(kind, func(r record.Record, published []byte) error {
			clear(cells)
			err := flatten(r, published, func(name, cell string) {
				if i, ok := header.index[name]; ok { // else it was stored between the two passes
					cells[i] = cell
				}
			})
			return cmp.Or(err, row(cells))
		})
	})
}

// flatten passes each of a record's values to put, under the name of its column.
// A signal's mean goes under its own name, so that replay can read the table.
// Where a signal has taken a column's name, the other gets a dot in its own,
// which no signal can have.
func flatten(r record.Record, published []byte, put func(name, cell string)) error {
	put("time", r.Start.Format(time.RFC3339Nano))
	put("asset", text(r.Asset))
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(published, &fields); err != nil {
		return err
	}
	var signals map[string]record.Statistics
	if r.Summary != nil {
		signals = r.Signals
	}
	free := func(name, otherwise string) string {
		if _, taken := signals[name]; taken {
			return otherwise
		}
		return name
	}
	for _, name := range slices.Sorted(maps.Keys(signals)) {
		s := signals[name]
		put(signalColumn(name), optional(cmp.Or(s.Mean, s.Last)))
		for i, v := range []*float64{s.Std, s.Min, s.Max, s.Increase, new(float64(s.Count)), &s.Coverage} {
			if statistic := [...]string{"std", "min", "max", "increase", "count", "coverage"}[i]; v != nil {
				put(free(name+"_"+statistic, name+"."+statistic), number(*v))
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		cell := string(fields[name])
		switch {
		case slices.Contains([]string{"schema", "kind", "start", "asset", "signals"}, name):
			continue
		case name == "flags" && r.Summary != nil:
			cell = text(strings.Join(r.Flags, " "))
		case json.Unmarshal(fields[name], &cell) == nil: // a string; all else stays JSON
			cell = text(cell)
		}
		put(free(name, "record."+name), cell)
	}
	return nil
}
