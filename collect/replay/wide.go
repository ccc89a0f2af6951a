package replay

import (
	"slices"
	"strings"

	"windedge/collect/replay/internal/header"
	"windedge/collect/table"
	"windedge/compute/signal"
)

var (
	// How turbines are usually called: T01, WTG 3, KWF1, MRG_T01, C01R1.
	idPattern = lazy(`^\pL[\pL\d _.-]{0,20}\d$`)
	// How the sensors of one are.
	partPattern = lazy(`(?i)^(sensor|blade|cup|anem\pL*|sonic|vane|phase|l|ch(annel)?|h(eight)?|at|gen(erator)?|bearing|w(tur|met|nac|rot|gen))[ _-]?\d+$`)
)

// findAssets splits the names of a wide file's columns, or of a tall file's tags,
// into an asset and the rest. Assets that are not configured are believed only
// when there are several, and no signal stands alone.
func (p *picker) findAssets() {
	found, alone := map[string]bool{}, false
	for _, c := range p.candidates {
		m := c.meaning
		if m.Fit == header.Common || m.Fit == header.Exact && (slices.Contains(signal.Names(), m.Signal) || slices.Contains(p.site.Signals, m.Signal)) {
			alone = true
		} else if name, rest := p.assets.within(c.Name); name != "" {
			p.split(c, name, rest)
			found[name] = true
		}
	}
	if alone || p.file.assetColumn != none {
		return
	}
	guesses := map[*candidate]candidate{}
	for _, c := range p.candidates {
		if guess, ok := p.guessAsset(*c); ok && c.asset == "" {
			guesses[c], found[guess.asset] = guess, true
		}
	}
	if len(found) < 2 && !(p.file.tall != nil && len(found) == 1) {
		return
	}
	// The assets' other columns are theirs too, though their meaning is not known.
	site := Site{}
	for c, guess := range guesses {
		*c, site.Assets = guess, append(site.Assets, guess.asset)
	}
	slices.Sort(site.Assets)
	guessed := newAssets(site)
	for _, c := range p.candidates {
		if name, rest := guessed.within(c.Name); name != "" && c.asset == "" {
			p.split(c, name, rest)
		}
	}
}

// guessAsset looks for a turbine's name at the end or the start of a known signal's.
func (p *picker) guessAsset(c candidate) (candidate, bool) {
	fits := func(id, rest string) bool {
		if !idPattern().MatchString(id) || partPattern().MatchString(id) {
			return false
		}
		p.split(&c, id, rest)
		return c.meaning.Signal != "" && c.meaning.Fit != header.BadUnit
	}
	name, words := c.Name, header.Words(c.Name)
	words = words[:min(len(words), 12)]
	for _, w := range slices.Backward(words) {
		id, unit := name[w.Start:], ""
		if i := strings.IndexAny(id, "(["); i > 0 {
			id, unit = strings.TrimSpace(id[:i]), id[i:]
		}
		if w.Start > 0 && fits(id, name[:w.Start]+unit) {
			return c, true
		}
	}
	for _, w := range words {
		if fits(name[:w.End], name[w.End:]) {
			return c, true
		}
	}
	return c, false
}

// split gives a candidate an asset. If no more than a unit of power is left of
// its name, as in KWF1_kW, it holds power.
func (p *picker) split(c *candidate, asset, rest string) {
	c.asset, c.rest = asset, table.NewColumn(strings.Trim(rest, " _.-:/\\|"))
	if c.rest.Unit == "" {
		c.rest.Unit = c.Unit
	}
	c.meaning = p.vocabulary.Meaning(c.rest)
	unit := c.rest.Key
	if unit == "" {
		unit = table.Key(c.Unit)
	}
	if unit == "kw" || unit == "mw" || unit == "w" {
		c.rest.Unit = strings.NewReplacer("w", "W", "m", "M").Replace(unit)
		c.meaning = header.Meaning{Signal: signal.Power, Unit: c.rest.Unit, Fit: header.Common}
	}
}
