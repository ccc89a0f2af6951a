// Package uplink publishes the store's records over MQTT, in order, and counts
// a record as sent only once the broker has acknowledged it.
package uplink

// Options are the keys of [mqtt].
type Options struct {
	Broker string `toml:"broker"`
}

// DefaultOptions returns the options of a configuration that sets none.
func DefaultOptions() Options { return Options{} }
