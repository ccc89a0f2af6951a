// Package opcua reads variables from an OPC UA server.
package opcua

import "time"

// Options are the OPC UA keys of a [[source]].
type Options struct{}

// DefaultOptions returns the options of a source that sets none.
func DefaultOptions() Options { return Options{} }

// A Tag is the OPC UA keys of one entry in [source.tags].
type Tag struct {
	Node string `toml:"node"`
}

// A Device is all that is needed to read one server.
type Device struct {
	URL      string
	Interval time.Duration
	Timeout  time.Duration
	StateDir string // where the client certificate is kept
	Options
	Tags []Tag
}
