package database

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"windedge/compute/record"
)

const (
	// maxRequests leaves room in an agent's queue of 64 for a second round.
	maxRequests = 30

	// maxBridge is how many records that are here a request may span, when there
	// are more gaps than requests.
	maxBridge = 4

	// maxMending limits the agents that resend at once, each at 100 records a
	// second by default, so that their answers do not overflow the broker's queue.
	maxMending = 20

	// answersToLose is how many answers in a row must bring nothing. One would
	// not do: the broker may have dropped the records again.
	answersToLose = 3
)

// In these statements $1 is the sites, or NULL for all. They pass over rows that
// another hub has locked.
const (
	ours    = ` ($1::text[] IS NULL OR s.site = ANY ($1)) `
	skip    = ` FOR UPDATE OF s SKIP LOCKED`
	backOff = ` least($2::interval * 2 ^ least(s.asks, 20), interval '15 minutes') `

	// The end of a stream is due once its agent has moved on to another.
	closeStreams = `UPDATE streams SET sent_seq = last_seq WHERE stream = ANY (ARRAY(
		SELECT s.stream FROM streams s JOIN agents a USING (site, agent)
		WHERE` + ours + `AND s.sent_seq < s.last_seq AND a.drained AND a.stream <> s.stream` + skip + `))`

	endAsking = `UPDATE streams SET ask_at = NULL, asks = 0, asked = '{}', passed_over = '{}', answers = 0
		WHERE stream = ANY (ARRAY(SELECT stream FROM streams s
		WHERE` + ours + `AND ask_at IS NOT NULL AND (isempty(missing) OR asks > 0 AND NOT asked && missing)` + skip + `))`

	noticeGaps = `UPDATE streams SET ask_at = least(ask_at, now() + $2::interval), noticed = upper(missing)
		WHERE stream = ANY (ARRAY(SELECT stream FROM streams s
		WHERE` + ours + `AND NOT isempty(missing) AND (ask_at IS NULL OR upper(missing) > noticed)` + skip + `))`

	// An agent is asked unless its latest word was that it is offline, or an
	// answer is still coming in.
	selectDue = `SELECT s.stream, s.site, s.agent, coalesce(a.topic, ''), s.asks,
			ARRAY(SELECT lower(run) FROM unnest(s.missing) run LIMIT 10000),
			ARRAY(SELECT upper(run) - 1 FROM unnest(s.missing) run LIMIT 10000),
			coalesce(a.stream, s.stream),
			coalesce((SELECT upper(received) - 1 FROM streams WHERE stream = coalesce(a.stream, s.stream)), 0)
		FROM streams s LEFT JOIN agents a USING (site, agent)
		WHERE` + ours + `AND s.ask_at <= now() AND NOT isempty(s.missing)
			AND (a.online IS NOT FALSE OR s.heard_at > a.seen_at)
			AND (s.mended_at IS NULL OR s.mended_at + least(` + backOff + `, interval '1 minute') <= now())
		ORDER BY s.ask_at
		LIMIT greatest(0, $3 - (SELECT count(*) FROM streams s WHERE` + ours + `AND NOT isempty(missing) AND mended_at > now() - interval '1 second'))` + skip

	noteAsked = `UPDATE streams s SET asks = asks + 1, asked = missing * $3::text::int8multirange, asked_at = now(),
		ask_at = now() + least(2 *` + backOff + `, interval '15 minutes') WHERE stream = $1`

	// A round is answered once, however many hubs hear it.
	noteAnswer = `UPDATE streams SET
			answers     = CASE WHEN mended_at >= asked_at THEN 0 WHEN passed_over && (asked * missing) THEN answers + 1 ELSE 1 END,
			passed_over = CASE WHEN mended_at >= asked_at THEN '{}' WHEN passed_over && (asked * missing) THEN passed_over * asked * missing
			                   ELSE asked * missing END,
			asks        = least(asks, 3),
			asked_at    = NULL,
			ask_at      = least(ask_at, now() + 8 * $2::interval)
		WHERE stream = $1 AND asks > 0 AND asked_at IS NOT NULL`

	noteLost = `WITH lost AS (SELECT passed_over FROM streams WHERE stream = $1 AND answers >= $2)
		UPDATE streams SET not_resent = not_resent + lost.passed_over, passed_over = '{}', answers = 0 FROM lost WHERE stream = $1
		RETURNING (SELECT coalesce(sum(upper(run) - lower(run)), 0)::bigint FROM unnest(lost.passed_over) run)`
)

// A Round is the requests to make of one agent for one stream.
type Round struct {
	Stream, Site, Agent string
	StatusTopic         string // "" if no status has been seen
	Earlier             int    // rounds that have not closed these gaps
	Requests            []record.Range

	// Newest is the agent's latest record that is here, and so the one that it
	// is surest to hold. To is 0 if there is none.
	Newest record.Range
}

// Due returns the rounds that are to be asked now, and books them as asked. A
// gap is first due after wait, which then doubles. No sites means all.
func (db *DB) Due(ctx context.Context, sites []string, wait time.Duration) (rounds []Round, err error) {
	if len(sites) == 0 {
		sites = nil
	}
	err = db.transact(ctx, func(b *pgx.Batch) {
		b.Queue(closeStreams, sites)
		b.Queue(endAsking, sites)
		b.Queue(noticeGaps, sites, wait)
		b.Queue(selectDue, sites, wait, maxMending).Query(func(rows pgx.Rows) (err error) {
			rounds, err = pgx.CollectRows(rows, scanRound)
			return err
		})
	}, func(b *pgx.Batch) {
		for _, r := range rounds {
			b.Queue(noteAsked, r.Stream, wait, multirange(r.Requests))
		}
	})
	if err != nil {
		return nil, err
	}
	return rounds, nil
}

func scanRound(row pgx.CollectableRow) (r Round, err error) {
	var from, to []uint64
	err = row.Scan(&r.Stream, &r.Site, &r.Agent, &r.StatusTopic, &r.Earlier, &from, &to, &r.Newest.Stream, &r.Newest.To)
	if err != nil {
		return r, err
	}
	r.Newest.From = r.Newest.To
	gaps := make([]record.Range, len(from))
	for i := range gaps {
		gaps[i] = record.Range{Stream: r.Stream, From: from[i], To: to[i]}
	}
	r.Requests = cover(gaps)
	return r, nil
}

// cover returns the requests for the first of gaps, which are in order.
func cover(gaps []record.Range) (requests []record.Range) {
	if len(gaps) <= maxRequests {
		return gaps
	}
	for _, gap := range gaps {
		switch n := len(requests); {
		case n > 0 && gap.From-requests[n-1].To-1 <= maxBridge:
			requests[n-1].To = gap.To
		case n == maxRequests:
			return requests
		default:
			requests = append(requests, gap)
		}
	}
	return requests
}

// Answered notes that the agent has sent all that it holds of a stream's latest
// round. It returns how many records are lost as a result.
func (db *DB) Answered(ctx context.Context, stream string, wait time.Duration) (lost int64, err error) {
	err = db.transact(ctx, func(b *pgx.Batch) {
		b.Queue(noteAnswer, stream, wait)
	}, func(b *pgx.Batch) {
		b.Queue(noteLost, stream, answersToLose).Query(func(rows pgx.Rows) error {
			_, err := pgx.ForEachRow(rows, []any{&lost}, func() error { return nil })
			return err
		})
	})
	return lost, err
}
