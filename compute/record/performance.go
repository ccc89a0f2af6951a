package record

// The categories of a turbine's window. It gets the first that fits.
const (
	CategoryFaultyLog        = "faulty_log"
	CategoryAlarm            = "alarm"
	CategoryCurtailment      = "curtailment"
	CategoryIcing            = "icing"
	CategoryDowntime         = "downtime"
	CategoryOtherOffline     = "other_offline"
	CategoryUnderperformance = "underperformance"
	CategoryNormal           = "normal"
)

// The states of a baseline.
const (
	Learning = "learning"
	Learned  = "learned"
)

// The operative states of a turbine, named after the information categories of
// IEC 61400-26-1.
const (
	FullPerformance         = "full_performance"
	PartialPerformance      = "partial_performance"
	TechnicalStandby        = "technical_standby"
	OutOfEnvironmentalSpec  = "out_of_environmental_specification"
	RequestedShutdown       = "requested_shutdown"
	OutOfElectricalSpec     = "out_of_electrical_specification"
	ScheduledMaintenance    = "scheduled_maintenance"
	PlannedCorrectiveAction = "planned_corrective_action"
	ForcedOutage            = "forced_outage"
	Suspended               = "suspended"
	ForceMajeure            = "force_majeure"
	InformationUnavailable  = "information_unavailable"
)

// OperativeStates returns them all.
func OperativeStates() []string {
	return []string{
		FullPerformance, PartialPerformance, TechnicalStandby, OutOfEnvironmentalSpec, RequestedShutdown, OutOfElectricalSpec,
		ScheduledMaintenance, PlannedCorrectiveAction, ForcedOutage, Suspended, ForceMajeure, InformationUnavailable,
	}
}

// Performance is the part of a summary that only a turbine has.
type Performance struct {
	// Valid says that the turbine was producing freely and was measured well, so
	// the window shows how it performs.
	Valid bool `json:"valid,omitempty"`

	// The wind speed at the curve's air density, in m/s: the mean itself without
	// a density, and nil if the anemometer is stuck or iced.
	NormalisedWind *float64 `json:"normalised_wind_speed,omitempty"`

	Baseline      string   `json:"baseline,omitempty"`       // Learning or Learned
	BaselinePower *float64 `json:"baseline_power,omitempty"` // kW, from the learned curve

	// Potential energy is EnergyKWh plus the record's LostKWh.
	Category      string   `json:"category,omitempty"`
	EnergyKWh     *float64 `json:"energy_kwh,omitempty"`
	PotentialFrom string   `json:"potential_from,omitempty"` // what a loss was measured against
	AlarmCode     *float64 `json:"alarm_code,omitempty"`     // the one held longest
	Operative     string   `json:"operative_state,omitempty"`

	DeratedSeconds *float64 `json:"derated_seconds,omitempty"`
	DeratedPower   *float64 `json:"derated_power,omitempty"` // kW, the plateau's level

	RampsUp    *int     `json:"ramps_up,omitempty"`
	RampsDown  *int     `json:"ramps_down,omitempty"`
	Stationary *float64 `json:"stationary,omitempty"` // share of the window

	// What the site's mast measured in the same window.
	MastShear *float64 `json:"mast_shear,omitempty"`
	MastVeer  *float64 `json:"mast_veer,omitempty"`
}
