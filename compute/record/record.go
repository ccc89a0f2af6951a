// Package record defines what the agent publishes, and its JSON form.
// A value that cannot be known is nil, and is left out of the JSON.
package record

import (
	"bytes"
	"encoding/json"
	"strconv"
	"time"
)

// Schema is the version of the records' form.
const Schema = 1

// The kinds of record.
const (
	KindSummary = "summary"
	KindEvent   = "event"
	KindFarm    = "farm"
	KindReport  = "report"
)

// The states of an event.
const (
	Begin = "begin"
	End   = "end"
)

// Flags and event names. Stuck and OutOfRange are followed by a signal's name.
const (
	NoData          = "no_data"
	LowCoverage     = "low_coverage"
	FrozenLog       = "frozen_log"
	Stuck           = "stuck:"
	OutOfRange      = "out_of_range:"
	IcingSensor     = "icing_sensor"
	IcingBlade      = "icing_blade"
	IcingStop       = "icing_stop"
	IcingOver       = "icing_overproduction"
	Stopped         = "stopped"
	Alarm           = "alarm"
	Curtailed       = "curtailed"
	YawMisaligned   = "yaw_misaligned"
	Derated         = "derated"
	ClockStep       = "clock_step"
	ClockUnsynced   = "clock_unsynced"
	DataLoss        = "data_loss"
	Waked           = "waked"
	Underperforming = "underperforming"
	NorthShift      = "north_shift"
	AnemometerDrift = "anemometer_drift"
	StoreReset      = "store_reset"
	RecordRejected  = "record_rejected"
)

// A Record is one published JSON object. Kind says which of the embedded parts
// is set. Stream and Seq are empty until the record has been stored.
type Record struct {
	Schema  int       `json:"schema"`
	Kind    string    `json:"kind"`
	Site    string    `json:"site"`
	Agent   string    `json:"agent"`
	Stream  string    `json:"stream,omitempty"`
	Seq     uint64    `json:"seq,omitempty"`
	Asset   string    `json:"asset"` // the agent's name, for an event about the agent
	Start   time.Time `json:"start"`
	Seconds *float64  `json:"seconds,omitempty"` // nil when an event begins

	// LostKWh is potential less actual energy: of a turbine's summary, or of an
	// event at its end.
	LostKWh *float64 `json:"lost_kwh,omitempty"`

	*Summary
	*Event
	*Farm
	*Report

	Neighbours *Neighbours `json:"neighbours,omitempty"` // in a report
}

// A Summary describes one window of one asset.
type Summary struct {
	Signals  map[string]Statistics `json:"signals"`            // those with a good sample
	Rejected map[string]int        `json:"rejected,omitempty"` // samples left out, by signal

	TI            *float64 `json:"ti,omitempty"`
	AirDensity    *float64 `json:"air_density,omitempty"`    // kg/m³
	ExpectedPower *float64 `json:"expected_power,omitempty"` // kW
	EtaPower      *float64 `json:"eta_power,omitempty"`
	Shear         *float64 `json:"shear,omitempty"`
	Veer          *float64 `json:"veer,omitempty"` // °/m
	YawMoves      *int     `json:"yaw_moves,omitempty"`
	YawTravel     *float64 `json:"yaw_travel,omitempty"` // °

	Performance

	Flags []string `json:"flags"`
}

// Statistics describe one signal over one window, in the signal's unit.
type Statistics struct {
	Mean *float64 `json:"mean,omitempty"`
	Std  *float64 `json:"std,omitempty"`
	Min  *float64 `json:"min,omitempty"`
	Max  *float64 `json:"max,omitempty"`

	Last     *float64           `json:"last,omitempty"`     // states and counters
	Increase *float64           `json:"increase,omitempty"` // counters
	Seconds  map[string]float64 `json:"seconds,omitempty"`  // states: time in each value

	Count    int     `json:"count"`
	Coverage float64 `json:"coverage"`
}

// An Event says that a condition began or ended. Both records of one condition
// have the same Start.
type Event struct {
	Name  string `json:"name"`
	State string `json:"state"`

	Code      *float64 `json:"code,omitempty"`      // alarm: the first code seen
	Step      *float64 `json:"step,omitempty"`      // clock_step: seconds, negative backwards; north_shift: °
	Cause     string   `json:"cause,omitempty"`     // underperforming: what it looks like
	Lost      *Range   `json:"lost,omitempty"`      // the records that an event about the agent concerns
	Detail    string   `json:"detail,omitempty"`    // for people, not for scripts
	Truncated bool     `json:"truncated,omitempty"` // the data ended, not the condition
}

// A Range is the records From to To of a stream, both included.
type Range struct {
	Stream string `json:"stream"`
	From   uint64 `json:"from"`
	To     uint64 `json:"to"`
}

// Stamp returns a copy of a record's JSON, encoded without Stream and Seq, with
// those two put in. The store keeps records without them, as it assigns both.
// stream must need no escaping.
func Stamp(data []byte, stream string, seq uint64) []byte {
	// Inside a JSON string a quote is escaped, so this can only match the key.
	at := bytes.Index(data, []byte(`"asset":`))
	if at < 0 {
		return bytes.Clone(data)
	}
	out := make([]byte, 0, len(data)+len(stream)+40)
	out = append(out, data[:at]...)
	out = append(append(append(out, `"stream":"`...), stream...), `","seq":`...)
	out = append(strconv.AppendUint(out, seq, 10), ',')
	return append(out, data[at:]...)
}

// Parse reads a record's JSON. Fields that it does not know are ignored.
func Parse(data []byte) (Record, error) {
	var r Record
	err := json.Unmarshal(data, &r)
	return r, err
}
