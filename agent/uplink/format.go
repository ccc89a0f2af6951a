package uplink

import (
	"cmp"
	"encoding/json"

	"windedge/agent/uplink/internal/sparkplug"
	"windedge/compute/record"
	"windedge/store"
)

// A format turns records and statuses into messages.
type format interface {
	// will is called once for each connection, before it is made.
	will(status []byte) message
	// births come first on a connection.
	births() []message
	status(status []byte) message
	// record returns any births that a record needs, and then the record.
	record(r store.Record, age sparkplug.Age) []message
	goodbye(status []byte) message
}

// A header is the part of a record that says where it goes.
type header struct {
	Site  string `json:"site"`
	Asset string `json:"asset"`
	Kind  string `json:"kind"`
}

// readHeader fills in what a record lacks, so that none is ever held back.
func readHeader(data []byte, id Identity) header {
	var h header
	_ = json.Unmarshal(data, &h)
	return header{cmp.Or(h.Site, id.Site), cmp.Or(h.Asset, id.Agent), cmp.Or(h.Kind, "unknown")}
}

// jsonFormat publishes records as they are stored.
type jsonFormat struct {
	opts Options
	id   Identity
}

func (f jsonFormat) will(status []byte) message    { return f.status(status) }
func (f jsonFormat) goodbye(status []byte) message { return f.status(status) }
func (f jsonFormat) births() []message             { return nil }

func (f jsonFormat) status(status []byte) message {
	return message{topic: f.opts.Topic(f.id.Site, f.id.Agent, statusLevel), payload: status, retain: true}
}

func (f jsonFormat) record(r store.Record, _ sparkplug.Age) []message {
	h := readHeader(r.Data, f.id)
	return []message{{topic: f.opts.Topic(h.Site, h.Asset, h.Kind), payload: record.Stamp(r.Data, r.Stream, r.Seq)}}
}

// sparkplugFormat publishes records as the data of a Sparkplug B edge node.
type sparkplugFormat struct {
	opts Options
	id   Identity
	node *sparkplug.Node
}

func (f sparkplugFormat) will([]byte) message          { return convert(f.node.Will())[0] }
func (f sparkplugFormat) goodbye([]byte) message       { return convert(f.node.Death())[0] }
func (f sparkplugFormat) births() []message            { return convert(f.node.Births()...) }
func (f sparkplugFormat) status(status []byte) message { return convert(f.node.Status(status))[0] }

func (f sparkplugFormat) record(r store.Record, age sparkplug.Age) []message {
	device := f.opts.level(readHeader(r.Data, f.id).Asset)
	return convert(f.node.Record(device, record.Stamp(r.Data, r.Stream, r.Seq), age)...)
}

func convert(in ...sparkplug.Message) []message {
	out := make([]message, len(in))
	for i, m := range in {
		out[i] = message{topic: m.Topic, payload: m.Payload}
	}
	return out
}
