package replay

import (
	"fmt"
	"strings"

	"windedge/collect/table"
)

var (
	tagKey     = keys(`(tag|signal|variable|channel|point|parameter|metric|measurement|sensor|item|field|node)(name|id|path)?`)
	tagNameKey = keys(`name|key`)
	valueKey   = keys(`value|val|wert|valeur|valor|reading|(float|double|num|numeric|measured|tag)value`)
	unitKey    = keys(`units?|uom|einheit|engunits?`)
	qualityKey = keys(`quality|status(code)?`)
)

// A tall file has a tag and a value in each row.
type tall struct {
	tag, value, unit, quality int

	tags     []table.Column
	profiles []profile
	index    map[string]int // of a tag, as its cells spell it
}

func (d *Data) findTall(s *sheet) *tall {
	o := d.options.Tall
	t := &tall{tag: s.find(o.Tag, tagKey, tagNameKey), value: s.find(o.Value, valueKey), index: map[string]int{}}
	if t.tag == none || t.value == none {
		return nil
	}
	t.unit, t.quality = s.find("", unitKey), s.find("", qualityKey)
	return t
}

// add notes a row's tag.
func (t *tall) add(r *table.Reader, cells [][]byte) error {
	i, ok := t.index[string(cells[t.tag])]
	if !ok {
		name := r.Text(cells[t.tag])
		if name == "" || len(name) > 4*maxName {
			return nil
		}
		if len(t.tags) == maxSeries {
			return fmt.Errorf("%s:%d: more than %d tags", r.File, r.Line(), maxSeries)
		}
		c := table.NewColumn(name)
		if t.unit != none && c.Unit == "" {
			c.Unit = r.Text(cells[t.unit])
		}
		i = len(t.tags)
		t.index[string(cells[t.tag])], t.tags, t.profiles = i, append(t.tags, c), append(t.profiles, profile{})
	}
	if p := &t.profiles[i]; p.numbers+p.words < sampleRows {
		p.addValue(r, cells[t.value])
	}
	return nil
}

// isBad reports whether a historian marked a row's value as not to be used.
func (t *tall) isBad(cells [][]byte) bool {
	if t.quality == none || len(cells[t.quality]) < 3 {
		return false
	}
	start := string(cells[t.quality][:3])
	return strings.EqualFold(start, "bad") || strings.EqualFold(start, "unc")
}
