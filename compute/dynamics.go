package compute

import (
	"math"
	"time"

	"windedge/compute/record"
)

// stormMemory is how long after the wind was over storm_wind a turbine may still
// be held back by its storm control, which acts on a slow average. The wind is
// averaged over stormAverage for this.
const (
	stormMemory  = 10 * time.Minute
	stormAverage = 10 * time.Second
)

// watchDynamics follows a turbine's fast samples, after one of feed f.
func (t *track) watchDynamics(f *feed, now int64) {
	s, rated := &t.engine.settings, t.asset.RatedPower
	if t.wind.arrived(f) {
		direction := t.direction.latest(now)
		if t.direction == nil {
			direction = t.vane.latest(now)
		}
		t.Steady.Add(t.wind.Value, direction, f.interval, s.StationarySpan, s.StationaryWind, s.StationaryDirection)

		t.Gust += (t.wind.Value - t.Gust) * float64(f.interval) / float64(stormAverage)
		if t.Storm = max(t.Storm-f.interval, 0); t.Gust > s.StormWind {
			t.Storm = stormMemory
		}
	}
	if t.power.arrived(f) && rated > 0 {
		t.Ramps.Add(now, t.power.Value, s.RampUp*rated, s.RampDown*rated, s.RampSpan)
		t.watchPlateau(now, f.interval)
	}
}

// arrived reports whether the latest sample of feed f had a good value for c.
func (c *channel) arrived(f *feed) bool { return c != nil && c.feed == f && !math.IsNaN(c.Value) }

func (w *closing) describeDynamics() {
	t, s := w.track, &w.summary
	if c := t.power; c != nil && c.Stats.N > 1 && c.feed.fast() && t.asset.RatedPower > 0 {
		s.RampsUp, s.RampsDown = new(t.Ramps.Up), new(t.Ramps.Down)
	}
	if !t.Froze && !math.IsNaN(w.trusted(t.wind)) {
		s.Stationary = record.Number(float64(t.Steady.Stationary) / float64(t.Steady.Blocks))
	}
}
