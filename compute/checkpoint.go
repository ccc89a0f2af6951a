package compute

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"windedge/compute/internal/window"
	"windedge/compute/record"
	"windedge/compute/signal"
)

// A checkpoint is one byte of version, then a gob stream: saved, and its assets one
// by one. gob matches fields by name and skips those that it does not know, so adding one needs no new
// version. Renaming one, or changing its meaning, does.
const checkpointVersion = 1

type saved struct {
	Clock  clock
	Assets int
	Farm   []int64 // its cursor, if there is a farm
}

// A savedAsset says enough about itself for its open window to be published
// even if the asset has left the configuration.
type savedAsset struct {
	ID    string
	Track trackState
	Feeds []savedFeed
}

type savedFeed struct {
	Interval   time.Duration
	Statistics bool
	State      feedState
	Signals    []savedSignal
}

type savedSignal struct {
	Name  string
	Kind  signal.Kind
	State channelState
}

// A Checkpoint is a copy of the open windows and the state of every detector.
// Stored together with the records made before it, it lets a new engine go on as
// if there had been no break.
type Checkpoint struct {
	saved  saved
	assets []savedAsset
}

// Checkpoint copies the engine's state. It is quick; encoding the copy is the
// slow part, and the engine can go on meanwhile.
func (e *Engine) Checkpoint() Checkpoint {
	s, assets := saved{Clock: e.clock, Assets: len(e.tracks)}, make([]savedAsset, 0, len(e.tracks))
	if e.monitor != nil {
		s.Farm = []int64{e.monitor.Cursor()}
	}
	for _, t := range e.tracks {
		a := savedAsset{ID: t.id, Track: t.trackState}
		a.Track.Conditions = make(map[string]*condition, len(t.Conditions))
		for name, c := range t.Conditions {
			a.Track.Conditions[name] = new(*c)
		}
		for _, f := range t.feeds {
			a.Feeds = append(a.Feeds, f.save())
		}
		assets = append(assets, a)
	}
	return Checkpoint{s, assets}
}

func (f *feed) save() savedFeed {
	sf := savedFeed{f.interval, f.statistics, f.feedState, make([]savedSignal, len(f.channels))}
	for i, c := range f.channels {
		state := c.channelState
		state.Stats, state.Saved = window.Stats{}, nil
		state.Stats.Set(&c.Stats)
		if f.Repeats > 0 && !f.Frozen && c.Saved != nil { // only then can it be needed
			state.Saved = new(window.Stats)
			state.Saved.Set(c.Saved)
		}
		if c.Standstill != nil {
			state.Standstill = new(*c.Standstill)
		}
		sf.Signals[i] = savedSignal{c.spec.Name, c.spec.Kind, state}
	}
	return sf
}

// Bytes returns the checkpoint as it is stored.
func (c Checkpoint) Bytes() []byte {
	buf := bytes.NewBuffer([]byte{checkpointVersion})
	stream := gob.NewEncoder(buf)
	must(stream.Encode(c.saved))
	for i := range c.assets {
		before := buf.Len()
		if must(stream.Encode(&c.assets[i])); i == 1 {
			buf.Grow((buf.Len() - before) * len(c.assets) * 11 / 10) // assets are much alike
		}
	}
	return buf.Bytes()
}

// must is for encoding, which fails only on a type that gob cannot take. Any test
// would show that.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

// Restore takes up a checkpoint's bytes, before any other use of the engine. The plan
// may have changed: state is matched by asset and signal name. An asset that is
// no longer in the plan has its open window published and its events ended.
// After an error the engine is as new.
func (e *Engine) Restore(checkpoint []byte) error {
	if len(checkpoint) == 0 || checkpoint[0] != checkpointVersion {
		return errors.New("the checkpoint is of a version that this release does not know")
	}
	var s saved
	var assets []savedAsset
	stream := gob.NewDecoder(bytes.NewReader(checkpoint[1:]))
	err := stream.Decode(&s)
	for err == nil && len(assets) < s.Assets {
		assets = append(assets, savedAsset{})
		err = stream.Decode(&assets[len(assets)-1])
	}
	if err != nil {
		return fmt.Errorf("decode checkpoint: %w", err)
	}
	for _, a := range assets {
		if !a.plausible(s.Clock) {
			return fmt.Errorf("decode checkpoint: the open window of %q is not a window", a.ID)
		}
	}
	e.clock, e.remembered = s.Clock, s.Clock.Now
	if e.monitor != nil && len(s.Farm) > 0 {
		e.monitor.Resume(s.Farm[0])
	}
	for _, a := range assets {
		if t := e.byID[a.ID]; t != nil {
			t.restore(a)
		} else {
			e.retire(a)
		}
	}
	e.schedule()
	return nil
}

func (a *savedAsset) plausible(c clock) bool {
	t := &a.Track
	length := t.End - t.Start
	return !t.Open || t.End > t.Start && length > 0 && t.End < math.MaxInt64 && t.End > c.wall(c.Now)
}

func (t *track) restore(a savedAsset) {
	t.trackState = a.Track
	if t.Conditions == nil {
		t.Conditions = map[string]*condition{}
	}
	for _, sf := range a.Feeds {
		var home *feed // the feed that this one has become, if it has the same signals
		for i, s := range sf.Signals {
			c := t.byName[s.Name]
			if c == nil || c.spec.Kind != s.Kind {
				home = nil
				continue
			}
			if c.Standstill == nil || s.State.Standstill == nil { // the plan says whether it is watched
				s.State.Standstill = c.Standstill
			}
			c.channelState = s.State
			if i == 0 && len(c.feed.channels) == len(sf.Signals) {
				home = c.feed
			} else if c.feed != home {
				home = nil
			}
		}
		if home != nil {
			home.feedState = sf.State
		}
	}

	// End the events that nothing is left to end.
	if !t.anyFrozen() {
		t.end(&t.Frozen, record.FrozenLog, true)
	}
	if t.alarm == nil {
		t.end(&t.Alarm, record.Alarm, true)
	}
	if t.power == nil {
		t.end(&t.Derated, record.Derated, true)
	}
	for _, name := range slices.Sorted(maps.Keys(t.Conditions)) {
		if !t.judges(name) {
			t.end(t.Conditions[name], name, true)
			delete(t.Conditions, name)
		}
	}
}

// judges reports whether the track has the signals to judge a condition by.
func (t *track) judges(condition string) bool {
	switch _, name, ofSignal := strings.Cut(condition, ":"); {
	case ofSignal:
		return t.byName[name] != nil
	case condition == record.Stopped:
		return t.power != nil
	case condition == record.Curtailed:
		return t.curtailed != nil || t.setpoint != nil
	case condition == record.YawMisaligned:
		return t.power != nil && t.yawError != nil
	case condition == record.IcingSensor:
		return t.wind != nil
	}
	return true
}

// retire publishes what an asset that has left the plan had gathered. Without
// its figures there are only statistics and the flags that need none.
func (e *Engine) retire(a savedAsset) {
	t := newTrack(e, Asset{ID: a.ID, Kind: Meter})
	for _, sf := range a.Feeds {
		f := Feed{Interval: sf.Interval, Statistics: sf.Statistics}
		for _, s := range sf.Signals {
			f.Signals = append(f.Signals, signal.Spec{Name: s.Name, Kind: s.Kind})
		}
		if _, err := t.addFeed(f); err != nil {
			return // no engine wrote this
		}
	}
	t.link()
	t.restore(a)
	t.finish()
}
