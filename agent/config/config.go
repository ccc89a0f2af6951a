// Package config reads and checks the configuration file, with the layouts,
// power curves and register lists that it names.
package config

import (
	"fmt"
	"strings"
	"time"

	"windedge/agent/uplink"
	"windedge/agent/web/gate"
	"windedge/collect"
	"windedge/collect/modbus"
	"windedge/collect/opcua"
	"windedge/collect/replay"
	"windedge/compute"
	"windedge/compute/signal"
	"windedge/store"
)

// Config is a checked configuration, with defaults filled in, files read and
// paths made absolute.
type Config struct {
	Site    string
	Agent   string
	Compute compute.Settings
	Store   Store
	MQTT    uplink.Options // Broker is empty when there is no [mqtt]
	Assets  []compute.Asset
	Sources []Source
	Replay  replay.Options
	HTTP    gate.Options
	Farm    Farm

	// Aliases gives an asset's id by the other name that its layout gives it.
	Aliases map[string]string

	// Signals holds what [signals] says about a signal, for every asset.
	Signals map[string]Signal

	// Warnings are doubts that do not stop the agent.
	Warnings []Problem
}

// Store is the [store] section.
type Store struct {
	store.Options
	Checkpoint time.Duration `toml:"checkpoint"`
	Recorder   bool          `toml:"recorder"` // keep raw samples and captures
}

// A Source is one controller's tags for one asset. Exactly one of Modbus and
// OPCUA is set. Its tags, Signals and Scales are in the same order, and may
// be shared with other sources.
type Source struct {
	Asset    string
	URL      string // holds no password
	Interval time.Duration
	Signals  []signal.Spec
	Scales   []collect.Scale
	Modbus   *modbus.Device
	OPCUA    *opcua.Device
}

// A Signal changes the kind, range or modulus of a signal. It is an entry of
// [signals], and part of a tag.
type Signal struct {
	Kind signal.Kind `toml:"kind"`
	Min  *float64    `toml:"min"`
	Max  *float64    `toml:"max"`
	Wrap float64     `toml:"wrap"`
}

// Apply returns spec with whatever s sets.
func (s Signal) Apply(spec signal.Spec) signal.Spec {
	if s.Kind != "" {
		spec.Kind = s.Kind
	}
	if s.Min != nil {
		spec.Min = *s.Min
	}
	if s.Max != nil {
		spec.Max = *s.Max
	}
	if s.Wrap != 0 {
		spec.Wrap = s.Wrap
	}
	return spec
}

// A Problem is something wrong at one place in a file.
type Problem struct {
	File    string
	Line    int // 0 when it concerns the whole file
	Message string
}

func (p Problem) String() string {
	if p.Line == 0 {
		return fmt.Sprintf("%s: %s", p.File, p.Message)
	}
	return fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Message)
}

// Problems is the error for a wrong configuration: all that is wrong with it.
type Problems []Problem

func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}
