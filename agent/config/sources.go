package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"windedge/agent/config/internal/doc"
	"windedge/collect/modbus"
	"windedge/collect/opcua"
)

const (
	minInterval = 20 * time.Millisecond // 50 Hz
	maxTimeout  = 10 * time.Minute
	maxAddress  = 65535
)

// sourceKeys is the keys of a [[source]] that belong to no protocol's package.
type sourceKeys struct {
	Asset         *doc.Node     `toml:"asset"`
	URL           string        `toml:"url"`
	Interval      time.Duration `toml:"interval"`
	Timeout       time.Duration `toml:"timeout"`
	Map           string        `toml:"map"`
	Tags          *doc.Node     `toml:"tags"`
	AddressOffset int           `toml:"address_offset"`
	AddressStep   int           `toml:"address_step"`
}

// A protocol is a kind of source. It is "" when the URL does not tell.
type protocol string

const (
	protocolModbus protocol = "Modbus"
	protocolOPCUA  protocol = "OPC UA"
)

// The keys that only one protocol's sources, or tags, may have.
var (
	sourceKeysOf = map[protocol][]string{
		protocolModbus: append(doc.Keys(modbus.Options{}), "address_offset", "address_step"),
		protocolOPCUA:  doc.Keys(opcua.Options{}),
	}
	tagKeysOf = map[protocol][]string{protocolModbus: doc.Keys(modbus.Tag{}), protocolOPCUA: doc.Keys(opcua.Tag{})}
)

// A source is a [[source]] entry as it stands for one asset.
type source struct {
	scope
	sourceKeys
	owner    *asset // nil when the asset is not known
	protocol protocol
	modbus   modbus.Device
	opcua    opcua.Device
	shift    int // added to each Modbus address
}

func (l *loader) readSources() {
	if len(l.Sources) == 0 && (l.needs&NeedSources != 0 || l.needs&NeedWork != 0 && !l.listens()) {
		l.problems.at(l.root.Pos, "this command needs a source to read (add a [[source]] with asset, url and tags)")
	}
	if len(l.Sources) > maxSources {
		l.tooManySources(l.Sources[maxSources])
		return
	}
	l.checkMapsTable()
	for _, entry := range l.Sources {
		if !l.readEntry(entry) {
			return
		}
	}
	l.checkUnusedMaps()

	var devices []modbus.Device
	for _, s := range l.sources {
		if s.Modbus != nil {
			devices = append(devices, *s.Modbus)
		}
	}
	modbus.CheckBuses(devices,
		func(i int, key, problem string) { l.modbus[i].report(key, problem) },
		func(i int, key, problem string) { l.modbus[i].warn(key, problem) })
}

func (l *loader) tooManySources(first *doc.Node) {
	l.problems.at(first.Pos, fmt.Sprintf("there are more sources than the limit of %d (share them between agents)", maxSources))
}

// readEntry reads a [[source]] for each of its assets. It returns false once a
// limit is passed.
func (l *loader) readEntry(entry *doc.Node) bool {
	entry = l.withTagsHeader(entry)
	members := l.members(entry)
	if len(l.sources)+len(members) > maxSources {
		l.tooManySources(entry)
		return false
	}
	var tags *doc.Node
	readBy := make(map[string]string)
	for i, m := range members {
		s := &source{owner: m.owner, scope: l.scope(entry, m.label, "")}
		s.node = s.forMember(i, len(members))
		s.decodeKeys()
		s.shift = s.AddressOffset + i*s.AddressStep
		if i == 0 {
			tags = s.gatherTags()
		}
		if l.tagCount += len(tags.Items); len(tags.Items) > maxSourceTags || l.tagCount > maxTags {
			l.problems.add(s.asset, finding{Pos: entry.Pos, text: fmt.Sprintf(
				"there are more tags than the limit of %d in a source and %d in all", maxSourceTags, maxTags)})
			return false
		}
		out := s.build(tags)
		l.sources = append(l.sources, out)
		if s.owner == nil || !s.node.Sound() || l.problems.any() {
			continue
		}
		if identity := s.identity(); readBy[identity] == "" {
			readBy[identity] = s.asset
		} else {
			s.reportf("asset", "would get the same readings as %s (vary url, unit, address_offset or the nodes by asset)", readBy[identity])
		}
	}
	return true
}

