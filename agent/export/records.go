package export

import (
	"bufio"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"windedge/collect/table"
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
	return e.table(titles(header), func(row func([]string) error) error {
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

// titles words flatten's keys for people and for replay: power.std as power_std,
// and .seq as seq. One keeps a dot where a signal has taken its title.
func titles(keys columns) []string {
	var out columns
	for _, key := range keys.names {
		title := strings.Replace(strings.TrimPrefix(key, "."), ".", "_", 1)
		_, isKey := keys.index[title]
		if _, given := out.index[title]; isKey || given {
			if title = key; key[0] == '.' {
				title = "record" + key
			}
		}
		out.add(title)
	}
	return out.names
}

// flatten passes each of a record's values to put, under a key that no other can
// have, as a signal's name has no dot. A signal's mean goes under its own name.
func flatten(r record.Record, published []byte, put func(name, cell string)) error {
	put("time", r.Start.Format(time.RFC3339Nano))
	put("asset", table.Cell(r.Asset))
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(published, &fields); err != nil {
		return err
	}
	var signals map[string]record.Statistics
	if r.Summary != nil {
		signals = r.Signals
	}
	for _, name := range slices.Sorted(maps.Keys(signals)) {
		s := signals[name]
		put(signalColumn(name), optional(cmp.Or(s.Mean, s.Last)))
		for i, v := range []*float64{s.Std, s.Min, s.Max, s.Increase, new(float64(s.Count)), &s.Coverage} {
			if statistic := [...]string{"std", "min", "max", "increase", "count", "coverage"}[i]; v != nil {
				put(name+"."+statistic, number(*v))
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		cell := string(fields[name])
		switch {
		case slices.Contains([]string{"schema", "kind", "start", "asset", "signals"}, name):
			continue
		case name == "flags" && r.Summary != nil:
			cell = table.Cell(strings.Join(r.Flags, " "))
		case json.Unmarshal(fields[name], &cell) == nil: // a string; all else stays JSON
			cell = table.Cell(cell)
		}
		put("."+name, cell)
	}
	return nil
}
