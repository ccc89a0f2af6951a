package compute

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"windedge/compute/internal/quality"
	"windedge/compute/internal/window"
	"windedge/compute/record"
	"windedge/compute/signal"
)

// A track follows one asset from window to window.
type track struct {
	site
	asset    Asset
	length   time.Duration // of a window
	silence  time.Duration // without a sample for this long is a no_data event
	feeds    []*feed
	channels []*channel
	byName   map[string]*channel

	// The channels that calculations use, nil where the asset has none.
	power, setpoint, rotor, wind, direction, nacelle, vane *channel
	temperature, alarm, curtailed, yawError, pitch         *channel
	anemometers                                            []*channel

	trackState
	memory memory
}

// trackState is the part of a track that a checkpoint keeps.
type trackState struct {
	Open       bool
	Start, End int64 // wall time
	Opened     int64
	Published  int64 // wall time at which the latest window so far ended

	// What has happened in the open window.
	Heard, Froze, Alarmed, Stepped bool
	Curtailment, Derating          span
	DeratedEnergy                  float64 // kW·s
	Yaw                            window.Yaw
	Ramps                          window.Ramps
	Steady                         window.Steady

	HeardUntil     int64
	CalmUntil      int64
	UnsettledUntil int64
	Density        float64       // kg/m³, in the last window that had one
	TopSpeed       float64       // rpm, of the rotor in normal running
	Gust           float64       // m/s, the wind averaged for Storm
	Storm          time.Duration // for which storm control may still act
	Plateau        plateau
	Ledge          ledge
	Iced           bool

	Askew, IceBlade, IceStop, IceOver run

	// Conditions that samples raise, and those that windows do, by name.
	Silent, Frozen, Alarm, Derated condition
	Conditions                     map[string]*condition
}

// A span is the part of a window in which something held.
type span struct {
	Since, Until int64
	Total        time.Duration
}

func (s *span) add(t int64, interval time.Duration) {
	if s.Total == 0 {
		s.Since = t
	}
	s.Until = t + int64(interval)
	s.Total += interval
}

func newTrack(e *Engine, a Asset) *track {
	a = a.withDefaults()
	t := &track{site: site{e, a.ID}, asset: a, length: e.settings.Window, byName: map[string]*channel{}}
	t.Conditions = map[string]*condition{}
	t.memory.Learner.adopt(a.Baseline)
	return t
}

func (t *track) addFeed(spec Feed) (*feed, error) {
	if spec.Interval <= 0 {
		return nil, errors.New("a feed needs an interval")
	}
	f := &feed{track: t, interval: spec.Interval, statistics: spec.Statistics}
	for i, s := range spec.Signals {
		if t.byName[s.Name] != nil {
			return nil, fmt.Errorf("%s is given twice", s.Name)
		}
		t.addChannel(f, &spec.Signals[i])
	}
	f.measured = len(f.channels)
	if spec.Statistics {
		// An hourly mean cannot be split into shorter windows.
		t.length = max(t.length, spec.Interval)
	}
	t.feeds = append(t.feeds, f)
	return f, nil
}

func (t *track) addChannel(f *feed, spec *signal.Spec) *channel {
	c := newChannel(f, spec)
	f.channels = append(f.channels, c)
	t.channels = append(t.channels, c)
	t.byName[spec.Name] = c
	return c
}

