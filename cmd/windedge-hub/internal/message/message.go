// Package message reads what arrives from the broker, and says why if it is not
// fit for the database.
package message

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"time"

	"windedge/compute/record"
)

const (
	// MaxPayload is the size in bytes of the largest message that is taken.
	MaxPayload = 1 << 20

	// maxSeq leaves room in a bigint for the end of a range.
	maxSeq = math.MaxInt64 - 1

	maxStream = 64  // bytes, as in a request that an agent accepts
	maxName   = 512 // bytes; three must fit into an index's entry
)

// The reasons for setting a message aside.
const (
	Oversize = "oversize"
	BadTopic = "bad_topic"
	BadJSON  = "bad_json"
	BadValue = "bad_value"
	BadField = "bad_field"
	Mismatch = "topic_mismatch"
	Refused  = "database_refused"
)

// A Message is one that has been read. At most one of its pointers is set: none
// for one that means nothing, such as the clearing of a retained status.
type Message struct {
	Topic   string
	Payload []byte

	Record  *Record
	Status  *Status
	Request *record.Range // to resend; a hub hears its own
	Fault   *Fault
}

// A Record is the part of a record that the hub acts on.
type Record struct {
	Site, Agent, Asset, Kind string

	Stream string
	Seq    int64
	Start  time.Time

	Lost     *record.Range // records that this one says are gone
	Rejected *record.Range // records that the broker would not take
}

// A Status is the part of an agent's status that the hub acts on.
type Status struct {
	Site, Agent string
	Online      bool

	Stream  string // "" if the status was cut short
	Seq     int64  // the latest record
	Sent    int64  // no record up to this one is in the backlog
	Drained bool   // nor is any record of an earlier stream
}

// A Fault says why a message is set aside.
type Fault struct{ Reason, Detail string }

func faultf(reason, format string, args ...any) *Fault {
	return &Fault{reason, fmt.Sprintf(format, args...)}
}

// Read sorts a message by its topic, and checks it.
func Read(topic string, payload []byte) Message {
	m := Message{Topic: topic, Payload: payload}
	m.Fault = m.read()
	return m
}

func (m *Message) read() *Fault {
	if len(m.Payload) > MaxPayload {
		return faultf(Oversize, "longer than %d bytes", MaxPayload)
	}
	t, fault := splitTopic(m.Topic)
	switch {
	case fault != nil:
		return fault
	case t.kind == resendLevel:
		if r := new(record.Range); json.Unmarshal(m.Payload, r) == nil {
			m.Request = r
		}
		return nil
	case t.kind == statusLevel && len(m.Payload) == 0:
		return nil
	}
	o, fault := readObject(m.Payload)
	if fault != nil {
		return fault
	}
	if t.kind == statusLevel {
		m.Status = readStatus(o, t)
	} else {
		m.Record = readRecord(o, t)
	}
	if o.fault != nil {
		m.Status, m.Record = nil, nil
	}
	return o.fault
}

func readRecord(o *object, t topic) *Record {
	o.require("stream", "seq", "site", "agent", "kind", "start")
	r := &Record{
		Site: t.site, Asset: t.name, Kind: t.kind, Agent: o.name("agent", maxName),
		Stream: o.name("stream", maxStream), Seq: o.count("seq", 1), Start: o.time("start"),
	}
	o.agree("site", t.site)
	o.agree("asset", t.name)
	o.agree("kind", t.kind)
	if r.Kind == record.KindEvent {
		switch o.text("name") {
		case record.DataLoss, record.StoreReset:
			r.Lost = readRange(o.fields["lost"], r)
		case record.RecordRejected:
			r.Rejected = readRange(o.fields["lost"], r)
		}
	}
	return r
}

// readRange returns nil for a range that makes no sense, such as one of records
// that were made after the event that tells of them. The event is still kept.
func readRange(text json.RawMessage, event *Record) *record.Range {
	var r record.Range
	if json.Unmarshal(text, &r) != nil || !fitName(r.Stream, maxStream) || r.From < 1 || r.From > r.To || r.To > maxSeq {
		return nil
	}
	if r.Stream == event.Stream && int64(r.To) >= event.Seq {
		return nil
	}
	return &r
}

func readStatus(o *object, t topic) *Status {
	o.agree("site", t.site)
	o.agree("agent", t.name)
	s := &Status{
		Site: t.site, Agent: t.name, Stream: o.name("stream", maxStream), Seq: o.count("seq", 0),
		Online: o.text("state") != "offline" && string(o.fields["online"]) != "false",
	}
	// An offline status does not say how much is waiting, so all may be.
	var store struct {
		Unsent uint64 `json:"unsent"`
	}
	if text := o.fields["store"]; text != nil && json.Unmarshal(text, &store) != nil {
		o.fault = cmp.Or(o.fault, faultf(BadField, "store.unsent is not a count"))
	}
	if s.Online && s.Stream != "" && store.Unsent <= uint64(s.Seq) {
		s.Sent, s.Drained = s.Seq-int64(store.Unsent), true
	}
	return s
}
