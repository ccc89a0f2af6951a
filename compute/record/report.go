package record

import "time"

// CategoryUnseen is the part of a report's period for which there is no summary.
const CategoryUnseen = "unseen"

// A Report is one turbine's day: figures to read, and the sums behind them.
type Report struct {
	Figures

	// Up to the day's end.
	Eta30Days *Eta `json:"eta_30d,omitempty"`
	EtaYear   *Eta `json:"eta_year,omitempty"`

	Sums *Sums `json:"sums,omitempty"`
}

// Figures describe one turbine over a period. Shares and η are ratios, not
// percentages. A part that the turbine's signals do not give is left out.
type Figures struct {
	Production   Production    `json:"production"`
	Losses       []Loss        `json:"losses,omitempty"` // by category
	AlarmLosses  []Loss        `json:"alarm_losses,omitempty"`
	FlagLosses   []Loss        `json:"flag_losses,omitempty"` // a window counts under each of its flags
	Stops        *Stops        `json:"stops,omitempty"`
	Availability *Availability `json:"availability,omitempty"`

	LocalEta *Eta     `json:"eta,omitempty"`
	Sectors  []Sector `json:"sectors,omitempty"`
	Classes  []Class  `json:"classes,omitempty"`

	Curve      *Curve      `json:"curve,omitempty"`
	Wind       *Wind       `json:"wind,omitempty"`
	Turbulence *Turbulence `json:"turbulence,omitempty"`
	Dynamics   *Dynamics   `json:"dynamics,omitempty"`

	Clouds    []Cloud    `json:"clouds,omitempty"` // by lost energy, most first
	Taylor    []Taylor   `json:"taylor,omitempty"`
	YawOffset *YawOffset `json:"yaw_offset,omitempty"`
}

// Production is a period's energy. Actual plus lost is potential.
type Production struct {
	From    time.Time `json:"from,omitzero"` // left out if the clock was not set
	To      time.Time `json:"to,omitzero"`
	Seconds float64   `json:"seconds"` // what the categories add up to

	ActualKWh      *float64 `json:"actual_kwh,omitempty"`
	LostKWh        *float64 `json:"lost_kwh,omitempty"`
	PotentialKWh   *float64 `json:"potential_kwh,omitempty"`
	Loss           *float64 `json:"loss,omitempty"`            // lost over potential
	CapacityFactor *float64 `json:"capacity_factor,omitempty"` // of the time in which power was measured

	ValidSeconds    float64 `json:"valid_seconds"`
	UnjudgedSeconds float64 `json:"unjudged_seconds"` // in which nothing says what was lost
}

// A Loss is the windows of one category, alarm code, flag or operative state.
type Loss struct {
	Name      string   `json:"name"`
	Seconds   float64  `json:"seconds"`
	ActualKWh *float64 `json:"actual_kwh,omitempty"`
	LostKWh   *float64 `json:"lost_kwh,omitempty"`
	Loss      *float64 `json:"loss,omitempty"` // over the whole period's potential

	// The part of the loss that calls for no repair: in storms, in light wind, on
	// standby or under planned work. For an alarm code, also ice and curtailment.
	ExcusedKWh float64 `json:"excused_kwh,omitempty"`
}

// Stops are the times that a turbine stood in wind.
type Stops struct {
	Count          int      `json:"count"` // that began in the period
	Seconds        float64  `json:"seconds"`
	MeanSeconds    *float64 `json:"mean_seconds,omitempty"`
	LongestSeconds *float64 `json:"longest_seconds,omitempty"` // from its true start
	MeanBetween    *float64 `json:"mean_seconds_between,omitempty"`
}

// Availability is the share in which a turbine was not out of service.
type Availability struct {
	Time   *float64 `json:"time,omitempty"`
	Energy *float64 `json:"energy,omitempty"`
	States []Loss   `json:"states"`
}

// Eta is Σ power over Σ expected power of valid windows, by what is expected.
type Eta struct {
	Warranted      *float64 `json:"warranted,omitempty"`
	PotentialPower *float64 `json:"potential_power,omitempty"`
	Baseline       *float64 `json:"baseline,omitempty"`
	Days           int      `json:"days,omitempty"` // with data, in a running η
}

// A Sector is 20° of wind direction.
type Sector struct {
	Direction    float64  `json:"direction"` // its middle
	TimeShare    float64  `json:"time_share"`
	EnergyShare  *float64 `json:"energy_share,omitempty"`
	WindSpeed    *float64 `json:"wind_speed,omitempty"`
	ValidSeconds float64  `json:"valid_seconds"`
	Eta          *float64 `json:"eta,omitempty"`      // against the warranted curve, or without one the baseline
	Relative     *float64 `json:"relative,omitempty"` // gain or loss against the other sectors at the same wind speeds
	Waked        bool     `json:"waked,omitempty"`
	Weak         bool     `json:"weak,omitempty"` // free, and worse than sector_limit
}

