package export

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"windedge/agent/internal/recorder"
	"windedge/collect/table"
	"windedge/compute/record"
	"windedge/store"
)

const sampleTime = "2006-01-02T15:04:05.000Z"

// An Origin says where in the store samples are looked for.
type Origin int

// Both holds its selection in memory, so it is for short ranges.
const (
	Ring Origin = iota
	Captures
	Both
)

// AroundEvent returns the selection that is the capture of the event whose begin
// or end record has the given seq, in the latest stream that has such an event.
// An event about the agent selects every asset.
func (e Exporter) AroundEvent(seq uint64) (Selection, error) {
	var s Selection
	found := false
	err := e.Archive.Records(func(r record.Record, _ []byte) error {
		if r.Seq == seq && r.Event != nil {
			found, s = true, Selection{From: r.Start.Add(-recorder.Before), To: r.Start.Add(recorder.After)}
			if r.Asset != r.Agent {
				s.Assets = []string{r.Asset}
			}
		}
		return nil
	})
	if err == nil && !found {
		err = fmt.Errorf("the store has no event with seq %d (`windedge export --kind event` lists them)", seq)
	}
	return s, err
}

// stored passes on the blocks that overlap the selected range.
func (e Exporter) stored(from Origin, each func(store.Block) error) error {
	if from != Both {
		return e.Archive.Blocks(from == Captures, e.From, e.To, each)
	}
	var all []store.Block
	keep := func(b store.Block) error {
		all = append(all, b)
		return nil
	}
	if err := errors.Join(e.stored(Ring, keep), e.stored(Captures, keep)); err != nil {
		return err
	}
	slices.SortStableFunc(all, func(a, b store.Block) int { return a.Start.Compare(b.Start) })
	for _, b := range all {
		if err := each(b); err != nil {
			return err
		}
	}
	return nil
}

func (e Exporter) blocks(from Origin, each func(*recorder.Reader) error) error {
	type identity struct {
		asset, signal string
		start         int64
	}
	seen := map[identity]bool{} // captures can overlap; there are few enough to remember
	return e.stored(from, func(b store.Block) error {
		if !e.hasAsset(b.Label) {
			return nil
		}
		r, err := recorder.NewReader(b)
		if err != nil || len(r.Signals) == 0 {
			return err
		}
		if id := (identity{b.Label, r.Signals[0], b.Start.UnixNano()}); from != Ring {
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
func (e Exporter) samples(from Origin, each func(*recorder.Reader) error) error {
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
	err := e.blocks(from, func(r *recorder.Reader) error {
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
func (e Exporter) SampleTable(from Origin) (int, error) {
	var header columns
	header.add("time")
	header.add("asset")
	err := e.blocks(from, func(r *recorder.Reader) error {
		for _, name := range r.Signals {
			header.add(signalColumn(name))
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	cells := make([]string, len(header.names))
	return e.table(header.names, func(row func([]string) error) error {
		return e.samples(from, func(r *recorder.Reader) error {
			clear(cells)
			for i, name := range r.Signals {
				if at, ok := header.index[signalColumn(name)]; ok {
					cells[at] = number(r.Values[i])
				}
			}
			cells[0], cells[1] = r.Time.Format(sampleTime), table.Cell(r.Asset)
			return row(cells)
		})
	})
}

// SampleLines writes fast samples as JSON lines, a line a poll, without the bad values.
func (e Exporter) SampleLines(from Origin) (n int, err error) {
	line := struct {
		Time    string             `json:"time"`
		Asset   string             `json:"asset"`
		Signals map[string]float64 `json:"signals"`
	}{Signals: map[string]float64{}}
	err = e.lines(func(w *bufio.Writer) error {
		lines := json.NewEncoder(w)
		return e.samples(from, func(r *recorder.Reader) error {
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
