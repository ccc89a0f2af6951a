package config

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"windedge/agent/config/internal/doc"
	"windedge/compute"
)

// location is the keys that say where a turbine or a mast stands.
type location struct {
	Elevation float64 `toml:"elevation"`
	Latitude  float64 `toml:"latitude"`
	Longitude float64 `toml:"longitude"`
	X         float64 `toml:"x"`
	Y         float64 `toml:"y"`
}

// The two ways to give a position.
var (
	geographic = []string{"latitude", "longitude"}
	grid       = []string{"x", "y"}
)

// otherPosition returns the keys of a layout's row that an entry's own position
// takes the place of.
func otherPosition(entry *doc.Node) []string {
	switch {
	case entry.Get("latitude") != nil && entry.Get("longitude") != nil:
		return grid
	case entry.Get("x") != nil && entry.Get("y") != nil:
		return geographic
	}
	return nil
}

func (a *asset) locate(at location) {
	a.location, a.Elevation = at, at.Elevation
	a.within("elevation", at.Elevation, -450, 6000, "m")
	a.within("latitude", at.Latitude, -90, 90, "degrees")
	a.within("longitude", at.Longitude, -180, 360, "degrees")
	a.within("x", at.X, -1e8, 1e8, "m")
	a.within("y", at.Y, -1e8, 1e8, "m")
	for _, pair := range [][]string{geographic, grid} {
		for i, key := range pair {
			if a.has(key) {
				a.need(pair[1-i], "a position needs both "+pair[0]+" and "+pair[1])
			}
		}
	}
}

func (a *asset) hasBoth(pair []string) bool { return a.has(pair[0]) && a.has(pair[1]) }

// placeAssets gives the assets positions in one system. Latitude and longitude
// come first, as a map grid's north is not quite true north.
func (l *loader) placeAssets() {
	var placed []*asset
	var onlyGeographic, onlyGrid *asset
	all := slices.Clone(l.assets)
	for _, o := range l.obstacles {
		all = append(all, o.asset)
	}
	for _, a := range all {
		switch onGlobe, onGrid := a.hasBoth(geographic), a.hasBoth(grid); {
		case !onGlobe && !onGrid:
			continue
		case !onGrid:
			onlyGeographic = cmp.Or(onlyGeographic, a)
		case !onGlobe:
			onlyGrid = cmp.Or(onlyGrid, a)
		}
		placed = append(placed, a)
	}
	if onlyGrid != nil && onlyGeographic != nil {
		onlyGrid.reportf("x", "%s has latitude and longitude instead (give all positions in one way)", onlyGeographic.ID)
		return
	}
	for _, a := range placed {
		if a.Position = (&compute.Position{X: a.location.X, Y: a.location.Y}); onlyGrid == nil {
			*a.Position = project(placed[0].location, a.location)
		}
	}
	warnOfCrowding(placed)
}

// project returns the metres east and north from origin to p, on the plane that
// touches the WGS 84 ellipsoid at origin.
func project(origin, p location) compute.Position {
	const (
		radius        = 6378137.0
		eccentricity2 = 6.69437999014e-3
		radian        = math.Pi / 180
	)
	// Earth-centred coordinates, with the origin's meridian as the first axis.
	centred := func(at location) (x, y, z float64) {
		sinLat, cosLat := math.Sincos(at.Latitude * radian)
		sinLon, cosLon := math.Sincos((at.Longitude - origin.Longitude) * radian)
		normal := radius / math.Sqrt(1-eccentricity2*sinLat*sinLat)
		return normal * cosLat * cosLon, normal * cosLat * sinLon, normal * (1 - eccentricity2) * sinLat
	}
	x0, _, z0 := centred(origin)
	x, y, z := centred(p)
	sinLat, cosLat := math.Sincos(origin.Latitude * radian)
	return compute.Position{X: y, Y: cosLat*(z-z0) - sinLat*(x-x0)}
}

// warnOfCrowding finds turbines that stand on top of each other, as they do when
// degrees or kilometres are taken for metres.
func warnOfCrowding(placed []*asset) {
	const nearest = 5 // m
	placed = slices.DeleteFunc(placed, func(a *asset) bool { return a.Kind != compute.Turbine })
	for i, a := range placed {
		for _, b := range placed[:i] {
			if dx, dy := a.Position.X-b.Position.X, a.Position.Y-b.Position.Y; dx*dx+dy*dy < nearest*nearest {
				a.warn("", fmt.Sprintf("stands within %d m of %s (x and y are in metres; latitude and longitude in degrees)", nearest, b.ID))
				return
			}
		}
	}
}