// decodeKeys decodes and checks all but the tags.
func (s *source) decodeKeys() {
	s.Interval, s.Timeout = time.Second, time.Second
	s.modbus.Options, s.opcua.Options = modbus.DefaultOptions(), opcua.DefaultOptions()
	s.decode(&s.sourceKeys, &s.modbus.Options, &s.opcua.Options)
	// One that has slipped under the tags' header is reported there.
	if s.Tags.Get("asset") == nil {
		s.need("asset", "give the id of a turbine, mast or meter")
	}
	if s.Tags.Get("url") == nil {
		s.need("url", `such as "modbus+tcp://127.0.0.1:502" or "opc.tcp://127.0.0.1:4840"`)
	}

	// A wrong window or interval has its own problem, and gives way to a right one.
	window, windowOK := s.l.Compute.Window, true
	s.l.Compute.Check(func(key, _ string) { windowOK = windowOK && key != "window" })
	switch {
	case s.Interval < minInterval:
		s.reportf("interval", "%v is faster than the limit of 50 Hz (use at least %v)", s.Interval, minInterval)
		s.Interval = time.Second
	case s.Interval > window && windowOK:
		s.reportf("interval", "%v is longer than the window (use at most %v)", s.Interval, window)
	}
	if s.Timeout < time.Millisecond || s.Timeout > maxTimeout {
		s.reportf("timeout", `%v is out of range (use "1ms" to "10m")`, s.Timeout)
	}
	s.within("address_offset", float64(s.AddressOffset), -maxAddress, maxAddress, "addresses")
	s.within("address_step", float64(s.AddressStep), -maxAddress, maxAddress, "addresses")

	scheme, _, _ := strings.Cut(strings.ToLower(s.URL), ":")
	switch {
	case !s.has("url"):
	case strings.HasPrefix(scheme, "modbus"):
		s.protocol = protocolModbus
	case strings.HasPrefix(scheme, "opc"):
		s.protocol = protocolOPCUA
	default:
		s.report("url", "must start with modbus+tcp://, modbus+rtu://, modbus+rtutcp:// or opc.tcp://")
	}
	s.refuseForeign(s.protocol, sourceKeysOf)
	s.checkDevice()
}

func (s *source) checkDevice() {
	switch s.protocol {
	case protocolModbus:
		s.modbus.URL, s.modbus.Interval, s.modbus.Timeout = s.URL, s.Interval, s.Timeout
		s.modbus.Check(s.report)
	case protocolOPCUA:
		s.opcua.URL, s.opcua.Interval, s.opcua.Timeout, s.opcua.StateDir = s.URL, s.Interval, s.Timeout, s.l.Store.Dir
		right := true
		s.opcua.Check(func(key, problem string) {
			right = false
			s.report(key, problem)
		})
		if right && s.l.needs&(NeedSources|NeedWork|NeedAccess) != 0 {
			s.opcua.CheckAccess(s.report)
		}
	}
}

// refuseForeign reports the first of a table's keys that only another protocol
// has, and whether there is one.
func (s scope) refuseForeign(own protocol, keysOf map[protocol][]string) bool {
	var foreign []string
	var owner protocol
	for _, n := range s.node.Items {
		for p, keys := range keysOf {
			if own != "" && !n.Faulty && slices.Contains(keys, n.Key) && !slices.Contains(keysOf[own], n.Key) {
				foreign, owner = append(foreign, n.Key), p
			}
		}
	}
	if len(foreign) > 0 {
		s.reportf(foreign[0], "is for %s, but the source's url is %s (remove %s, or change the url)", owner, own, strings.Join(foreign, " and "))
	}
	return len(foreign) > 0
}

// build returns the source with its tags.
func (s *source) build(tags *doc.Node) Source {
	out := Source{Asset: s.asset, URL: s.URL, Interval: s.Interval}
	count := len(tags.Items)
	out.Signals, out.Scales = slices.Grow(out.Signals, count), slices.Grow(out.Scales, count)
	if s.protocol == protocolModbus {
		s.modbus.Tags = slices.Grow(s.modbus.Tags, count)
	}
	for _, n := range tags.Items {
		s.addTag(&out, n)
	}
	// Turbines of one type then take the memory of one.
	if n := len(s.l.sources); n > 0 {
		last := s.l.sources[n-1]
		out.Signals, out.Scales = shared(out.Signals, last.Signals), shared(out.Scales, last.Scales)
		if last.Modbus != nil {
			s.modbus.Tags = shared(s.modbus.Tags, last.Modbus.Tags)
		}
	}
	// Copies, which keep nothing of the loader alive.
	switch s.protocol {
	case protocolModbus:
		out.Modbus = new(s.modbus)
		s.l.modbus = append(s.l.modbus, s.scope)
	case protocolOPCUA:
		out.OPCUA = new(s.opcua)
	}
	return out
}

// shared returns other in place of a list that equals it.
func shared[T any](list, other []T) []T {
	if reflect.DeepEqual(list, other) {
		return other
	}
	return list
}

// identity is the same for two assets of one entry if they read the same values.
func (s *source) identity() string {
	var b strings.Builder
	fmt.Fprintln(&b, s.URL, s.modbus.Unit, s.shift)
	for _, t := range s.opcua.Tags {
		fmt.Fprintln(&b, t.Node)
	}
	return b.String()
}
