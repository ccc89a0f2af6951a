package database

import (
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"windedge/cmd/windedge-hub/internal/message"
	"windedge/compute/record"
)

const (
	// The update that never happens still locks the row. The order prevents deadlocks.
	lockStreams = `INSERT INTO streams (stream, site, agent)
		SELECT * FROM unnest($1::text[], $2::text[], $3::text[]) ORDER BY 1
		ON CONFLICT (stream) DO UPDATE SET site = excluded.site WHERE false`

	// The rows exist by now. An UPDATE would join, and a plan made while the table
	// was small would then scan all of it for every batch. A stream follows an
	// agent that is renamed.
	updateStreams = `INSERT INTO streams AS s (stream, site, agent, last_seq, sent_seq, repeats, received, reported_lost, rejected)
		SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::bigint[], $5::bigint[], $6::bigint[],
		                     $7::text[]::int8multirange[], $8::text[]::int8multirange[], $9::text[]::int8multirange[])
		ON CONFLICT (stream) DO UPDATE SET
			site          = CASE WHEN excluded.last_seq > s.last_seq THEN excluded.site ELSE s.site END,
			agent         = CASE WHEN excluded.last_seq > s.last_seq THEN excluded.agent ELSE s.agent END,
			last_seq      = greatest(s.last_seq, excluded.last_seq),
			sent_seq      = greatest(s.sent_seq, excluded.sent_seq),
			received      = s.received + excluded.received,
			reported_lost = s.reported_lost + excluded.reported_lost,
			rejected      = s.rejected + excluded.rejected,
			repeats       = s.repeats + excluded.repeats,
			heard_at      = CASE WHEN isempty(excluded.received) THEN s.heard_at ELSE now() END,
			mended_at     = CASE WHEN s.missing && excluded.received THEN now() ELSE s.mended_at END`

	upsertAgents = `INSERT INTO agents AS a (site, agent, topic, online, stream, drained, status)
		SELECT DISTINCT ON (site, agent) site, agent, topic, online, nullif(stream, ''), drained, status
		FROM unnest($1::text[], $2::text[], $3::text[], $4::boolean[], $5::text[], $6::boolean[], $7::jsonb[])
			WITH ORDINALITY AS m (site, agent, topic, online, stream, drained, status, n)
		ORDER BY site, agent, n DESC
		ON CONFLICT (site, agent) DO UPDATE SET topic = excluded.topic, online = excluded.online,
			stream = coalesce(excluded.stream, a.stream), drained = excluded.drained, seen_at = now(), status = excluded.status`
)

// A ledger is what a batch says about each stream.
type ledger map[string]*entry

type entry struct {
	site, agent              string
	last, sent, repeats      int64
	received, lost, rejected []record.Range
}

// note relies on an agent's sending in order: a record shows that none before it
// is still in the backlog, and so does the news that one is gone.
func (l ledger) note(m message.Message) {
	if s := m.Status; s != nil && s.Stream != "" {
		l.reach(s.Stream, s.Site, s.Agent, s.Seq, s.Sent)
	}
	r := m.Record
	if r == nil {
		return
	}
	e := l.reach(r.Stream, r.Site, r.Agent, r.Seq, r.Seq)
	e.received = append(e.received, record.Range{From: uint64(r.Seq), To: uint64(r.Seq)})
	if p := r.Lost; p != nil {
		e = l.reach(p.Stream, r.Site, r.Agent, int64(p.To), int64(p.To))
		e.lost = append(e.lost, *p)
	}
	if p := r.Rejected; p != nil {
		e = l.reach(p.Stream, r.Site, r.Agent, int64(p.To), int64(p.To))
		e.rejected = append(e.rejected, *p)
	}
}

func (l ledger) reach(stream, site, agent string, last, sent int64) *entry {
	e := l[stream]
	if e == nil {
		e = &entry{last: -1}
		l[stream] = e
	}
	if last > e.last {
		e.site, e.agent, e.last = site, agent, last
	}
	e.sent = max(e.sent, sent)
	return e
}

func (l ledger) queueLock(b *pgx.Batch) {
	var streams, sites, agents []string
	for stream, e := range l {
		streams, sites, agents = append(streams, stream), append(sites, e.site), append(agents, e.agent)
	}
	b.Queue(lockStreams, streams, sites, agents)
}

func (l ledger) queueUpdate(b *pgx.Batch) {
	var streams, sites, agents, received, lost, rejected []string
	var last, sent, repeats []int64
	for stream, e := range l {
		streams, sites, agents = append(streams, stream), append(sites, e.site), append(agents, e.agent)
		last, sent, repeats = append(last, e.last), append(sent, e.sent), append(repeats, e.repeats)
		received = append(received, multirange(e.received))
		lost, rejected = append(lost, multirange(e.lost)), append(rejected, multirange(e.rejected))
	}
	b.Queue(updateStreams, streams, sites, agents, last, sent, repeats, received, lost, rejected)
}

// multirange returns ranges as the text of an int8multirange.
func multirange(ranges []record.Range) string {
	parts := make([]string, len(ranges))
	for i, r := range ranges {
		parts[i] = fmt.Sprintf("[%d,%d]", r.From, r.To)
	}
	return "{" + strings.Join(parts, ",") + "}"
}

func queueStatuses(b *pgx.Batch, messages []message.Message) {
	var sites, agents, topics, streams []string
	var online, drained []bool
	var statuses [][]byte
	for _, m := range messages {
		if s := m.Status; s != nil {
			sites, agents, topics = append(sites, s.Site), append(agents, s.Agent), append(topics, m.Topic)
			online, streams, drained = append(online, s.Online), append(streams, s.Stream), append(drained, s.Drained)
			statuses = append(statuses, m.Payload)
		}
	}
	if len(statuses) > 0 {
		b.Queue(upsertAgents, sites, agents, topics, online, streams, drained, statuses)
	}
}
