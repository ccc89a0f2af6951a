package replay

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"windedge/collect/replay/internal/header"
	"windedge/compute/signal"
)

// unnamed is the asset of a file that names none, when none is configured.
const unnamed = "T01"

var (
	assetKey      = keys(`asset|(wind)?(turbine|wtg|wec|wea)(name|id|no|nr|number|code)?|turb(id|no)|asset(name|id)|anlage`)
	stationKey    = keys(`(station|device|machine|mast|unit|system)(name|id|no|number)|station|device|mast|title`)
	nameKey       = keys(`name|id|unit|source|object|plant`)
	turbineInName = lazy(`(?i)(?:^|[^a-z\d])((?:t|wtg?|we[ac]|turbine)[ _-]?\d{1,3})\D`)
	lastNumber    = lazy(`[1-9]\d*$`)
)

// An asset is one that the files speak of.
type asset struct {
	id     string // as configured, or as first written
	name   string // as the files of values write it, which may be an alias
	series map[string]*series
	log    *statusLog
}

// assets matches names to assets, whatever their case.
type assets struct {
	spellings map[string]spelling // the configured ids and aliases, by their words
	longest   int                 // words in a spelling
	byID      map[string]*asset   // in lower case
	list      []*asset
}

type spelling struct{ text, id string }

func newAssets(site Site) assets {
	a := assets{spellings: map[string]spelling{}, byID: map[string]*asset{}}
	add := func(text, id string) {
		words := header.Words(text)
		a.longest = max(a.longest, len(words)+2) // other capitals can make more
		a.spellings[header.Join(words)] = spelling{text, id}
		a.spellings["="+strings.ToLower(text)] = spelling{text, id} // T1-12 is not T11-2
	}
	for _, alias := range slices.Sorted(maps.Keys(site.Aliases)) {
		add(alias, site.Aliases[alias])
	}
	for _, id := range site.Assets {
		add(id, id)
	}
	return a
}

func (a *assets) configured(name string) (spelling, bool) {
	if s, ok := a.spellings["="+strings.ToLower(name)]; ok {
		return s, true
	}
	s, ok := a.spellings[header.Join(header.Words(name))]
	return s, ok && name != ""
}

// key returns what all the names of one asset have in common.
func (a *assets) key(name string) string {
	if s, ok := a.configured(name); ok {
		name = s.id
	}
	return strings.ToLower(name)
}

// get returns the asset of a name, making it if it is new.
func (a *assets) get(name string, ofValues bool) (*asset, error) {
	s, ok := a.configured(name)
	if !ok {
		s = spelling{name, name}
	}
	found := a.byID[strings.ToLower(s.id)]
	if found == nil {
		if len(a.list) == maxAssets {
			return nil, settingError("more than %d assets: is [replay] asset the right column?", maxAssets)
		}
		found = &asset{id: s.id, name: s.text, series: map[string]*series{}}
		a.byID[strings.ToLower(s.id)], a.list = found, append(a.list, found)
	}
	if ofValues && len(found.series) == 0 {
		found.name = s.text
	}
	return found, nil
}

// within finds the longest configured name in a column's or a file's name, and
// returns the rest.
func (a *assets) within(text string) (name, rest string) {
	words := header.Words(text)
	for n := min(a.longest, len(words)); n > 0; n-- {
		for i := 0; i+n <= len(words); i++ {
			start, end := words[i].Start, words[i+n-1].End
			// An asset called "1" is not in "Blade 1 pitch" or "v1_40m".
			numeric := strings.IndexFunc(text[start:end], unicode.IsLetter) < 0
			if s, ok := a.configured(text[start:end]); ok && (!numeric || i == 0) {
				return s.text, text[:start] + " " + text[end:]
			}
		}
	}
	return "", text
}

func isName(s string) bool {
	return s != "" && len(s) <= maxName && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsGraphic(r) })
}

