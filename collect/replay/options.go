// Package replay reads SCADA exports and logger files as samples in time order.
package replay

// Options are the keys of [replay].
type Options struct {
	Time      string            `toml:"time"`
	Asset     string            `toml:"asset"`
	Columns   map[string]string `toml:"columns"`
	Timezone  string            `toml:"timezone"`
	Stamp     string            `toml:"stamp"`
	DateOrder string            `toml:"date_order"`
}
