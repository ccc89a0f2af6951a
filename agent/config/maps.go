package config

import (
	"slices"
	"strings"

	"windedge/agent/config/internal/doc"
	"windedge/agent/config/internal/spell"
	"windedge/collect/modbus"
	"windedge/collect/opcua"
)

// addressKeys are the keys of a tag that say what it reads.
var addressKeys = []string{"holding", "input", "coil", "discrete", "register", "node"}

// A listKey names a register list as one kind of source reads it.
type listKey struct{ path, addressing string }

// gatherTags returns the tags of the source's map, with its own laid over them.
func (s *source) gatherTags() *doc.Node {
	own := &doc.Node{}
	if s.Tags != nil && s.Tags.Kind == doc.Table {
		own = s.Tags
	} else if s.Tags != nil {
		s.report("tags", "must be a table (write [source.tags], and a tag on each line under it)")
	}
	shared := s.readMap()
	tags := &doc.Node{}
	if shared != nil {
		for _, n := range shared.Items {
			switch over := own.Get(n.Key); {
			case over == nil:
				tags.Add(n)
			case isFalse(over):
			case over.Kind == doc.Table && !hasAddress(over):
				tags.Add(over.Over(n))
			default:
				tags.Add(over)
			}
		}
	}
	// With the map unread, a tag that seems incomplete may be a change to it.
	unread := s.node.Get("map") != nil && shared == nil
	for _, n := range own.Items {
		if shared.Get(n.Key) == nil && (!unread || hasAddress(n)) {
			tags.Add(n)
		}
	}
	if len(tags.Items) == 0 && !unread && (s.Tags == nil || s.Tags == own) && !s.l.strayed["tags"] {
		s.report("", "the source has no tags (add [source.tags] under it, or a map)")
	}
	return tags
}

// withTagsHeader reports tags that stand among a source's own keys, and returns
// the source as if they had their header.
func (l *loader) withTagsHeader(entry *doc.Node) *doc.Node {
	first := slices.IndexFunc(entry.Items, hasAddress)
	if first < 0 || entry.Kind != doc.Table || entry.Get("tags") != nil {
		return entry
	}
	at := entry.Items[first].Pos
	l.problems.at(at, doc.Show(entry.Items[first].Key)+" looks like a tag (add the line [source.tags] above the tags)")
	mended := &doc.Node{Pos: entry.Pos}
	tags := mended.Add(&doc.Node{Pos: at, Key: "tags"})
	for _, n := range entry.Items {
		if hasAddress(n) {
			tags.Add(n)
		} else {
			mended.Add(n)
		}
	}
	return mended
}

func isFalse(n *doc.Node) bool { return n.Kind == doc.Bool && n.Text == "false" }

func hasAddress(tag *doc.Node) bool {
	return slices.ContainsFunc(addressKeys, func(key string) bool { return tag.Get(key) != nil })
}

// readMap returns the tags that the source's map names, or nil.
func (s *source) readMap() *doc.Node {
	if !s.has("map") {
		return nil
	}
	if m := s.l.Maps.Get(s.Map); m != nil {
		if m.Kind != doc.Table {
			return nil
		}
		return m
	}
	if !strings.ContainsAny(s.Map, `./\`) {
		var names []string
		if s.l.Maps != nil {
			for _, m := range s.l.Maps.Items {
				names = append(names, m.Key)
			}
		}
		hint := `add it, or name a register list such as "tags.csv"`
		if near := spell.Nearest(s.Map, names); near != "" {
			hint = "did you mean " + doc.Show(near) + "?"
		}
		s.reportf("map", "there is no [maps.%s] (%s)", doc.Show(s.Map), hint)
		return nil
	}
	path, err := s.node.Get("map").Path()
	if err != nil {
		s.report("map", err.Error())
		return nil
	}
	key := listKey{path, s.modbus.Addressing}
	tags, read := s.l.lists[key]
	if !read {
		if file := s.openSheet("map", path); file != nil {
			tags = file.Registers(s.modbus.Addressing)
		}
		s.l.lists[key] = tags
	}
	return tags
}

func (l *loader) checkMapsTable() {
	const problem = "must be a table of tags (write [maps.NAME], and a tag on each line under it)"
	maps := l.section("maps")
	if l.Maps != nil && l.Maps.Kind != doc.Table {
		maps.report("", problem)
	} else if l.Maps != nil {
		for _, m := range l.Maps.Items {
			if m.Kind != doc.Table {
				maps.report(m.Key, problem)
			}
		}
	}
}

// checkUnusedMaps checks the tags that no source has read, each by the protocol
// that its keys suggest.
func (l *loader) checkUnusedMaps() {
	if l.Maps == nil || l.Maps.Kind != doc.Table {
		return
	}
	used := make(map[string]bool)
	for _, entry := range l.Sources {
		if name := entry.Get("map"); name != nil {
			used[name.Text] = true
		}
	}
	for _, m := range l.Maps.Items {
		if m.Kind != doc.Table {
			continue
		}
		label := "[maps." + doc.Show(m.Key) + "]"
		for _, n := range m.Items {
			if used[m.Key] {
				l.tag(l.scope(n, label, doc.Show(n.Key)))
				continue
			}
			s := &source{scope: l.scope(m, label, ""), protocol: protocolModbus}
			s.modbus.Options, s.opcua.Options = modbus.DefaultOptions(), opcua.DefaultOptions()
			if n.Get("node") != nil {
				s.protocol = protocolOPCUA
			}
			s.addTag(new(Source), n)
		}
		if !used[m.Key] {
			l.scope(m, label, "").warn("", "no source uses it")
		}
	}
}
