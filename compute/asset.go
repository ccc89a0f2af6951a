package compute

import (
	"cmp"

	"windedge/compute/baseline"
	"windedge/compute/power"
)

// An AssetKind says what an asset is.
type AssetKind string

// The kinds of asset.
const (
	Turbine AssetKind = "turbine"
	Mast    AssetKind = "mast"
	Meter   AssetKind = "meter" // a substation's meter: statistics, and no turbine's flags
)

// An Asset is something that has signals and gets a summary each window.
// A figure that is not known is zero.
type Asset struct {
	ID    string
	Kind  AssetKind
	Names []string // all that it goes by, if more than one: learned state may know it by any

	Elevation float64   // m above sea level, of the ground
	Position  *Position // nil when not known

	// Turbines.
	RatedPower    float64 // kW
	RotorDiameter float64 // m
	HubHeight     float64 // m
	CutIn         float64 // m/s; else the curve's, else 3
	Curve         *power.Curve
	CurveDensity  float64           // kg/m³ that the curve holds for; else 1.225
	DesignClass   string            // of turbulence: "A+", "A", "B" or "C"
	Baseline      *baseline.Turbine // from a file; else it is learned

	// What the values of the alarm and the status signal mean.
	Alarms, States map[float64]Code

	// Masts: each sensor's height in metres, by signal name.
	Heights map[string]float64
}

// defaultCutIn is in m/s, for a turbine with neither cut_in nor a curve.
const defaultCutIn = 3

// withDefaults fills in the figures that the curve or a convention gives.
func (a Asset) withDefaults() Asset {
	if a.Curve != nil {
		a.CutIn, a.RatedPower = cmp.Or(a.CutIn, a.Curve.CutIn()), cmp.Or(a.RatedPower, a.Curve.Peak())
	}
	a.CutIn, a.CurveDensity = cmp.Or(a.CutIn, defaultCutIn), cmp.Or(a.CurveDensity, power.StandardDensity)
	return a
}

// A Position is metres east and north of an origin that a site's assets share.
type Position struct {
	X, Y float64
}
