package baseline

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"windedge/compute/farm"
)

const (
	format  = "windedge-baseline"
	version = 1
)

// A File is the baselines of a site.
type File struct {
	Turbines map[string]*Turbine `json:"turbines"`
	Farm     *farm.Baseline      `json:"farm,omitempty"`
}

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// Bytes returns the file as it is stored.
func (f *File) Bytes() ([]byte, error) {
	data, err := json.MarshalIndent(struct {
		header
		*File
	}{header{format, version}, f}, "", " ")
	return append(data, '\n'), err
}

// Parse reads and checks a stored file.
func Parse(data []byte) (*File, error) {
	var h header
	if err := json.Unmarshal(data, &h); err != nil {
		return nil, fmt.Errorf("not a file that `windedge learn` wrote, or cut short: %w", err)
	}
	if h.Format != format || h.Version < 1 {
		return nil, errors.New("not a file that `windedge learn` wrote")
	}
	if h.Version > version {
		return nil, fmt.Errorf("its format is version %d and this release knows %d: upgrade windedge, or learn it again", h.Version, version)
	}
	var f File
	if err := json.Unmarshal(data, &f); err != nil {
		return nil, err
	}
	for _, id := range slices.Sorted(maps.Keys(f.Turbines)) {
		if err := f.Turbines[id].check(); err != nil {
			return nil, fmt.Errorf("turbine %q: %w", id, err)
		}
	}
	if f.Farm != nil {
		if err := f.Farm.Check(); err != nil {
			return nil, fmt.Errorf("farm: %w", err)
		}
	}
	return &f, nil
}

func (t *Turbine) check() error {
	if t == nil || t.RatedPower <= 0 {
		return errors.New("it has no rated_power")
	}
	for i, p := range t.Curve {
		if p.Std < 0 || i > 0 && p.WindSpeed <= t.Curve[i-1].WindSpeed {
			return fmt.Errorf("the curve at %g m/s is out of order, or has a negative deviation", p.WindSpeed)
		}
	}
	for i, b := range t.Percentiles {
		if b.P10 > b.P50 || b.P50 > b.P90 || i > 0 && b.WindSpeed <= t.Percentiles[i-1].WindSpeed {
			return fmt.Errorf("the percentiles at %g m/s are out of order", b.WindSpeed)
		}
	}
	return nil
}
