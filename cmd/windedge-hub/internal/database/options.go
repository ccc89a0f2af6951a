package database

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"windedge/collect/secret"
)

const defaultConnectTimeout = 10 * time.Second

// Options are the keys of [database].
type Options struct {
	URL secret.Text // or libpq's keyword=value form
	secret.Password
}

// Check reports each key that is wrong, or names a file that cannot be read.
func (o Options) Check(report func(key, problem string)) {
	o.Password.Check(report)
	o.Password.CheckAccess(report)
	if _, err := o.parse(); err != nil {
		report("url", err.Error())
	}
}

// parse does not pass on pgx's errors, which quote the URL and can miss a
// password that is not escaped as it should be.
func (o Options) parse() (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(string(o.URL))
	if file, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("a file that it names cannot be read: %w", file)
	}
	_, afterUser, _ := strings.Cut(string(o.URL), "://")
	if end := strings.IndexAny(afterUser, "/?#"); err != nil || strings.Contains(config.Host+config.Database, "@") ||
		end >= 0 && afterUser[end] != '/' && strings.Contains(afterUser[end:], "@") {
		return nil, errors.New(`not a database's URL; write it like "postgres://user@127.0.0.1:5432/windedge", with %XX for / ? # @ in a password`)
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = defaultConnectTimeout
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "windedge-hub"
	}
	config.RuntimeParams["client_encoding"] = "UTF8"
	return config, nil
}
