package database

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// The months that need a partition: this one, the next, and those since 2000
// that have records. Any other time comes from a wrong clock.
const selectMonths = `
	SELECT month AT TIME ZONE 'UTC'
	FROM date_trunc('month', now() AT TIME ZONE 'UTC') AS present,
	     generate_series('2000-01-01', present + interval '1 month', interval '1 month') AS month
	WHERE to_regclass(to_char(month, '"records_"YYYY_MM')) IS NULL
	  AND (month >= present OR (SELECT min(start) FROM records_other WHERE start >= month AT TIME ZONE 'UTC')
	                           < (month + interval '1 month') AT TIME ZONE 'UTC')
	ORDER BY month DESC LIMIT 12`

// Partition makes the monthly partitions that are needed. It gives way to a long
// query, such as a backup: records wait in the default partition until a later call.
func (db *DB) Partition(ctx context.Context) error {
	var months []time.Time
	err := db.transact(ctx, func(b *pgx.Batch) {
		b.Queue(selectMonths).Query(func(rows pgx.Rows) (err error) {
			months, err = pgx.CollectRows(rows, pgx.RowTo[time.Time])
			return err
		})
	}, func(b *pgx.Batch) {
		b.Queue("SET LOCAL lock_timeout = '500ms'")
		for _, month := range months {
			b.Queue("SELECT add_partition($1)", month)
		}
	})
	if hasCode(err, "55P03", "40P01") { // the lock's timeout, or a deadlock with a reader
		return nil
	}
	return err
}
