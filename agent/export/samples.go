package export

import (
	"bufio"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"windedge/agent/internal/recorder"
	"windedge/compute/record"
	"windedge/store"
)

const sampleTime = "2006-01-02T15:04:05.000Z"

// AroundEvent returns the selection that is the capture of the event whose begin
// or end record has the given seq, in the latest stream that has such an event.
func (e Exporter) AroundEvent(seq uint64) (Selection, error) {
	var s Selection
	err := e.Archive.Records(func(r record.Record, _ []byte) error {
		if r.Seq == seq && r.Event != nil {
			s = Selection{From: r.Start.Add(-recorder.Before), To: r.Start.Add(recorder.After), Assets: []string{r.Asset}}
		}
		return nil
	})
	if err == nil && s.Assets == nil {
		err = fmt.Errorf("the store has no event with seq %d (`windedge export --kind event` lists them)", seq)
	}
	return s, err
}

func (e Exporter) blocks(captures bool, each func(*recorder.Reader) error) error {
	type identity struct {
		asset, signal string
		start         int64
	}
	seen := map[identity]bool{} // captures can overlap; there are few enough to remember
	return e.Archive.Blocks(captures, e.From, e.To, func(b store.Block) error {
		if !e.hasAsset(b.Label) {
			return nil
		}
		r, err := recorder.NewReader(b)
		if err != nil || len(r.Signals) == 0 {
			return err
		}
		if id := (identity{b.Label, r.Signals[0], b.Start.UnixNano()}); captures {
			if seen[id] {
				return nil
			}
			seen[id] = true
		}
		return each(r)
	})
}

// samples passes on each selected sample. Blocks come by their start, so merging
// those that overlap puts the samples in order, but for steps of the clock.
func (e Exporter) samples(captures bool, each func(*recorder.Reader) error) error {
	var open []*recorder.Reader // each at a sample not yet passed on, by its time
	insert := func(r *recorder.Reader) error {
		if r.Next() {
			i, _ := slices.BinarySearchFunc(open, r.Time.Add(1), func(o *recorder.Reader, t time.Time) int { return o.Time.Compare(t) })
			open = slices.Insert(open, i, r)
		}
		return r.Err()
	}
	drain := func(until func(time.Time) bool) error {
		for len(open) > 0 && !until(open[0].Time) {
			r := open[0]
			open = slices.Delete(open, 0, 1)
			if e.has(r.Asset, r.Time) {
				if err := each(r); err != nil {
					return err
				}
			}
			if err := insert(r); err != nil {
				return err
			}
		}
		return nil
	}
	var latest time.Time
	err := e.blocks(captures, func(r *recorder.Reader) error {
		start, stepped := r.Time, r.Time.Before(latest)
		latest = start
		if err := drain(func(t time.Time) bool { return !stepped && !t.Before(start) }); err != nil {
			return err
		}
		return insert(r)
	})
	if err != nil {
		return err
	}
	return drain(func(time.Time) bool { return false })
}

// SampleTable writes fast samples as CSV that replay reads back: a row a poll,
// with NaN for a bad value, and empty cells for the signals of other sources.
func (e Exporter) SampleTable(captures bool) (int, error) {
	var header columns
	header.add("time")
	header.add("asset")
	err := e.blocks(captures, func(r *recorder.Reader) error {
		for _, name := range r.Signals {
			header.add(name)
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	cells := make([]string, len(header.names))
	return e.table(header.names, func(row func([]string) error) error {
		return e.samples(captures, func(r *recorder.Reader) error {
			clear(cells)
			for i, name := range r.Signals {
				if at, ok := header.index[name]; ok {
					cells[at] = number(r.Values[i])
				}
			}
			cells[0], cells[1] = r.Time.Format(sampleTime), text(r.Asset)
			return row(cells)
		})
	})
}

// SampleLines writes fast samples as JSON lines, a line a poll, without the bad values.
func (e Exporter) SampleLines(captures bool) (n int, err error) {
	line := struct {
		Time    string             `json:"time"`
		Asset   string             `json:"asset"`
		Signals map[string]float64 `json:"signals"`
	}{Signals: map[string]float64{}}
	err = e.lines(func(w *bufio.Writer) error {
		lines := json.NewEncoder(w)
		return e.samples(captures, func(r *recorder.Reader) error {
			n++
			line.Time, line.Asset = r.Time.Format(sampleTime), r.Asset
			clear(line.Signals)
			for i, v := range r.Values {
				if !math.IsNaN(v) && !math.IsInf(v, 0) {
					line.Signals[r.Signals[i]] = v
				}
			}
			return lines.Encode(line)
		})
	})
	return n, err
}
