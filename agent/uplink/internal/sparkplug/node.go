// Package sparkplug encodes records as the messages of a Sparkplug B 3.0 edge
// node, with one device for each asset.
package sparkplug

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

const (
	rebirthName = "Node Control/Rebirth"
	statusName  = "status"

	// maxMetrics bounds what is remembered of a device. Names such as those of
	// alarm codes would otherwise gather for ever.
	maxMetrics = 4096
)

// A Message is a payload and its topic.
type Message struct {
	Topic   string
	Payload []byte
}

// An Age says how a record stands to the present.
type Age int

// All but Live are marked historical.
const (
	Live    Age = iota
	Backlog     // it waited for the link, and is the newest so far
	Repeat      // it is out of turn, so it says nothing of the present
)

// A Node holds what an edge node must remember. Its messages are to be published
// in the order that they were made.
type Node struct {
	group, id, version string
	now                func() time.Time

	connections int
	seq         uint8
	devices     map[string]device
}

// A device holds, by folder, every metric that it has had, with the latest values.
type device map[string]*reading

// NewNode returns a node. group and id must be fit for a topic, as must device ids.
func NewNode(group, id, version string, now func() time.Time) *Node {
	return &Node{group: group, id: id, version: version, now: now, devices: map[string]device{}}
}

// CommandTopic returns the topic on which a host asks for a rebirth.
func (n *Node) CommandTopic() string { return n.topic("NCMD") }

// Will starts a connection, and returns its NDEATH.
func (n *Node) Will() Message {
	n.connections = n.connections%256 + 1
	return n.Death()
}

// Death returns the NDEATH of the present connection.
func (n *Node) Death() Message {
	return Message{n.topic("NDEATH"), appendMetrics(nil, n.now(), false, n.bdSeq())}
}

// Births returns the NBIRTH, and a DBIRTH for each device seen so far.
func (n *Node) Births() []Message {
	n.seq = 0
	births := []Message{n.message(n.topic("NBIRTH"), appendMetrics(nil, n.now(), false,
		n.bdSeq(),
		metric{name: rebirthName, typ: typeBoolean},
		metric{name: "Properties/Version", typ: typeString, text: n.version},
		metric{name: statusName, typ: typeString, null: true}, // it follows, and may be too large for the broker
	))}
	for _, id := range slices.Sorted(maps.Keys(n.devices)) {
		births = append(births, n.deviceBirth(id))
	}
	return births
}

// Forget drops the devices. Each is born again with its next record.
func (n *Node) Forget() { clear(n.devices) }

// Status returns an NDATA with the agent's status as text.
func (n *Node) Status(status []byte) Message {
	return n.message(n.topic("NDATA"), appendMetrics(nil, n.now(), false, metric{name: statusName, typ: typeString, text: string(status)}))
}

// Record returns the DDATA for a record's JSON, after a DBIRTH if the record has
// a metric that the host has not been told of.
func (n *Node) Record(id string, data []byte, age Age) []Message {
	r := read(data, n.now())
	d := n.devices[id]
	if d.size() > max(maxMetrics, 4*len(r.metrics)) {
		d = nil
	}
	if d == nil {
		d = device{}
		n.devices[id] = d
	}
	var messages []Message
	if d.merge(&r, age) {
		messages = append(messages, n.deviceBirth(id))
	}
	return append(messages, n.message(n.topic("DDATA")+"/"+id, appendMetrics(nil, r.at, age != Live, r.metrics...)))
}

func (n *Node) deviceBirth(id string) Message {
	now := n.now()
	var current []reading
	for _, r := range n.devices[id] {
		if r.at.IsZero() || !r.expires.IsZero() && now.After(r.expires) {
			r = &reading{folder: r.folder, at: now, metrics: nulls(r.metrics)}
		}
		current = append(current, *r)
	}
	// The specification wants metrics in order of time.
	slices.SortFunc(current, func(a, b reading) int { return cmp.Or(a.at.Compare(b.at), cmp.Compare(a.folder, b.folder)) })
	var metrics []byte
	for _, r := range current {
		metrics = appendMetrics(metrics, r.at, false, r.metrics...)
	}
	return n.message(n.topic("DBIRTH")+"/"+id, metrics)
}

func (n *Node) topic(verb string) string { return "spBv1.0/" + n.group + "/" + verb + "/" + n.id }

func (n *Node) bdSeq() metric {
	return metric{name: "bdSeq", typ: typeInt64, bits: uint64(n.connections - 1)}
}

// message puts the time and the next sequence number around encoded metrics.
func (n *Node) message(topic string, metrics []byte) Message {
	payload := appendVarint(make([]byte, 0, len(metrics)+16), payloadTimestamp, millis(n.now()))
	payload = appendVarint(append(payload, metrics...), payloadSeq, uint64(n.seq))
	n.seq++
	return Message{topic, payload}
}

func (d device) size() (metrics int) {
	for _, r := range d {
		metrics += len(r.metrics)
	}
	return metrics
}

// merge adds to r, as null, the metrics that its folder has had and it lacks, so
// that no host keeps an old value. It reports whether r brings new ones.
func (d device) merge(r *reading, age Age) (grown bool) {
	known := d[r.folder]
	if known == nil {
		known = &reading{folder: r.folder}
		d[r.folder] = known
	}
	index := make(map[string]int, len(known.metrics))
	for i, m := range known.metrics {
		index[m.name] = i
	}
	all := nulls(known.metrics)
	for _, m := range r.metrics {
		i, ok := index[m.name]
		if !ok {
			i = len(all)
			all, known.metrics = append(all, metric{}), append(known.metrics, metric{})
		}
		if known.metrics[i].typ != m.typ {
			known.metrics[i], grown = metric{name: m.name, typ: m.typ, null: true}, true
		}
		all[i] = m
	}
	r.metrics = all
	if age != Repeat {
		*known = *r
	}
	return grown
}

func nulls(metrics []metric) []metric {
	out := make([]metric, len(metrics))
	for i, m := range metrics {
		out[i] = metric{name: m.name, typ: m.typ, null: true}
	}
	return out
}
