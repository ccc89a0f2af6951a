package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"windedge/agent/config/internal/doc"
	"windedge/collect/modbus"
	"windedge/collect/opcua"
)

// A scope is a table that is being checked, with the words that place it in a
// message: an asset, then a section or a signal. Either may be empty.
type scope struct {
	l           *loader
	node        *doc.Node // nil for a section that is not written
	asset, name string
}

func (l *loader) scope(n *doc.Node, asset, name string) scope { return scope{l, n, asset, name} }

// section is the scope of a top-level table.
func (l *loader) section(key string) scope { return l.scope(l.root.Get(key), "", "["+key+"]") }

// decode fills the targets from the table, and reports its wrong keys and types.
func (s scope) decode(targets ...any) {
	doc.Decoder{
		Home: s.l.home,
		Report: func(n *doc.Node, path []string, problem string) {
			name := s.name
			if s.node == s.l.root && len(path) > 0 {
				name, path = "["+path[0]+"]", path[1:]
			}
			var keys []string
			for _, key := range path {
				keys = append(keys, doc.Show(key))
			}
			s.l.problems.add(s.asset, finding{n.Pos, strings.TrimSpace(name + " " + strings.Join(keys, ".")), problem})
		},
	}.Decode(s.node, targets...)
}

// find places a text at a dotted key, or at the nearest table that is written. ok
// is false when what is wrong there may follow from a problem already reported.
func (s scope) find(key, text string) (f finding, ok bool) {
	n, ok := s.node, true
	if n == nil {
		n = &doc.Node{Pos: s.l.root.Pos}
	}
	for rest := key; ; {
		first, after, _ := strings.Cut(rest, ".")
		if whole := n.Get(rest); whole != nil && rest != "" {
			n, ok = whole, whole.Sound()
			break
		}
		if n.Get(first) == nil || rest == "" {
			ok = n.Sound()
			break
		}
		n, rest = n.Get(first), after
	}
	if key != "" {
		key = doc.Show(key)
	}
	return finding{n.Pos, strings.TrimSpace(s.name + " " + key), text}, ok
}

// finding is find, whatever has been reported.
func (s scope) finding(key, text string) finding {
	f, _ := s.find(key, text)
	return f
}

// report has the form that the packages' Check methods call.
func (s scope) report(key, problem string) {
	if f, ok := s.find(key, problem); ok {
		s.l.problems.add(s.asset, f)
	}
}

func (s scope) reportf(key, format string, args ...any) { s.report(key, fmt.Sprintf(format, args...)) }

// warn adds a warning, which is listed once however many assets it holds for.
func (s scope) warn(key, warning string) { s.l.warnings.addOnce(s.asset, s.finding(key, warning)) }

// has reports whether a key is written, and without a problem so far.
func (s scope) has(key string) bool {
	n := s.node.Get(key)
	return n != nil && !n.Faulty
}

// need reports a key that is not written, unless it is in the wrong section.
func (s scope) need(key, hint string) {
	if s.node.Get(key) == nil && !s.l.strayed[key] && (s.node == nil || s.node.Kind == doc.Table) {
		s.l.problems.add(s.asset, s.finding("", fmt.Sprintf("%s is missing (%s)", key, hint)))
	}
}

// within reports a number that is written and outside its range.
func (s scope) within(key string, x, low, high float64, unit string) bool {
	ok := x >= low && x <= high
	if !ok && s.has(key) {
		s.reportf(key, "%.10g is out of range (use %.10g to %.10g %s)", x, low, high, unit)
	}
	return ok
}

// A home is a kind of table, with its keys.
type home struct {
	name string
	keys []string
}

var homes = sync.OnceValue(func() []home {
	var homes []home
	for f := range reflect.TypeFor[file]().Fields() {
		if f.Type.Kind() == reflect.Struct {
			homes = append(homes, home{"[" + f.Tag.Get("toml") + "]", doc.Keys(reflect.New(f.Type).Interface())})
		}
	}
	return append(homes,
		home{"[[turbine]]", doc.Keys(turbineKeys{})},
		home{"[[mast]]", doc.Keys(mastKeys{})},
		home{"[[source]]", doc.Keys(sourceKeys{}, modbus.Options{}, opcua.Options{})},
		home{"a tag", doc.Keys(tagKeys{}, modbus.Tag{}, opcua.Tag{})},
	)
})

// home says where a misplaced key belongs, or returns "" for an unknown one.
func (l *loader) home(key string) string {
	var names []string
	for _, h := range homes() {
		if slices.Contains(h.keys, key) {
			names = append(names, h.name)
		}
	}
	switch {
	case len(names) > 0:
		l.strayed[key] = true
		return "in " + strings.Join(names, " or ")
	case slices.Contains(doc.Keys(file{}), key):
		return "at the top level, as a section"
	}
	return ""
}
