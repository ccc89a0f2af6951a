package hub

import (
	"context"
	"encoding/json"
	"slices"

	"windedge/cmd/windedge-hub/internal/broker"
	"windedge/cmd/windedge-hub/internal/database"
	"windedge/cmd/windedge-hub/internal/message"
	"windedge/compute/record"
)

// flood is how many messages without a pause suggest that the broker's queue,
// 1,000 in Mosquitto, may have overflowed.
const flood = 500

// A mender is the part of asking for records that need not outlast the process.
type mender struct {
	link    *broker.Link // on which markers were asked for
	markers markers
	stale   bool // the broker may have dropped statuses
	run     int  // live messages since the last pause
	lastRun int  // run, at the tick before
}

// doubt is called when the broker may have dropped anything.
func (m *mender) doubt() { m.markers, m.stale = markers{}, true }

// ask publishes the requests that are due.
func (h *hub) ask(ctx context.Context) error {
	link := h.session.Link()
	if link != h.link {
		h.link = link
		h.doubt()
	}
	if link == nil {
		return nil
	}
	// A full queue drops the retained statuses too, which tell of streams' ends.
	// So they are fetched again once things have calmed down.
	if h.run-h.lastRun < flood/5 {
		if h.stale || h.run >= flood {
			link.Refresh()
		}
		h.stale, h.run = false, 0
	}
	h.lastRun = h.run

	rounds, err := h.db.Due(ctx, h.cfg.Sites, h.cfg.ResendAfter)
	for _, r := range rounds {
		if n := h.missing.add(1); n > 0 {
			h.log.Info("asking for missing records; see the view gaps", "rounds", n,
				"site", r.Site, "agent", r.Agent, "stream", r.Stream, "from", r.Requests[0].From)
		}
		topic := message.ResendTopic(r.StatusTopic, r.Site, r.Agent, h.cfg.MQTT.EscapeSpaces)
		for _, request := range h.markers.mark(r) {
			payload, _ := json.Marshal(request) // text and integers cannot fail
			link.Publish(topic, payload)
		}
	}
	return err
}

// hear looks through a batch that has been committed for the ends of answers.
func (h *hub) hear(ctx context.Context, batch []message.Message) error {
	for _, m := range batch {
		for _, stream := range h.markers.hear(m) {
			if h.session.Link() != h.link {
				continue // part of the answer may have gone with the link
			}
			lost, err := h.db.Answered(ctx, stream, h.cfg.ResendAfter)
			if err != nil {
				return err
			}
			if lost > 0 {
				h.log.Warn("records are lost: the agent answers without them",
					"site", m.Record.Site, "agent", m.Record.Agent, "stream", stream, "count", lost)
			}
		}
	}
	return nil
}

// An agent says nothing of records that it no longer has, but it serves requests
// in order. So a round that is repeated ends with a request for a record that is
// here already, the marker: when that arrives, the agent has sent all it can.
type marker struct {
	seq     uint64
	streams []string // whose rounds it ends

	// heard is set once the request has come back from the broker. Before that,
	// the record may be its first delivery, which another hub was quicker to store.
	heard bool
}

// markers are those that are awaited, by their stream.
type markers map[string]*marker

// mark returns a round's requests, with a marker if it needs one.
func (ms markers) mark(r database.Round) []record.Range {
	if r.Earlier == 0 || r.Newest.To == 0 {
		return r.Requests
	}
	m := ms[r.Newest.Stream]
	if m == nil {
		m = new(marker)
		ms[r.Newest.Stream] = m
	}
	if m.seq, m.heard = r.Newest.To, false; !slices.Contains(m.streams, r.Stream) {
		m.streams = append(m.streams, r.Stream)
	}
	return append(r.Requests, r.Newest)
}

// hear returns the streams whose rounds a message ends.
func (ms markers) hear(in message.Message) []string {
	if r := in.Request; r != nil {
		if m := ms[r.Stream]; m != nil && r.From == m.seq && r.To == m.seq {
			m.heard = true
		}
	}
	if r := in.Record; r != nil {
		if m := ms[r.Stream]; m != nil && m.heard && uint64(r.Seq) == m.seq {
			delete(ms, r.Stream)
			return m.streams
		}
	}
	return nil
}