// link turns names into pointers, once all feeds are known.
func (t *track) link() {
	t.wind, t.direction = t.byName[signal.WindSpeed], t.byName[signal.WindDirection]
	t.vane, t.temperature = t.byName[signal.Vane], t.byName[signal.Temperature]
	t.power, t.alarm = t.byName[signal.Power], t.byName[signal.Alarm]
	if t.asset.Kind == Turbine {
		t.setpoint, t.curtailed = t.byName[signal.PowerSetpoint], t.byName[signal.Curtailed]
		t.rotor, t.nacelle = t.byName[signal.RotorSpeed], t.byName[signal.NacelleDirection]
		t.pitch = t.byName[signal.Pitch]
	}
	for _, c := range t.channels {
		family := signal.Family(c.spec.Name)
		if family == signal.WindSpeed {
			t.anemometers = append(t.anemometers, c)
		}
		c.lively = family == signal.WindSpeed || family == signal.WindDirection || c == t.vane
		_, onMast := t.asset.Heights[c.spec.Name]
		if c == t.wind || c == t.direction || c == t.vane || c == t.temperature || c.lively && onMast {
			c.Standstill = new(quality.Standstill)
		}
	}
	if t.asset.Kind == Turbine {
		t.derive()
	}
	fastest := t.length
	for _, f := range t.feeds {
		f.prepare()
		fastest = min(fastest, f.interval)
	}
	t.silence = min(t.length, max(time.Minute, 3*fastest))
}

// open begins the track's first window, the one that holds the given wall time.
func (t *track) open(wall int64) {
	e := t.engine
	t.Open = true
	t.align(floor(wall, t.length))
	t.Opened, t.HeardUntil, t.CalmUntil, t.UnsettledUntil, t.Published = e.Now, e.Now, e.Now, e.Now, t.Start
	e.remembered = min(e.remembered, e.Now)
	e.due = min(e.due, t.End)
}

// next begins the window after the one just closed, on the way to the given
// wall time.
func (t *track) next(wall int64) {
	fill := int64(maxFileFill)
	if t.engine.live {
		fill = maxLiveFill
	}
	if wall/int64(t.length)-t.End/int64(t.length) > fill {
		t.align(floor(wall, t.length))
	} else {
		t.align(t.End)
	}
}

// align sets the open window. It is short when the length has been changed and
// start is not a multiple of the new one.
func (t *track) align(start int64) {
	t.Start, t.End = start, floor(start, t.length)+int64(t.length)
	t.Opened = start - t.engine.Offset
}

// empty forgets the window that has been published.
func (t *track) empty() {
	t.Heard, t.Froze, t.Alarmed, t.Stepped = false, false, false, false
	t.Curtailment, t.Yaw.Moves, t.Yaw.Travel = span{}, 0, 0
	t.Derating, t.DeratedEnergy = span{}, 0
	t.Ramps.Up, t.Ramps.Down, t.Steady.Blocks, t.Steady.Stationary = 0, 0, 0, 0
	t.engine.taught = true
	for _, c := range t.channels {
		if c.Stats.Reset(); c.Saved != nil {
			c.Saved.Reset()
		}
		c.Rejected, c.Outside, c.Moved = 0, false, false
	}
}

func (t *track) finish() {
	if !t.Open {
		return
	}
	t.engine.close([]*track{t}, min(t.End-t.engine.Offset, max(t.HeardUntil, t.engine.Now)))
	t.end(&t.Silent, record.NoData, true)
	t.end(&t.Frozen, record.FrozenLog, true)
	t.end(&t.Alarm, record.Alarm, true)
	t.end(&t.Derated, record.Derated, true)
	for _, name := range slices.Sorted(maps.Keys(t.Conditions)) {
		t.end(t.Conditions[name], name, true)
	}
	if t.asset.Kind == Turbine {
		t.closeAccounts()
	}
	t.Open = false
}

// active reports whether a condition that windows raise has begun and not ended.
func (t *track) active(name string) bool {
	c := t.Conditions[name]
	return c != nil && c.Active
}

// hear notes that a sample covering [now, until) had a value in it.
func (t *track) hear(now, until int64) {
	if t.Silent.Active || time.Duration(now-t.HeardUntil) >= t.silence {
		t.raise(&t.Silent, record.NoData, t.HeardUntil, now)
		t.clear(&t.Silent, record.NoData)
	}
	t.Heard, t.HeardUntil = true, max(t.HeardUntil, until)
}

// calm reports whether the latest samples show no wind and no production.
func (t *track) calm(now int64) bool {
	for _, c := range t.anemometers {
		if c.latest(now) >= t.engine.settings.CalmWind {
			return false
		}
	}
	return !(t.power.latest(now) > 0)
}
