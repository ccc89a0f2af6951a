package replay

import (
	"context"
	"math"
)

// audit goes through rows that did not come in order, now that they are: it
// measures their intervals again and counts those that repeat a time.
func (d *Data) audit(ctx context.Context) error {
	for _, s := range d.series {
		s.forget()
	}
	rows, clashes := map[*file]int{}, map[*file]int{}
	var suspect, other *file
	err := d.rows.Each(ctx, func(t int64, payload []byte) error {
		g := d.groupOf(payload)
		rows[g.file]++
		repeats, rival := g.compare(t, payload)
		switch {
		case rival != nil:
			d.report.skipAt(conflict, g, t)
			if rival == g.file || rival.guessed && g.file.guessed {
				if clashes[g.file]++; clashes[g.file] > clashes[suspect] {
					suspect, other = g.file, rival
				}
			}
		case repeats:
			d.report.skipAt(duplicate, g, t)
		}
		return nil
	})
	switch n := clashes[suspect]; {
	case err != nil || n < 10 || 3*n < rows[suspect]:
		return err
	case other != suspect:
		return settingError("%s and %s have different values for the same times: if they are of different assets, say which with [replay] file_assets", other.name, suspect.name)
	}
	return settingError("%s: %d of its %d rows have the time of another, with different values: "+
		"if it has several assets, name their column with [replay] asset; if it is in local time, set timezone; if the stamps have lost their seconds, export it again",
		suspect.name, clashes[suspect], rows[suspect])
}

// compare reports whether a row repeats values that its time already has, and
// the file of any that differ by more than rounding.
func (g *group) compare(t int64, payload []byte) (repeats bool, rival *file) {
	for i := range g.cells {
		c, bits := &g.cells[i], cellBits(payload, i)
		if bits == blank {
			continue
		}
		slot, v := &c.series.slots[c.statistic], math.Float64frombits(bits)
		if c.observe(t, v) || math.IsNaN(slot.value) {
			slot.value, slot.from = v, g.file
		} else if repeats = true; math.Abs(v-slot.value) > 1e-3*math.Abs(v) {
			rival = slot.from
		}
	}
	return repeats, rival
}
