// Package report describes a site over a period, from its records: each turbine's
// figures and curves, the masts, the farm, and findings ranked by lost energy.
package report

import (
	"time"

	"windedge/compute/ledger"
	"windedge/compute/record"
)

// A Selection is what to report on. A zero time leaves that end open, and no
// turbines means all. A window belongs to the period if it starts in it.
type Selection struct {
	From, To time.Time
	Turbines []string
}

// A Site is the whole report. A value that cannot be known is left out.
type Site struct {
	Schema int       `json:"schema"`
	Site   string    `json:"site"`
	From   time.Time `json:"from,omitzero"` // of the data in the period
	To     time.Time `json:"to,omitzero"`

	Turbines []Turbine       `json:"turbines"`
	Masts    []Mast          `json:"masts,omitempty"`
	Others   []Other         `json:"others,omitempty"`
	Farm     *Farm           `json:"farm,omitempty"`
	Taylor   []record.Taylor `json:"taylor,omitempty"` // of all turbines together
	Findings []Finding       `json:"findings"`         // of all assets, the greatest loss first
}

// A Turbine is one turbine's period.
type Turbine struct {
	ID         string   `json:"id"`
	RatedPower *float64 `json:"rated_power,omitempty"` // kW
	Baseline   string   `json:"baseline,omitempty"`    // learning or learned, at the period's end

	record.Figures
	ledger.Plots

	// As the period's last daily report gave them.
	Eta30Days  *record.Eta        `json:"eta_30d,omitempty"`
	EtaYear    *record.Eta        `json:"eta_year,omitempty"`
	Neighbours *record.Neighbours `json:"neighbours,omitempty"`

	Days   []Period `json:"days"`
	Months []Period `json:"months"`

	Events   Events    `json:"events"`
	Findings []Finding `json:"findings"`
}

// A Period is one day or month of a turbine.
type Period struct {
	Start      time.Time         `json:"start"`
	Production record.Production `json:"production"`
	Losses     []record.Loss     `json:"losses"`
	Eta        *record.Eta       `json:"eta,omitempty"`
}

// A Farm is what the period's farm records add up to.
type Farm struct {
	Windows           int      `json:"windows"`
	Efficiency        *float64 `json:"efficiency,omitempty"`          // the mean of the windows'
	ElectricalLossKWh *float64 `json:"electrical_loss_kwh,omitempty"` // the turbines less the meter
	MeteredSeconds    float64  `json:"metered_seconds,omitempty"`
}