// A Class is the valid windows of one range of turbulence, shear or veer.
type Class struct {
	Name    string   `json:"name"` // such as ti_low
	Seconds float64  `json:"seconds"`
	Eta     *float64 `json:"eta,omitempty"` // as a sector's
}

// A Curve is the operational power curve.
type Curve struct {
	Bins      []CurveBin `json:"bins"`
	AreaRatio *float64   `json:"area_ratio,omitempty"` // to the warranted curve
	AEP       []AEP      `json:"aep,omitempty"`
}

// A CurveBin is 0.5 m/s of normalised wind speed. Powers are in kW.
type CurveBin struct {
	WindSpeed float64  `json:"wind_speed"`
	Power     float64  `json:"power"`
	Std       float64  `json:"std"`
	Count     int64    `json:"count"`
	Deviation *float64 `json:"deviation,omitempty"` // relative, from the warranted curve
}

// AEP is a year's energy in winds of a Rayleigh distribution, with no stops.
type AEP struct {
	MeanWind     float64  `json:"mean_wind"`
	MWh          float64  `json:"mwh"`
	WarrantedMWh *float64 `json:"warranted_mwh,omitempty"`
	Measured     float64  `json:"measured"` // the share that lies within the curve's bins
}

// Wind is the distribution of the windows' mean speed. The sectors are its rose.
type Wind struct {
	Mean     float64  `json:"mean"`
	WeibullA *float64 `json:"weibull_a,omitempty"` // m/s
	WeibullK *float64 `json:"weibull_k,omitempty"`
}

// Turbulence compares turbulence intensity with a design class.
type Turbulence struct {
	Mean        float64         `json:"mean"`
	DesignClass string          `json:"design_class,omitempty"`
	OverLimit   *float64        `json:"over_limit,omitempty"` // share of the time; the class allows a tenth
	Bins        []TurbulenceBin `json:"bins"`
}

// A TurbulenceBin is 1 m/s of wind speed.
type TurbulenceBin struct {
	WindSpeed      float64  `json:"wind_speed"`
	Count          int64    `json:"count"`
	Mean           float64  `json:"mean"`
	Representative float64  `json:"representative"` // the mean and 1.28 deviations
	Limit          *float64 `json:"limit,omitempty"`
}

// Dynamics is how restless the wind and the power were.
type Dynamics struct {
	RampsUp    *int64   `json:"ramps_up,omitempty"`
	RampsDown  *int64   `json:"ramps_down,omitempty"`
	Stationary *float64 `json:"stationary,omitempty"`
	AboveBand  *float64 `json:"above_band,omitempty"` // share of 10-minute spans over the band of Taylor's law
	BelowBand  *float64 `json:"below_band,omitempty"`
}

// A Cloud is a region of a state curve, with the figures of the Pen y Cymoedd study.
type Cloud struct {
	Name    string       `json:"name,omitempty"`
	Curve   string       `json:"curve"`
	Of      string       `json:"of"`              // samples or windows
	Level   *float64     `json:"level,omitempty"` // kW, of a plateau
	Polygon [][2]float64 `json:"polygon,omitempty"`

	Points      int64    `json:"points"`
	PointShare  float64  `json:"point_share"`
	EnergyKWh   float64  `json:"energy_kwh"`
	EnergyShare *float64 `json:"energy_share,omitempty"`
	LPP         *float64 `json:"lpp_kwh,omitempty"` // warranted less actual energy
	LPPT        *float64 `json:"lppt,omitempty"`    // over all energy
	LPPC        *float64 `json:"lppc,omitempty"`    // over the cloud's
}

// Taylor is a fit of σ = C0 · mean^λ to power, both over rated power.
type Taylor struct {
	Class   string  `json:"class"`   // all, or a class's name
	Seconds float64 `json:"seconds"` // the time scale
	Count   int64   `json:"count"`
	Lambda  float64 `json:"lambda"`
	C0      float64 `json:"c0"`
	R2      float64 `json:"r2"`
	Band    float64 `json:"band"` // σ is ordinary within this factor of the fit
}

// A YawOffset is the vane angle at which power peaks, less the mean vane angle.
type YawOffset struct {
	Degrees    float64 `json:"degrees"`
	Low        float64 `json:"low"` // the 95 % interval
	High       float64 `json:"high"`
	Exponent   float64 `json:"exponent"`
	Hours      float64 `json:"hours"`
	Against    string  `json:"against"` // neighbours or anemometer
	Indicative bool    `json:"indicative,omitempty"`
	Caveat     string  `json:"caveat"`
}
