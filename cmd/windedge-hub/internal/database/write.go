package database

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"windedge/cmd/windedge-hub/internal/message"
)

const (
	incoming = `unnest($1::text[], $2::bigint[], $3::timestamptz[], $4::text[], $5::text[], $6::text[], $7::text[], $8::jsonb[])
		WITH ORDINALITY AS m (stream, seq, start, site, agent, asset, kind, record, n)`

	// held is the stored record with m's key. Only if it is not where an identical
	// one would be is each partition's index asked.
	held = `coalesce((SELECT record FROM records r WHERE (r.stream, r.seq, r.start) = (m.stream, m.seq, m.start)),
		(SELECT record FROM records r WHERE (r.stream, r.seq) = (m.stream, m.seq) LIMIT 1))`

	insertInto = `INSERT INTO records (stream, seq, start, site, agent, asset, kind, record) `
	columns    = ` stream, seq, start, site, agent, asset, kind, record `

	insertNew = insertInto + `SELECT` + columns + `FROM ` + incoming + ` ON CONFLICT DO NOTHING`

	// A record that has been deleted since it first came is taken again.
	insertDeleted = insertInto + `SELECT DISTINCT ON (stream, seq)` + columns + `FROM ` + incoming +
		` WHERE ` + held + ` IS NULL ORDER BY stream, seq, n`

	insertConflicts = `INSERT INTO conflicts AS c (stream, seq, digest, count, record)
		SELECT stream, seq, sha256(convert_to(record::text, 'UTF8')), count(*), record FROM ` + incoming + `
		WHERE record <> ` + held + ` GROUP BY stream, seq, record
		ON CONFLICT (stream, seq, digest) DO UPDATE SET count = c.count + excluded.count`

	selectReceived = `SELECT m.stream, m.seq FROM unnest($1::text[], $2::bigint[]) AS m (stream, seq)
		WHERE (SELECT received @> m.seq FROM streams s WHERE s.stream = m.stream)`
)

// Write commits messages, and returns how many were conflicts. One that the
// server will not take is set aside, and gets a Fault. After an error some may
// have been committed, and writing them again does no harm.
func (db *DB) Write(ctx context.Context, messages []message.Message) (conflicts int, err error) {
	conflicts, err = db.write(ctx, messages)
	if !hasCode(err, "22", "54", "0A") { // bad data, a limit, or an escape that the encoding lacks
		return conflicts, err
	}
	if len(messages) == 1 {
		refusal, _ := errors.AsType[*pgconn.PgError](err)
		m := messages[0]
		m.Record, m.Status, m.Fault = nil, nil, &message.Fault{Reason: message.Refused, Detail: refusal.Message + ". " + refusal.Detail}
		if _, err = db.write(ctx, []message.Message{m}); err == nil {
			messages[0] = m
		}
		return 0, err
	}
	half := len(messages) / 2
	if conflicts, err = db.Write(ctx, messages[:half]); err != nil {
		return 0, err
	}
	more, err := db.Write(ctx, messages[half:])
	return conflicts + more, err
}

type key struct {
	stream string
	seq    int64
}

// write locks the streams' rows, and only then looks at what they have received:
// so of two hubs with the same record, the second finds it there.
func (db *DB) write(ctx context.Context, messages []message.Message) (conflicts int, err error) {
	var all recordRows
	news := ledger{}
	for _, m := range messages {
		news.note(m)
		if m.Record != nil {
			all.add(m)
		}
	}
	here := map[key]bool{}
	err = db.transact(ctx, func(b *pgx.Batch) {
		// Plans are kept, and one made for a new month's small partition must suit it when large.
		b.Queue("SET LOCAL enable_seqscan = off")
		news.queueLock(b)
		b.Queue(selectReceived, all.streams, all.seqs).Query(func(rows pgx.Rows) error {
			var k key
			_, err := pgx.ForEachRow(rows, []any{&k.stream, &k.seq}, func() error { here[k] = true; return nil })
			return err
		})
	}, func(b *pgx.Batch) {
		var fresh, repeated recordRows
		for _, m := range messages {
			if m.Record == nil {
				continue
			}
			if k := (key{m.Record.Stream, m.Record.Seq}); here[k] {
				repeated.add(m)
				news[k.stream].repeats++
			} else {
				fresh.add(m)
				here[k] = true
			}
		}
		fresh.queue(b, insertNew, nil)
		repeated.queue(b, insertDeleted, nil)
		repeated.queue(b, insertConflicts, func(tag pgconn.CommandTag) error {
			conflicts = int(tag.RowsAffected())
			return nil
		})
		news.queueUpdate(b)
		queueStatuses(b, messages)
		queueSetAside(b, messages)
	})
	return conflicts, err
}

// recordRows are records by column.
type recordRows struct {
	streams, sites, agents, assets, kinds []string
	seqs                                  []int64
	starts                                []time.Time
	records                               [][]byte
}

func (c *recordRows) add(m message.Message) {
	r := m.Record
	c.streams, c.seqs, c.starts = append(c.streams, r.Stream), append(c.seqs, r.Seq), append(c.starts, r.Start)
	c.sites, c.agents = append(c.sites, r.Site), append(c.agents, r.Agent)
	c.assets, c.kinds, c.records = append(c.assets, r.Asset), append(c.kinds, r.Kind), append(c.records, m.Payload)
}

func (c *recordRows) queue(b *pgx.Batch, statement string, done func(pgconn.CommandTag) error) {
	if len(c.seqs) == 0 {
		return
	}
	q := b.Queue(statement, c.streams, c.seqs, c.starts, c.sites, c.agents, c.assets, c.kinds, c.records)
	if done != nil {
		q.Exec(done)
	}
}
