package replay

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"windedge/collect/replay/internal/header"
	"windedge/collect/table"
	"windedge/compute/signal"
)

// A pick is a column, or a tall file's tag, that is read as a signal.
type pick struct {
	column         int
	from           string // the column's name
	asset          string // "" for the row's or the file's
	signal         string
	statistic      header.Statistic
	factor, offset float64
	unit           string
	worded         bool
}

// A candidate is a column or a tag that may hold a signal.
type candidate struct {
	table.Column
	index   int
	profile profile
	asset   string       // the one in its name
	rest    table.Column // its name without that
	meaning header.Meaning
	taken   bool

	// By the words in its name, whether or not its meaning is known.
	stem      string
	statistic header.Statistic
}

// A picker chooses among one file's candidates.
type picker struct {
	*Data
	file       *file
	candidates []*candidate
	byAsset    map[string][]*candidate
	filled     map[slotName]bool
	err        error
}

type slotName struct {
	asset, signal string
	statistic     header.Statistic
}

var indexKey = keys(`|index|unnamed\d*|record|row|no|nr`)

// pickColumns decides what each column stands for: by the mapping, by its name,
// or as a further signal.
func (d *Data) pickColumns(f *file, s *sheet) error {
	p := &picker{Data: d, file: f, byAsset: map[string][]*candidate{}, filled: map[slotName]bool{}}
	columns, profiles := s.Columns, s.profiles
	if f.tall != nil {
		columns, profiles = f.tall.tags, f.tall.profiles
	}
	for i, c := range columns {
		if f.tall != nil || !s.used[i] {
			p.candidates = append(p.candidates, &candidate{Column: c, index: i, profile: profiles[i], rest: c, meaning: d.vocabulary.Meaning(c)})
		}
	}
	if f.assetColumn == none || f.tall != nil {
		p.findAssets()
	}
	for _, c := range p.candidates {
		c.stem, c.statistic = header.Stem(c.rest)
		if p.byAsset[c.asset] = append(p.byAsset[c.asset], c); len(p.byAsset[c.asset]) > maxColumns {
			return fmt.Errorf("%s: more than %d columns or tags for one asset", f.name, maxColumns)
		}
	}
	mapped := p.followMapping()
	ownTime := s.Columns[f.time.date].Key == "time"
	exact, common := p.recognise(ownTime)
	f.columns = listed(namesOf(columns))
	f.native = !mapped && exact > 0 && ownTime
	if f.native || !mapped && exact >= common {
		p.carry()
	}
	var left []string
	for _, c := range p.candidates {
		if !c.taken && c.Name != "" {
			left = append(left, c.Name)
		}
	}
	if p.err == nil && len(f.picks) == 0 {
		return settingError("%s: no column holds a signal (name them with [replay] columns; there are %s)", f.name, f.columns)
	}
	slices.SortStableFunc(f.picks, func(a, b *pick) int { return a.column - b.column })
	f.notePicks(left)
	return p.err
}

// take reads a column as a signal, unless another has been taken for it.
func (p *picker) take(c *candidate, asset, name string, statistic header.Statistic, unit string) bool {
	slot := slotName{p.assets.key(asset), name, statistic}
	if p.filled[slot] {
		return false
	}
	unit = cmp.Or(p.options.Units[name], unit)
	factor, offset, err := header.Convert(name, unit)
	if err != nil && p.err == nil {
		p.err = settingError("%s: column %.60q: %v: say which with [replay] column_units", p.file.name, c.Name, err)
	}
	if statistic == header.Std {
		offset = 0
	}
	spec := p.site.Spec("", name)
	worded := c.profile.words > 0 && c.profile.words >= c.profile.numbers && (spec.Kind == signal.State || spec.Kind == signal.Plain && spec.Unit == "")
	p.filled[slot], c.taken = true, true
	p.file.picks = append(p.file.picks, &pick{c.index, c.Name, asset, name, statistic, factor, offset, unit, worded})
	return true
}

// takeSpread takes the deviation and the extremes that go with a column of means.
func (p *picker) takeSpread(mean *candidate, asset, name, unit string) {
	if mean.statistic != header.Mean {
		return
	}
	others := p.byAsset[mean.asset]
	rivals := slices.ContainsFunc(others, func(c *candidate) bool {
		return c != mean && c.meaning.Signal == name && c.meaning.Statistic == header.Mean
	})
	for _, c := range others {
		stem, statistic := c.stem, c.statistic
		if m := c.meaning; m.Signal == name && (m.Fit == header.Exact || m.Fit == mean.meaning.Fit && mean.meaning.Signal == name && !rivals) {
			stem, statistic = mean.stem, m.Statistic
		}
		if !c.taken && statistic != header.Mean && stem == mean.stem && !slices.Contains(p.site.Signals, header.Safe(c.rest)) {
			p.take(c, asset, name, statistic, cmp.Or(header.Unit(c.rest, name), unit))
		}
	}
}

// recognise takes the columns whose names are known, the closest first. It
// counts those that have a signal's own name, and those that have another.
// Beside our own name for the time, spaces and units in a name are forgiven.
func (p *picker) recognise(ownTime bool) (exact, common int) {
	byFit := slices.Clone(p.candidates)
	slices.SortStableFunc(byFit, func(a, b *candidate) int { return cmp.Compare(a.meaning.Fit, b.meaning.Fit) })
	for _, c := range byFit {
		m := c.meaning
		if own := header.Safe(c.rest); m.Statistic != header.Mean && slices.Contains(p.site.Signals, own) {
			m = header.Meaning{Signal: own} // a tag of its own, such as wind_speed_max
		}
		if c.taken || m.Signal == "" || m.Statistic != header.Mean || p.unwanted(m.Signal) {
			continue
		}
		switch {
		case m.Fit == header.BadUnit && p.options.Units[m.Signal] == "":
			if !p.filled[slotName{p.assets.key(c.asset), m.Signal, header.Mean}] {
				p.file.note("warning: %.60q is not taken as %s, because of its unit (set column_units)", c.Name, m.Signal)
			}
			continue
		case !p.take(c, c.asset, m.Signal, header.Mean, m.Unit):
			if _, set := p.options.Columns[m.Signal]; !set {
				p.file.note("%.60q could be %s too (choose with columns)", c.Name, m.Signal)
			}
			continue
		case m.Fit == header.Exact && (strings.EqualFold(c.rest.Name, m.Signal) || ownTime):
			exact++
		default:
			common++
		}
		p.takeSpread(c, c.asset, m.Signal, m.Unit)
	}
	return exact, common
}

// carry takes every other column of numbers as a signal of its own name.
func (p *picker) carry() {
	for _, means := range []bool{true, false} {
		for _, c := range p.candidates {
			name := strings.ToLower(header.Safe(c.rest))
			if c.taken || means != (c.statistic == header.Mean) || c.profile.words > c.profile.numbers || len(name) > maxName ||
				indexKey().MatchString(c.rest.Key) || signal.Family(name) == name || p.unwanted(name) {
				continue
			}
			if p.take(c, c.asset, name, header.Mean, "") {
				p.takeSpread(c, c.asset, name, "")
			}
		}
	}
}
