package database

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
)

const selectTotals = `
	SELECT site, agent, CASE a.online WHEN true THEN 'online' WHEN false THEN 'offline' ELSE 'unknown' END, s.heard_at,
	       coalesce(s.received, 0)::float8, coalesce(g.backlog, 0)::float8, coalesce(g.missing, 0)::float8,
	       coalesce(g.lost, 0)::float8, coalesce(g.rejected, 0)::float8, coalesce(s.repeats, 0)::float8, coalesce(c.conflicts, 0)::float8
	FROM agents a
	FULL JOIN (SELECT site, agent, max(heard_at) AS heard_at, sum(repeats) AS repeats,
	                  sum((SELECT sum(upper(run) - lower(run)) FROM unnest(received) run)) AS received
	           FROM streams GROUP BY site, agent) s USING (site, agent)
	LEFT JOIN (SELECT site, agent,
	                  sum(records) FILTER (WHERE state = 'backlog') AS backlog, sum(records) FILTER (WHERE state = 'missing') AS missing,
	                  sum(records) FILTER (WHERE state = 'lost') AS lost, sum(records) FILTER (WHERE state = 'rejected') AS rejected
	           FROM gaps GROUP BY site, agent) g USING (site, agent)
	LEFT JOIN (SELECT site, agent, count(*) AS conflicts FROM conflicts JOIN streams USING (stream) GROUP BY site, agent) c USING (site, agent)
	WHERE $1::text[] IS NULL OR site = ANY ($1)
	ORDER BY site, agent`

// Status is what the database has of each agent, and what was set aside.
type Status struct {
	Schema   int              `json:"schema"`
	Agents   []Totals         `json:"agents"`
	SetAside map[string]int64 `json:"set_aside"` // by reason, for all sites
}

// Totals count an agent's records. They are floats because wild seqs in a few
// streams would overflow a sum.
type Totals struct {
	Site    string     `json:"site"`
	Agent   string     `json:"agent"`
	State   string     `json:"state"`
	HeardAt *time.Time `json:"heard_at,omitempty"`

	Received  float64 `json:"received"`
	Backlog   float64 `json:"backlog"`
	Missing   float64 `json:"missing"`
	Lost      float64 `json:"lost"`
	Rejected  float64 `json:"rejected"`
	Repeats   float64 `json:"repeats"`
	Conflicts float64 `json:"conflicts"`
}

// Status reads the ledger for some sites, or with none for all.
func (db *DB) Status(ctx context.Context, sites []string) (s Status, err error) {
	if s.Schema, err = db.version(ctx); err != nil {
		return s, err
	} else if s.Schema == 0 {
		return s, errors.New("no hub has used this database yet; start one, or run windedge-hub migrate")
	}
	if len(sites) == 0 {
		sites = nil
	}
	s.SetAside = map[string]int64{}
	err = db.transact(ctx, func(*pgx.Batch) {}, func(b *pgx.Batch) {
		b.Queue(selectTotals, sites).Query(func(rows pgx.Rows) (err error) {
			s.Agents, err = pgx.CollectRows(rows, pgx.RowToStructByPos[Totals])
			return err
		})
		b.Queue("SELECT reason, count FROM set_aside_counts").Query(func(rows pgx.Rows) error {
			var reason string
			var count int64
			_, err := pgx.ForEachRow(rows, []any{&reason, &count}, func() error { s.SetAside[reason] = count; return nil })
			return err
		})
	})
	return s, err
}
