package config

import (
	"math"
	"strings"

	"windedge/agent/config/internal/doc"
	"windedge/collect"
	"windedge/collect/modbus"
	"windedge/collect/opcua"
	"windedge/compute/signal"
)

// tagKeys is the keys of a tag that belong to no protocol.
type tagKeys struct {
	Scale  float64 `toml:"scale"`
	Offset float64 `toml:"offset"`
	Unit   string  `toml:"unit"`
	Signal
}

// A tag is an entry of [source.tags] or of a map.
type tag struct {
	tagKeys
	modbus modbus.Tag
	opcua  opcua.Tag
	scale  collect.Scale // to the signal's own unit
}

// tag decodes the scope's tag and checks what is the same for every asset, the
// first time that it is asked for. It returns nil for what is no tag at all.
func (l *loader) tag(s scope) *tag {
	n := s.node
	t, known := l.tags[n]
	if known {
		return t
	}
	l.tags[n] = nil
	if n.Kind != doc.Table {
		if isFalse(n) {
			s.report("", "false leaves out a tag of the source's map, but that has none of this name")
		} else if home := l.home(n.Key); home != "" {
			s.reportf("", "is not a tag (it belongs %s, above the tags' header)", home)
		} else {
			s.report("", `a tag is a table, such as { holding = 0, type = "float32" } or { node = "ns=2;s=Power" }`)
		}
		return nil
	}
	t = &tag{tagKeys: tagKeys{Scale: 1}}
	l.tags[n] = t
	s.decode(&t.tagKeys, &t.modbus, &t.opcua)
	if t.Scale == 0 || math.IsInf(t.Scale, 0) {
		s.reportf("scale", "%g would leave nothing of the value (remove scale to read it as it is)", t.Scale)
	}
	if math.IsInf(t.Offset, 0) {
		s.report("offset", "must be a finite number")
	}
	factor, offset, err := signal.Convert(n.Key, t.Unit)
	if err != nil {
		s.report("unit", err.Error())
	}
	t.scale = collect.Scale{Factor: t.Scale * factor, Offset: t.Offset*factor + offset}
	return t
}

// addTag checks a tag as this source reads it, and adds it to out.
func (s *source) addTag(out *Source, n *doc.Node) {
	in := s.l.scope(n, s.asset, doc.Show(n.Key))
	t := s.l.tag(in)
	if t == nil {
		return
	}
	spec := s.describe(in, t)
	foreign := in.refuseForeign(s.protocol, tagKeysOf)
	switch {
	case foreign:
	case s.protocol == protocolModbus:
		own := s.shifted(in, t.modbus)
		own.Check(s.modbus.Options, in.report)
		s.modbus.Tags = append(s.modbus.Tags, own)
		if spec.Kind == signal.Counter && spec.Wrap == 0 {
			spec.Wrap = own.Modulus() * math.Abs(t.scale.Factor)
		}
	case s.protocol == protocolOPCUA:
		own, ok := t.opcua, true
		if strings.Contains(own.Node, "{") {
			own.Node, ok = s.fill(in, "node", own.Node)
		}
		if ok {
			own.Check(in.report)
		}
		s.opcua.Tags = append(s.opcua.Tags, own)
	}
	out.Signals, out.Scales = append(out.Signals, spec), append(out.Scales, t.scale)
}

// describe returns the tag's signal, which the source's asset may have only once.
func (s *source) describe(in scope, t *tag) signal.Spec {
	name, rated := in.node.Key, 0.0
	if a := s.owner; a != nil {
		if first, twice := a.polled[name]; twice {
			s.l.problems.add(s.asset, finding{Pos: s.placeOf(in.node), subject: in.name,
				text: "is already read by the source " + s.where(first) + " (an asset has each signal once: remove or rename one)"})
		}
		a.polled[name], rated = s.node.Pos, a.RatedPower
	}
	in.checkSignalName(name)
	spec := s.l.Signals[name].Apply(signal.Default(name, rated))
	spec = in.applySignal(t.Signal, spec)
	if spec.Unit == "" {
		spec.Unit = t.Unit
	}
	return spec
}

// placeOf returns the line of one of the source's own tags, or else the source's.
func (s *source) placeOf(tag *doc.Node) doc.Pos {
	if s.Tags.Get(tag.Key) != nil {
		return tag.Pos
	}
	return s.node.Pos
}

// shifted returns a tag with the source's address offset added.
func (s *source) shifted(in scope, t modbus.Tag) modbus.Tag {
	if s.shift == 0 {
		return t
	}
	if r := t.Register; r != nil {
		// Its first digit names its table.
		size := 10_000
		if *r >= 100_000 {
			size = 100_000
		}
		if *r/size != (*r+s.shift)/size {
			in.report("register", "the address offset moves it out of its table (write it with six digits, as 400001)")
			return t
		}
	}
	for _, address := range []**int{&t.Holding, &t.Input, &t.Coil, &t.Discrete, &t.Register} {
		if *address != nil {
			*address = new(**address + s.shift)
		}
	}
	return t
}
