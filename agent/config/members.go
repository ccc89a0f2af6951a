package config

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"windedge/agent/config/internal/doc"
	"windedge/agent/config/internal/spell"
	"windedge/collect/table"
	"windedge/compute"
)

// A member is one of the assets that a [[source]] stands for.
type member struct {
	label string // its id, or what stands for it in messages
	owner *asset // nil when it is not known
}

// perAsset are the keys that may be a list, with a value for each asset.
var perAsset = []string{"url", "unit", "address_offset"}

// members returns the assets that a source names. With none it returns a stand-in,
// so that the rest of the source is still checked.
func (l *loader) members(entry *doc.Node) []member {
	s := l.scope(entry, "[[source]]", "")
	var members []member
	for _, item := range entry.Get("asset").List() {
		if item.Kind != doc.String {
			s.report("asset", `must be an id in quotes, or a list such as ["T01", "T02"]`)
			continue
		}
		for _, name := range s.expand(item.Text) {
			m := member{doc.Show(name), s.assetNamed(name)}
			if m.owner != nil {
				m.label = name
			}
			if members = append(members, m); len(members) > maxSources {
				return members
			}
		}
	}
	if len(members) == 0 {
		if s.has("asset") && len(entry.Get("asset").List()) == 0 {
			s.report("asset", "the list is empty (name at least one asset)")
		}
		return []member{{label: s.asset}}
	}
	return members
}

var idRange = regexp.MustCompile(`^(.*?)(\d{1,9})\s*\.\.\s*(.*?)(\d{1,9})$`)

// expand returns the names in a range such as T01..T20, those of the turbines that
// match a pattern such as T*, or else the name itself.
func (s scope) expand(name string) (names []string) {
	if s.l.byName[strings.ToLower(name)] != nil {
		return []string{name}
	}
	if m := idRange.FindStringSubmatch(name); m != nil {
		first, _ := strconv.Atoi(m[2])
		last, _ := strconv.Atoi(m[4])
		if m[1] != m[3] || last < first || last-first >= maxAssets {
			s.reportf("asset", `%s is not a range (write it like "T01..T20")`, doc.Show(name))
			return nil
		}
		for n := first; n <= last; n++ {
			names = append(names, fmt.Sprintf("%s%0*d", m[1], len(m[2]), n))
		}
		return names
	}
	if !strings.Contains(name, "*") {
		return []string{name}
	}
	for _, a := range s.l.assets {
		for _, own := range []string{a.ID, a.alias} {
			if ok, _ := path.Match(name, own); ok && own != "" && a.Kind == compute.Turbine {
				names = append(names, own)
				break
			}
		}
	}
	if len(names) == 0 && !s.l.someUnread {
		s.reportf("asset", "no turbine matches %s (%s)", doc.Show(name), s.l.assetHint(name))
	}
	// Were the layout sorted anew, each turbine would get another's readings.
	for _, key := range append([]string{"address_step"}, perAsset...) {
		if n := s.node.Get(key); n != nil && (n.Kind == doc.Array || key == "address_step") {
			s.report(key, `goes by the order of the assets, which a pattern does not fix (list them, or give a range such as "T01..T20")`)
			n.Faulty = true
		}
	}
	return names
}

// assetNamed returns the asset that a source names, and makes that name its id.
func (s scope) assetNamed(name string) *asset {
	a := s.l.byName[strings.ToLower(name)]
	switch {
	case a != nil && a.ID == name:
		return a
	case a != nil && a.alias == name && len(a.polled) > 0:
		s.reportf("asset", "%s is named %s by an earlier source (use one of its names throughout)", name, a.ID)
	case a != nil && a.alias == name:
		a.ID, a.alias, a.asset = name, a.ID, name
		return a
	case !s.l.someUnread && !s.l.problems.full:
		s.reportf("asset", "%s is not a turbine, mast or meter (%s)", doc.Show(name), s.l.assetHint(name))
	}
	return nil
}

func (l *loader) assetHint(name string) string {
	var ids, aliases []string
	for _, a := range l.assets {
		ids, aliases = append(ids, a.ID), append(aliases, a.alias)
	}
	const shown = 6
	switch near := spell.Nearest(name, slices.Concat(ids, aliases)); {
	case near != "":
		return "did you mean " + near + "?"
	case len(ids) == 0:
		return "add a [[turbine]] with this id and its rated_power"
	case len(ids) > shown:
		ids = append(ids[:shown], "…")
	}
	return "the assets are " + strings.Join(ids, ", ")
}

// forMember returns the source's keys as they stand for one of its assets: the
// values that lists have for it, and placeholders filled in.
func (s *source) forMember(index, count int) *doc.Node {
	if s.node.Kind != doc.Table {
		return s.node
	}
	own := &doc.Node{Pos: s.node.Pos}
	for _, n := range s.node.Items {
		if n.Kind == doc.Array && slices.Contains(perAsset, n.Key) && !n.Faulty {
			if len(n.Items) == count {
				n = n.Items[index]
			} else {
				if s.owner != nil {
					s.reportf(n.Key, "has %d values for %d assets (give one for each, or a single value)", len(n.Items), count)
				}
				n.Faulty = true
			}
		}
		// A password's braces are its own.
		if n.Kind == doc.String && strings.Contains(n.Text, "{") && !slices.Contains([]string{"password", "asset", "map"}, n.Key) {
			text, ok := s.fill(s.scope, n.Key, n.Text)
			n = &doc.Node{Pos: n.Pos, Key: n.Key, Kind: doc.Cell, Text: text, Faulty: n.Faulty || !ok}
		}
		own.Add(n)
	}
	return own
}

var (
	placeholder = regexp.MustCompile(`\{\{|\{\pL[\pL\d_ ]*\}`)
	lastNumber  = regexp.MustCompile(`0*(\d+)\D*$`)
)

// fill replaces {asset}, {number} and the names of the layout's columns in the
// text of a key. It reports in the given scope.
func (s *source) fill(in scope, key, text string) (filled string, ok bool) {
	if login.MatchString(text) {
		return text, true // refused later, and not to be quoted here
	}
	ok = true
	return placeholder.ReplaceAllStringFunc(text, func(written string) string {
		if written == "{{" {
			return "{"
		}
		if s.owner == nil {
			ok = false
			return written
		}
		name := table.Key(strings.Trim(written, "{}"))
		cell, isColumn := s.owner.cells[name]
		number := lastNumber.FindStringSubmatch(s.owner.ID)
		switch {
		case name == "asset":
			return s.owner.ID
		case cell != "":
			return cell
		case isColumn:
			in.reportf(key, "the layout has nothing for %s in this asset's row (fill in the cell)", written)
		case name == "number" && number != nil:
			return number[1]
		case name == "number":
			in.report(key, "{number} needs an id with digits, such as T07")
		default:
			in.reportf(key, "%s is not {asset}, {number} or a column of the layout (write {{ for a brace itself)", written)
		}
		ok = false
		return written
	}), ok
}
