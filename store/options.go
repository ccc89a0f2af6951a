// Package store keeps records, raw samples, captures and a checkpoint in one
// bbolt file of bounded size. It knows bytes and sequence numbers, not wind.
package store

// Options are the store's keys of [store].
type Options struct {
	Dir     string `toml:"dir,path"`
	MaxSize int64  `toml:"max_size,size"`
}

// DefaultOptions returns the options of a configuration that sets none.
func DefaultOptions() Options {
	return Options{Dir: "/var/lib/windedge", MaxSize: 128_000_000}
}
