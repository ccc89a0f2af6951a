package record

// FarmAsset stands for the asset in a farm record.
const FarmAsset = "farm"

// The states of a turbine in a farm record, beside Learning and Underperforming.
const OK = "ok"

// What underperformance looks like.
const (
	CauseDegradation = "degradation" // a share lost at every wind speed
	CauseCap         = "cap"         // a level that power does not pass
)

// A Farm describes one window of all the turbines together.
type Farm struct {
	// The virtual met mast, with the spread of the turbines behind it.
	WindSpeed      *float64 `json:"wind_speed,omitempty"`
	WindSpeedU     *float64 `json:"wind_speed_u,omitempty"`
	WindDirection  *float64 `json:"wind_direction,omitempty"`
	WindDirectionU *float64 `json:"wind_direction_u,omitempty"`

	Efficiency     *float64 `json:"efficiency,omitempty"`      // mean power over the best turbine's
	ElectricalLoss *float64 `json:"electrical_loss,omitempty"` // kW, the turbines less the meter

	Method   string                 `json:"method"` // what turbines are compared by
	Turbines map[string]FarmTurbine `json:"turbines"`
	Missing  []string               `json:"missing,omitempty"` // whose summaries did not come in time
}

// A Verdict is how a turbine compares with its neighbours of late.
type Verdict struct {
	Eta   *float64 `json:"eta,omitempty"` // %, negative for a loss
	U     *float64 `json:"u,omitempty"`   // its standard uncertainty, in points
	N     int      `json:"n"`             // windows behind it
	State string   `json:"state"`         // Learning, OK or Underperforming
	Cause string   `json:"cause,omitempty"`
}

// A FarmTurbine is one turbine's part of a farm record.
type FarmTurbine struct {
	Verdict
	Waked bool `json:"waked,omitempty"`

	// For a turbine that is not running freely.
	PotentialPower *float64 `json:"potential_power,omitempty"` // kW
	PotentialFrom  string   `json:"potential_from,omitempty"`

	// For one whose anemometer cannot be trusted.
	FilledWindSpeed *float64 `json:"filled_wind_speed,omitempty"`
	FilledFrom      string   `json:"filled_from,omitempty"` // an asset's id
}

// Neighbours is the part of a daily report that compares its turbine with the
// others, as things stood at the day's end. It is not a sum over the day.
type Neighbours struct {
	Verdict
	Method       string       `json:"method"`
	NorthOffset  *float64     `json:"north_offset,omitempty"`  // °, that the turbine's direction reads above the others'
	NorthAnchor  *float64     `json:"north_anchor,omitempty"`  // °, that theirs reads above true north, by the wakes
	WakedSectors [][2]float64 `json:"waked_sectors,omitempty"` // °, each clockwise from its first to its second
	Pairs        []Pair       `json:"pairs,omitempty"`
	Anemometers  []CrossCheck `json:"anemometers,omitempty"`
}

// A Pair is a turbine's η against one other, after Mittelmeier et al.
type Pair struct {
	Reference string  `json:"reference"`
	Eta       float64 `json:"eta"` // %
	U         float64 `json:"u"`
	N         int     `json:"n"`
}

// A CrossCheck compares a turbine's anemometer with another's.
type CrossCheck struct {
	Reference string  `json:"reference"`
	Slope     float64 `json:"slope"` // ours over theirs, over what the heights predict
	R2        float64 `json:"r2"`
	Trusted   bool    `json:"trusted"`
}
