package replay

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"windedge/collect/replay/internal/header"
	"windedge/collect/table"
	"windedge/compute/signal"
)

// followMapping takes what [replay] columns names, and reports whether the file
// has any of it.
func (p *picker) followMapping() (used bool) {
	columns := make([]table.Column, len(p.candidates))
	for i, c := range p.candidates {
		columns[i] = c.Column
	}
	var means []func()
	take := func(key string, c *candidate, asset string) {
		_, name := splitKey(key)
		name, statistic := p.splitStatistic(name)
		unit := header.Unit(c.rest, name)
		used, p.mapped["columns."+key] = true, true
		if p.take(c, asset, name, statistic, unit) && statistic == header.Mean {
			means = append(means, func() { p.takeSpread(c, asset, name, unit) })
		}
	}
	for _, key := range slices.Sorted(maps.Keys(p.options.Columns)) {
		asset, _ := splitKey(key)
		column := p.options.Columns[key]
		if before, after, ok := strings.Cut(column, "{asset}"); ok {
			pattern := regexp.MustCompile("(?i)^" + regexp.QuoteMeta(before) + "(.+?)" + regexp.QuoteMeta(after) + `(\s*[(\[].*)?$`)
			for _, c := range p.candidates {
				if m := pattern.FindStringSubmatch(c.Name); m != nil && isName(m[1]) && !c.taken {
					take(key, c, m[1])
				}
			}
		} else if i := findColumn(columns, column); i != none {
			take(key, p.candidates[i], cmp.Or(asset, p.candidates[i].asset))
		} else if column != "" {
			for _, c := range p.candidates {
				if c.asset != "" && c.rest.Key == table.Key(column) && (asset == "" || p.assets.key(asset) == p.assets.key(c.asset)) {
					take(key, c, c.asset)
				}
			}
		}
	}
	for _, takeSpread := range means {
		takeSpread()
	}
	return used
}

// splitStatistic reads a key of the mapping such as wind_speed_std.
func (p *picker) splitStatistic(key string) (string, header.Statistic) {
	name, statistic := header.Split(key)
	for other := range p.options.Columns {
		if _, other = splitKey(other); other == name {
			return name, statistic
		}
	}
	if signal.Family(name) != "" {
		return name, statistic
	}
	return key, header.Mean
}

// unwanted reports whether the mapping turns a signal off.
func (p *picker) unwanted(name string) bool {
	column, ok := p.options.Columns[name]
	return ok && column == ""
}

// checkMapping refuses a setting whose column no file has, unless the files do
// without it: a slip in a name must not pass for a missing sensor.
func (d *Data) checkMapping(files []*file) error {
	i := slices.IndexFunc(files, func(f *file) bool { return len(f.picks) > 0 })
	if i < 0 {
		return nil
	}
	f, o := files[i], d.options
	absent := func(key, column string) error {
		return settingError("[replay] %s: %s has no column %q (it has %s)", key, f.name, column, f.columns)
	}
	if len(o.Time) > 0 && !d.mapped["time"] && !f.native {
		return absent("time", o.Time[0])
	}
	if _, known := d.assets.configured(o.Asset); o.Asset != "" && !d.mapped["asset"] && !known && !f.native {
		return absent("asset", o.Asset)
	}
	for _, key := range slices.Sorted(maps.Keys(o.Columns)) {
		own := slices.ContainsFunc(f.picks, func(p *pick) bool { return p.signal+p.statistic.Suffix() == key })
		if column := o.Columns[key]; column != "" && !d.mapped["columns."+key] && !(f.native && own) {
			return absent("columns."+key, column)
		}
	}
	return nil
}