// findAsset looks for a column of assets, or else for the whole file's asset.
func (d *Data) findAsset(f *file, s *sheet) {
	o := d.options
	if f.assetColumn = findColumn(s.Columns, o.Asset); f.assetColumn != none {
		d.mapped["asset"] = true
	}
	for _, pattern := range slices.Sorted(maps.Keys(o.FileAssets)) {
		base, _ := filepath.Match(pattern, filepath.Base(f.name))
		if whole, _ := filepath.Match(pattern, f.name); base || whole {
			f.asset, f.assetColumn = o.FileAssets[pattern], none
			return
		}
	}
	if f.assetColumn == none {
		f.assetColumn = s.find("asset", assetKey, stationKey)
	}
	for i, cell := range s.rows[0] {
		_, known := d.assets.configured(s.Text(cell))
		if f.assetColumn == none && known && !s.used[i] && (s.profiles[i].numbers == 0 || nameKey().MatchString(s.Columns[i].Key)) {
			f.assetColumn = i
		}
	}
	if f.assetColumn != none {
		s.use(f.assetColumn)
		f.note("asset from %.60q", s.Columns[f.assetColumn].Name)
		return
	}
	titled := s.comment(assetKey)
	inName, _ := d.assets.within(filepath.Base(f.name))
	if _, known := d.assets.configured(titled); known {
		f.asset = titled
	} else if _, known := d.assets.configured(o.Asset); known {
		f.asset = o.Asset
	} else if f.asset = inName; inName == "" && isName(titled) && !d.couldBeSole(titled) {
		f.asset = titled
	}
}

// nameByFile gives files their assets when these are not configured, but the files
// are called after several turbines.
func (d *Data) nameByFile(files []*file) {
	names, distinct := map[*file]string{}, map[string]bool{}
	for _, f := range files {
		if m := turbineInName().FindStringSubmatch(filepath.Base(f.name)); m != nil && f.assetColumn == none {
			names[f], distinct[lastNumber().FindString(m[1])] = m[1], true
		}
	}
	if len(distinct) > 1 && len(d.turbines()) <= 1 {
		for f, name := range names {
			f.asset = cmp.Or(f.asset, name)
		}
	}
}

// couldBeSole reports whether a name that is not configured can be another for
// the only turbine, as "Kelmarsh 1" can for T01 but not for T02.
func (d *Data) couldBeSole(name string) bool {
	turbines := d.turbines()
	if len(turbines) != 1 {
		return false
	}
	a, b := lastNumber().FindString(name), lastNumber().FindString(turbines[0])
	return a == b || a == "" || b == ""
}

func (d *Data) turbines() []string {
	return slices.DeleteFunc(slices.Clone(d.site.Assets), func(id string) bool { return slices.Contains(d.site.Masts, id) })
}

// soleAsset returns the only asset that a file which names none can be of.
func (d *Data) soleAsset(f *file) (string, error) {
	candidates := d.turbines()
	weather := f.log == nil && !slices.ContainsFunc(f.picks, func(p *pick) bool { return p.signal == signal.Power })
	if len(candidates) == 0 || weather && len(d.site.Masts) > 0 {
		candidates = d.site.Masts
	}
	// A file of values and a status log that are given together are of one turbine.
	var partners []string
	for _, a := range d.assets.list {
		if f.log == nil && a.log != nil && !weather || f.log != nil && len(a.series) > 0 {
			partners = append(partners, a.name)
		}
	}
	switch {
	case len(candidates) == 1 && (f.log == nil || len(partners) != 1):
		return candidates[0], nil
	case len(partners) == 1:
		return partners[0], nil
	case len(candidates) == 0 && len(partners) == 0:
		return unnamed, nil
	}
	example := cmp.Or(append(partners, candidates...)...)
	return "", settingError("%s does not say which asset it is of: set [replay] asset to the column of names or to an asset, or write %s",
		f.name, fmt.Sprintf("file_assets = { %q = %q }", filepath.Base(f.name), example))
}
