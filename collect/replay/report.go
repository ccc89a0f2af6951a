package replay

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
)

// A reason is why a row or a cell was left out.
type reason int

const (
	ragged reason = iota
	badStamp
	skippedHour
	badAsset
	empty
	duplicate
	conflict
	otherTag
	badQuality
	notStop
	badStop
	endless
	badCell // from here on, cells
	marker
	reasons
)

var reasonTexts = [reasons]string{
	ragged:      "cut short, or with more cells than the header",
	badStamp:    "with no date and time that can be read",
	skippedHour: "in the hour that local clocks leave out in spring (is timezone right?)",
	badAsset:    "with no asset's name",
	empty:       "with no value",
	duplicate:   "duplicating another row",
	conflict:    "with the time of another row but other values, of which the first is kept (for local time, set timezone)",
	otherTag:    "of a tag or an asset that is not taken",
	badQuality:  "of bad or uncertain quality",
	notStop:     "of a status log, for something other than a stop",
	badStop:     "of a stop with a bad code or end",
	endless:     "of a stop with no end",
	badCell:     "with something other than a number",
	marker:      "with a marker for a missing value",
}

// A report gathers what was taken and what was left out.
type report struct {
	files    []fileReport
	rows     int64
	skipped  [reasons]tally
	warnings []warning
}

// A fileReport is of files that were read alike.
type fileReport struct {
	names []string
	notes []string
}

type tally struct {
	count   int64
	example string
}

type warning struct {
	text   string
	assets []string
}

func (r *report) addFile(f *file, rows int) {
	r.rows += int64(rows)
	if f.log != nil {
		f.notes = slices.Insert(f.notes, 0, "a status log")
	}
	i := slices.IndexFunc(r.files, func(other fileReport) bool { return slices.Equal(other.notes, f.notes) })
	if i < 0 {
		i, r.files = len(r.files), append(r.files, fileReport{notes: f.notes})
	}
	r.files[i].names = append(r.files[i].names, f.name)
}

func (r *report) skipAt(why reason, g *group, t int64) {
	tally := &r.skipped[why]
	if tally.count++; tally.count == 1 {
		tally.example = fmt.Sprintf("first in %s: %s at %s", g.file.name, g.asset.name, time.Unix(0, t).UTC().Format(time.RFC3339Nano))
	}
}

func (r *report) warn(a *asset, format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	i := slices.IndexFunc(r.warnings, func(w warning) bool { return w.text == text })
	if i < 0 {
		i, r.warnings = len(r.warnings), append(r.warnings, warning{text: text})
	}
	if w := &r.warnings[i]; !slices.Contains(w.assets, a.name) {
		w.assets = append(w.assets, a.name)
	}
}

// notePicks says which columns were taken for what. Of a signal that many assets
// have, one column stands for all.
func (f *file) notePicks(left []string) {
	var order []string
	byName := map[string][]*pick{}
	for _, p := range f.picks {
		name := p.signal + p.statistic.Suffix()
		if byName[name] == nil {
			order = append(order, name)
		}
		byName[name] = append(byName[name], p)
	}
	var own []string
	for _, name := range order {
		picks := byName[name]
		p := picks[0]
		if len(picks) == 1 && fold(p.from) == fold(name) && p.factor == 1 && p.offset == 0 {
			own = append(own, name)
			continue
		}
		text := fmt.Sprintf("%s from %.60q", name, p.from)
		if len(picks) > 1 {
			text += fmt.Sprintf(" and %d like it", len(picks)-1)
		}
		if p.factor != 1 || p.offset != 0 {
			text += ", converted from " + p.unit
		}
		f.note("%s", text)
	}
	if len(own) > 0 {
		f.note("signals %s", listed(own))
	}
	if len(left) > 0 {
		f.note("not taken (name them in [replay] columns): %s", listed(left))
	}
}

// Report says what was read, what was left out and why.
func (d *Data) Report() string {
	var lines []string
	say := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	r := &d.report
	for _, f := range r.files {
		if len(f.names) == 1 {
			say("%s:", f.names[0])
		} else {
			say("%s and %s like it:", f.names[0], counted(int64(len(f.names)-1), "file"))
		}
		for _, note := range f.notes {
			say("  %s", note)
		}
	}
	if given := d.words.given; len(given) > 0 {
		say("words were given codes (choose them with [replay] words): %s", strings.Join(given[:min(len(given), 50)], ", "))
	}
	for _, w := range d.describeFeeds() {
		say("%s: %s", listed(w.assets), w.text)
	}
	for _, w := range r.warnings {
		say("warning: %s: %s", listed(w.assets), w.text)
	}
	var skipped int64
	for _, t := range r.skipped[:badCell] {
		skipped += t.count
	}
	say("%s read, %d skipped", counted(r.rows, "row"), skipped)
	for why, t := range r.skipped {
		what := "row"
		if reason(why) >= badCell {
			what = "cell"
		}
		if t.example != "" {
			t.example = "; " + t.example
		}
		if t.count > 0 {
			say("  %s %s%s", counted(t.count, what), reasonTexts[why], t.example)
		}
	}
	var out strings.Builder
	for _, line := range lines {
		out.WriteString(strings.Map(printable, line) + "\n")
	}
	return out.String()
}

// describeFeeds says how each asset's rows were taken.
func (d *Data) describeFeeds() []warning {
	var r report
	for _, f := range d.feeds {
		switch a := (&asset{name: f.Asset}); {
		case f.Codes != nil:
			r.warn(a, "alarms from a status log")
		case f.Statistics:
			r.warn(a, "statistics of %v", f.Interval)
		default:
			r.warn(a, "samples %v apart", f.Interval)
		}
	}
	for _, a := range d.assets.list {
		if _, known := d.assets.configured(a.id); !known && len(d.site.Assets) > 0 && len(a.series) > 0 {
			r.warn(a, "not in the configuration, so without rated power, curve or position")
		}
	}
	return r.warnings
}

func counted(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// printable keeps a file's control characters from the terminal.
func printable(r rune) rune {
	if unicode.IsGraphic(r) {
		return r
	}
	return unicode.ReplacementChar
}
