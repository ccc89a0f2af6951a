// Package modbus reads Modbus devices over TCP, a serial line, or RTU frames
// carried on TCP. It implements functions 1 to 4 and nothing that writes.
package modbus

import "time"

// Options are the Modbus keys of a [[source]].
type Options struct {
	Unit int `toml:"unit"`
}

// DefaultOptions returns the options of a source that sets none.
func DefaultOptions() Options { return Options{Unit: 1} }

// A Tag is the Modbus keys of one entry in [source.tags].
type Tag struct {
	Holding  *int   `toml:"holding"`
	Input    *int   `toml:"input"`
	Coil     *int   `toml:"coil"`
	Discrete *int   `toml:"discrete"`
	Type     string `toml:"type"`
	Order    string `toml:"order"`
}

// A Device is all that is needed to read one unit.
type Device struct {
	URL      string
	Interval time.Duration
	Timeout  time.Duration
	Options
	Tags []Tag
}
