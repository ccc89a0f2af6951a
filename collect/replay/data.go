package replay

import (
	"context"
	"errors"
	"time"
)

// A Site is what the configuration knows that helps to read files.
type Site struct {
	Window  time.Duration
	Assets  []string
	Aliases map[string]string // an asset's id by its other name
	Signals []string          // beyond the standard ones
}

// A Feed is a group of one asset's signals that arrive together.
type Feed struct {
	Asset       string
	Signals     []string
	Interval    time.Duration
	Statistics  bool
	First, Last time.Time
}

// A Row is a feed's values at one time.
type Row struct {
	Values, Std, Min, Max []float64
}

// A SettingError can be cured by a key of [replay].
type SettingError struct{ error }

// Data is a set of files that have been surveyed.
type Data struct{}

// Open surveys files.
func Open(ctx context.Context, files []string, o Options, site Site, progress func(done, total int64)) (*Data, error) {
	return nil, errors.New("reading files is not built yet")
}

// Feeds returns what the files hold.
func (d *Data) Feeds() []Feed { return nil }

// Each passes on every row, in order of time.
func (d *Data) Each(ctx context.Context, each func(feed int, t time.Time, r Row) error) error {
	return nil
}

// Report says what was read and what was left out.
func (d *Data) Report() string { return "" }

// Close removes what was spooled.
func (d *Data) Close() error { return nil }
