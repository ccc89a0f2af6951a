package farm

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"slices"
)

// State is stored as a gob stream of saved and then each member's, inside
// the engine's memory and under its version.
// Members are matched by name, so it outlives changes to the site.

type siteState struct {
	Waiting           []*window // not yet judged, oldest first
	First             int64     // the start of the first window that there was
	Published, Judged int64     // and of the latest
	PairHours         float64

	Rebased bool    // the turbines' north has been fixed
	Anchor  float64 // °, that it reads too high

	Adopted uint32 // the baseline file that was last taken up
}

type memberState struct {
	Latest  int64 // the start of its latest summary
	Slow    slow
	Compass compass

	Lessons  *lessons // nil once learned
	Relation relation
	Standing standing

	Method string // that Pairs go by
	Pairs  []pair

	Checks     []check
	Drifting   bool
	DriftSince int64
}

type saved struct {
	Site  siteState
	Names []string

	members []memberState
}

// Changed reports whether something has happened, since Save, that a restart must
// not repeat.
func (m *Monitor) Changed() bool { return m.changed }

// Save appends the monitor's state to dst.
func (m *Monitor) Save(dst []byte) []byte {
	m.changed = false
	s := saved{Site: m.siteState}
	for _, who := range m.members {
		s.Names = append(s.Names, who.id())
	}
	buf := bytes.NewBuffer(dst)
	stream := gob.NewEncoder(buf)
	err := stream.Encode(s)
	for _, who := range m.members {
		err = errors.Join(err, stream.Encode(&who.memberState))
	}
	if err != nil {
		panic(err) // only a type that gob cannot take, which any test would show
	}
	return buf.Bytes()
}

// Load takes up what Save appended. After an error the monitor is as new.
func (m *Monitor) Load(data []byte) error {
	var s saved
	stream := gob.NewDecoder(bytes.NewReader(data))
	err := stream.Decode(&s)
	for err == nil && len(s.members) < len(s.Names) {
		s.members = append(s.members, memberState{})
		err = stream.Decode(&s.members[len(s.members)-1])
	}
	if err != nil {
		return fmt.Errorf("decode the farm's state: %w", err)
	}
	if !s.whole() {
		return errors.New("decode the farm's state: its tables do not fit each other")
	}
	for _, w := range s.Site.Waiting {
		seen := m.noneSeen()
		for i, name := range s.Names {
			if who := m.byName[name]; who != nil {
				seen[who.index] = w.Seen[i]
			}
		}
		w.Seen = seen
	}
	m.siteState = s.Site
	m.Waiting = slices.DeleteFunc(m.Waiting, func(w *window) bool { return w.Start%m.window != 0 })
	for i, name := range s.Names {
		if who := m.byName[name]; who != nil {
			who.memberState = s.members[i]
		}
	}
	m.settle()
	return nil
}

func (s *saved) whole() bool {
	for _, who := range s.members {
		r, l, k := &who.Relation, who.Lessons, len(who.Relation.References)
		if k > maxReferences || r.Ratios != nil && r.check() != nil || len(who.Compass.Recent) > readings {
			return false
		}
		if l != nil && !l.fit(k) {
			return false
		}
	}
	return !slices.ContainsFunc(s.Site.Waiting, func(w *window) bool { return len(w.Seen) != len(s.Names) })
}

// Cursor returns the start of the latest window that has been published. Stored
// more often than the state, it keeps a restart from publishing one twice.
func (m *Monitor) Cursor() int64 { return m.Published }

// Resume takes up a Cursor, after Load.
func (m *Monitor) Resume(cursor int64) { m.Published = max(m.Published, cursor) }

// Relearn makes the given turbines, or all if none is given, forget how they
// relate to their neighbours. It returns the ids of those that did.
func (m *Monitor) Relearn(ids []string) (done []string) {
	for _, t := range m.turbines {
		if t.Origin != Absent && (len(ids) == 0 || slices.Contains(ids, t.id())) {
			m.endEvents(t, m.Judged+m.window, true)
			t.memberState = memberState{Latest: t.Latest, Compass: t.Compass}
			done, m.changed = append(done, t.id()), true
		}
	}
	m.settle()
	return done
}
