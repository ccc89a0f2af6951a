package export

import (
	"bufio"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"windedge/compute/record"
	"windedge/compute/signal"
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
func flatten(r record.Record, published []byte, put func(name, cell string)) error {
	put("time", r.Start.Format(time.RFC3339Nano))
	put("asset", text(r.Asset))
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(published, &fields); err != nil {
		return err
	}
	if r.Summary != nil {
		for _, name := range slices.Sorted(maps.Keys(r.Signals)) {
			s := r.Signals[name]
			put(name, optional(cmp.Or(s.Mean, s.Last)))
			for i, v := range []*float64{s.Std, s.Min, s.Max, s.Increase, &s.Coverage} {
				if v != nil {
					put(name+[]string{"_std", "_min", "_max", "_increase", "_coverage"}[i], number(*v))
				}
			}
		}
		put("flags", text(strings.Join(r.Flags, " ")))
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		switch name {
		case "schema", "kind", "start", "asset", "signals", "flags":
			continue
		}
		cell := string(fields[name])
		if words, err := strconv.Unquote(cell); err == nil {
			cell = text(words)
		}
		if r.Summary != nil && r.Signals[name].Count > 0 { // a signal that is named like a field
			name = "record_" + name
		}
		put(name, cell)
	}
	return nil
}

// openOA gives the signals for OpenOA's SCADA columns, in order of preference.
var openOA = []struct {
	column  string
	signals []string
}{
	{"WTUR_W", []string{signal.Power}},
	{"WMET_HorWdSpd", []string{signal.WindSpeed}},
	{"WMET_HorWdDir", []string{signal.WindDirection}},
	{"WMET_HorWdDirRel", []string{signal.Vane, signal.YawError}},
	{"WROT_BlPthAngVal", []string{signal.Pitch}},
	{"WMET_EnvTmp", []string{signal.Temperature}},
}

// OpenOA writes the turbines' means as OpenOA's SCADA table: UTC without an
// offset, kW, m/s, degrees and °C. That table has no place for a flag, so the
// mean of a stuck or iced sensor is left empty, and a window whose time is not
// known is left out.
func (e Exporter) OpenOA() (int, error) {
	header := []string{"time", "asset_id"}
	for _, c := range openOA {
		header = append(header, c.column)
	}
	return e.table(header, func(row func([]string) error) error {
		return e.records(record.KindSummary, func(r record.Record, _ []byte) error {
			if r.Summary == nil || r.Category == "" || slices.Contains(r.Flags, record.ClockUnsynced) {
				return nil
			}
			cells := []string{r.Start.Format(time.DateTime), text(r.Asset)}
			for _, c := range openOA {
				var mean *float64
				for _, name := range c.signals {
					iced := slices.Contains(r.Flags, record.IcingSensor) && name == signal.WindSpeed
					if iced || slices.Contains(r.Flags, record.Stuck+name) {
						break
					}
					mean = cmp.Or(mean, r.Signals[name].Mean)
				}
				cells = append(cells, optional(mean))
			}
			return row(cells)
		})
	})
}
