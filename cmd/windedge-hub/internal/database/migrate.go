package database

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// schemaLock is the key of an advisory lock, "windedge" in ASCII. A migration
// holds it alone, and every other transaction shares it.
const schemaLock int64 = 0x77696e6465646765

const selectVersion = "SELECT coalesce(max(version), 0) FROM schema_versions"

// Migrate brings the schema to this release's version, in one transaction. It
// returns the versions before and after, and ErrUnfit for a newer schema.
func (db *DB) Migrate(ctx context.Context) (from, to int, err error) {
	to = len(db.migrations)
	err = pgx.BeginFunc(ctx, db.conn, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "SELECT pg_advisory_xact_lock($1)", schemaLock); err != nil {
			return err
		}
		if from, err = db.version(ctx); err != nil {
			return err
		}
		if from > to {
			return db.newer(from)
		}
		scripts := db.migrations[from:]
		if from == 0 {
			_, err = tx.Exec(ctx, `CREATE TABLE IF NOT EXISTS schema_versions (
				version integer PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now())`)
		}
		for i := 0; i < len(scripts) && err == nil; i++ {
			if _, err = tx.Exec(ctx, scripts[i]); err == nil {
				_, err = tx.Exec(ctx, "INSERT INTO schema_versions (version) VALUES ($1)", from+i+1)
			}
		}
		if hasCode(err, "42P07") {
			err = fmt.Errorf("%w (give the hub a database or a schema of its own)", err)
		}
		if err != nil {
			return fmt.Errorf("migrate the schema from version %d to %d: %w", from, to, err)
		}
		return nil
	})
	return from, to, err
}

// version returns 0 for a database that no hub has used.
func (db *DB) version(ctx context.Context) (version int, err error) {
	// Unlike to_regclass, this sees a table that was made while the lock was awaited.
	const find = "SELECT EXISTS (SELECT FROM pg_class WHERE relname = 'schema_versions' AND pg_table_is_visible(oid))"
	var exists bool
	if err = db.conn.QueryRow(ctx, find).Scan(&exists); exists {
		err = db.conn.QueryRow(ctx, selectVersion).Scan(&version)
	}
	return version, err
}

// checkVersion stops a hub once another has migrated the schema beyond it.
func (db *DB) checkVersion(row pgx.Row) error {
	var version int
	if err := row.Scan(&version); err != nil || version <= len(db.migrations) {
		return err
	}
	return db.newer(version)
}

func (db *DB) newer(version int) error {
	return fmt.Errorf("%w: its schema has version %d, which is newer than this windedge-hub's %d; upgrade the hub",
		ErrUnfit, version, len(db.migrations))
}
