// Package database keeps records in PostgreSQL, each once, and the ledger of
// those that are missing. deploy/sql has the schema.
package database

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"windedge/deploy/sql"
)

// patience is how long a transaction may take before the link is thought dead.
const patience = time.Minute

// ErrUnfit is returned for a database that this release must not write to.
var ErrUnfit = errors.New("the database cannot be used")

// A DB is one connection, for one goroutine. After an error, close it.
type DB struct {
	conn       *pgx.Conn
	migrations []string
}

// Open connects, and changes nothing.
func Open(ctx context.Context, o Options) (*DB, error) {
	config, err := o.parse()
	if err != nil {
		return nil, err
	}
	if o.Password.Given() {
		if config.Password, err = o.Password.Read(); err != nil {
			return nil, err
		}
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	db := &DB{conn: conn, migrations: sql.Migrations()}
	if err := db.prepare(ctx); err != nil {
		db.Close()
		return nil, err
	}
	return db, nil
}

func (db *DB) prepare(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var release int
	var encoding string
	// A hub that freezes must not keep its locks from the others. Compiling a
	// statement would take far longer than running it.
	err := db.conn.QueryRow(ctx, `
		SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding'),
		       set_config('idle_in_transaction_session_timeout', '30s', false),
		       set_config('default_transaction_isolation', 'read committed', false),
		       set_config('jit', 'off', false)`).Scan(&release, &encoding, nil, nil, nil)
	switch {
	case err != nil:
		return err
	case release < 14:
		return fmt.Errorf("%w: it is PostgreSQL %d, and 14 or later is needed", ErrUnfit, release)
	case encoding != "UTF8" && encoding != "SQL_ASCII":
		return fmt.Errorf("%w: its encoding is %s; create it with ENCODING 'UTF8'", ErrUnfit, encoding)
	}
	return nil
}

// Close ends the connection, and with it any transaction.
func (db *DB) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	db.conn.Close(ctx)
}

// transact runs a transaction in two round trips, as their time sets the hub's
// rate when the broker allows few messages in flight. read queues statements for
// the first, and write those that depend on their results.
func (db *DB) transact(ctx context.Context, read, write func(*pgx.Batch)) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	first := new(pgx.Batch)
	first.Queue("BEGIN")
	first.Queue("SELECT pg_advisory_xact_lock_shared($1)", schemaLock)
	first.Queue(selectVersion).QueryRow(db.checkVersion)
	read(first)
	err := db.conn.SendBatch(ctx, first).Close()
	if err == nil {
		second := new(pgx.Batch)
		write(second)
		second.Queue("COMMIT")
		err = db.conn.SendBatch(ctx, second).Close()
	}
	if err != nil && !db.conn.IsClosed() {
		if _, failed := db.conn.Exec(ctx, "ROLLBACK"); failed != nil {
			db.Close()
		}
	}
	return err
}

// hasCode reports whether the server gave an SQLSTATE with one of the prefixes.
func hasCode(err error, prefixes ...string) bool {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		for _, prefix := range prefixes {
			if strings.HasPrefix(e.Code, prefix) {
				return true
			}
		}
	}
	return false
}

// IsSetupFault reports whether an error will last until someone acts: a wrong
// password, no such database, a missing right, or a table's name that is taken.
func IsSetupFault(err error) bool { return hasCode(err, "28", "3D", "3F", "42") }
