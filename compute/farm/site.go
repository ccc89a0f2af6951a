package farm

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"windedge/compute/power"
	"windedge/compute/wake"
)

// MaxTurbines is the most that one monitor compares.
const MaxTurbines = 500

// A Site says what a monitor watches.
type Site struct {
	Turbines, Masts, Meters []Member
	Obstacles               []Obstacle

	Window   time.Duration
	Learn    time.Duration
	Settings Settings
	Table    *wake.Table // imported, by the index of Turbines; else it is built if it can be
	Baseline *Baseline

	// Fit keeps a sample of the windows, for Baseline to tune the wake model by.
	Fit bool

	// Published, if set, is told what the farm says of this agent's turbines in
	// each window, as its record is made.
	Published func(start time.Time, estimates map[string]Estimate)
}

// An Origin says where a member's summaries come from.
type Origin int

// A member that is Absent sends none, but still casts a wake.
const (
	Absent Origin = iota
	Local
	Remote
)

// A Member is a turbine, a mast or a meter. A figure that is not known is zero.
type Member struct {
	Names  []string // its id, then any others by which stored state may know it
	Origin Origin

	Placed   bool
	X, Y     float64 // m east and north
	Height   float64 // m, of its anemometer
	Rated    float64 // kW
	Diameter float64 // m
	Curve    *power.Curve
}

func (m *Member) id() string { return m.Names[0] }

// An Obstacle is a building or a wood that disturbs the wind. Lengths are in metres.
type Obstacle struct {
	X, Y, Height, Width float64
}

// PowerTable returns the site's table: the imported one, or else that of its wake
// model as the baseline has tuned it. The error says what the layout lacks.
func (s *Site) PowerTable() (*wake.Table, error) {
	if s.Table != nil {
		return s.Table, nil
	}
	layout, err := s.layout()
	if err != nil {
		return nil, err
	}
	model := s.Settings.Wake
	if b := s.Baseline; b != nil && b.Wake != nil && b.Wake.Name == model.Name {
		model = b.Wake.Model
	}
	return wake.Build(layout, model), nil
}

func (s *Site) layout() ([]wake.Turbine, error) {
	layout := make([]wake.Turbine, len(s.Turbines))
	for i, t := range s.Turbines {
		switch {
		case !t.Placed:
			return nil, fmt.Errorf("%s has no position", t.id())
		case t.Diameter == 0:
			return nil, fmt.Errorf("%s has no rotor_diameter", t.id())
		case t.Curve == nil || !t.Curve.HasThrust():
			return nil, fmt.Errorf("%s has no power curve with a column of thrust coefficients (ct)", t.id())
		}
		layout[i] = wake.Turbine{X: t.X, Y: t.Y, Diameter: t.Diameter, Curve: t.Curve}
	}
	return layout, nil
}

// A shade is a sector in which a member is disturbed, and by which turbine: −1
// for an obstacle.
type shade struct {
	wake.Sector
	by int
}

func (s *Site) shades(m *Member) (shades []shade) {
	add := func(x, y, diameter float64, by int) {
		if sector, near := wake.Disturbed(x-m.X, y-m.Y, diameter); near && m.Placed {
			shades = append(shades, shade{sector, by})
		}
	}
	for j, t := range s.Turbines {
		if t.Placed {
			add(t.X, t.Y, t.Diameter, j)
		}
	}
	for _, o := range s.Obstacles {
		add(o.X, o.Y, wake.ObstacleDiameter(o.Height, o.Width), -1)
	}
	return shades
}

// nearest returns up to n other turbines that send summaries, nearest first.
// Without positions, those listed next to each other are taken to be near.
func (s *Site) nearest(i, n int) []int {
	var others []int
	for j, t := range s.Turbines {
		if j != i && t.Origin != Absent {
			others = append(others, j)
		}
	}
	distance := func(j int) float64 {
		if a, b := &s.Turbines[i], &s.Turbines[j]; a.Placed && b.Placed {
			return math.Hypot(a.X-b.X, a.Y-b.Y)
		}
		return 1e9 + math.Abs(float64(i-j))
	}
	slices.SortStableFunc(others, func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
	return others[:min(len(others), n)]
}
