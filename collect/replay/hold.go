package replay

import (
	"context"
	"encoding/binary"
	"math"
	"slices"
	"time"
)

// A holder turns values that were stored only when they changed into samples at
// every tick of an interval. Each counts until the next, or until it is too old.
type holder struct {
	drafts   []draft
	expiries [][]int64 // by feed and signal
	interval time.Duration
	tick     int64
	live     int64 // until then, some value holds
	each     func(feed int, t time.Time, r Row) error
}

func (d *Data) eachHeld(ctx context.Context, each func(feed int, t time.Time, r Row) error) error {
	drafts, targets := d.drafts()
	h := holder{drafts: drafts, interval: d.options.Interval, tick: math.MinInt64, live: math.MinInt64, each: each}
	end := int64(math.MinInt64)
	for _, r := range drafts {
		h.expiries, end = append(h.expiries, make([]int64, len(r.Values))), max(end, r.last)
	}
	err := d.rows.Each(ctx, func(t int64, payload []byte) error {
		if err := h.advance(t); err != nil {
			return err
		}
		index := binary.LittleEndian.Uint32(payload)
		if index == logRow {
			feed, code, held := decodeSpan(payload)
			return each(feed, time.Unix(0, t).UTC(), Row{Values: []float64{code}, Held: held})
		}
		for i, to := range targets[index] {
			if bits := cellBits(payload, i); bits != blank && to.value != nil {
				h.live = t + int64(d.options.Hold)
				*to.value, h.expiries[to.feed][d.groups[index].cells[i].series.place] = math.Float64frombits(bits), h.live
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return h.advance(end + 1)
}

// advance passes on the ticks before t.
func (h *holder) advance(t int64) error {
	for ; h.tick < min(t, h.live); h.tick += int64(h.interval) {
		for feed, r := range h.drafts {
			for i, expiry := range h.expiries[feed] {
				if expiry <= h.tick {
					r.Values[i] = math.NaN()
				}
			}
			if h.tick <= r.last && slices.ContainsFunc(r.Values, isNumber) {
				if err := h.each(feed, time.Unix(0, h.tick).UTC(), r.Row); err != nil {
					return err
				}
			}
		}
	}
	h.tick = floor(t+int64(h.interval)-1, h.interval)
	return nil
}

func isNumber(v float64) bool { return !math.IsNaN(v) }
