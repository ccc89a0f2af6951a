package config

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"windedge/agent/config/internal/doc"
	"windedge/agent/config/internal/spell"
	"windedge/compute/signal"
)

var kinds = []signal.Kind{signal.Plain, signal.Angle, signal.Offset, signal.Counter, signal.State}

// checkSignals checks [signals], and drops its wrong entries so that the tags of
// those names are not blamed.
func (l *loader) checkSignals() {
	for _, name := range slices.Sorted(maps.Keys(l.Signals)) {
		s := l.scope(l.root.Get("signals").Get(name), "", "[signals."+doc.Show(name)+"]")
		before := len(l.problems.list)
		s.checkSignalName(name)
		s.applySignal(l.Signals[name], signal.Default(name, 0))
		if len(l.problems.list) > before {
			delete(l.Signals, name)
		}
	}
}

// applySignal checks a table's kind, min, max and wrap, and applies them to spec.
func (s scope) applySignal(change Signal, spec signal.Spec) signal.Spec {
	switch {
	case change.Kind == "" || change.Kind == spec.Kind:
	case !slices.Contains(kinds, change.Kind):
		s.reportf("kind", "%q is not a kind (use plain, angle, signed_angle, counter or state)", change.Kind)
		return spec
	case signal.Family(spec.Name) != "":
		s.reportf("kind", "%s has a fixed meaning, and is always %s (remove kind, or use another name)", signal.Family(spec.Name), spec.Kind)
		return spec
	}
	spec = change.Apply(spec)
	if spec.Min >= spec.Max {
		key := "max"
		if change.Min != nil {
			key = "min"
		}
		s.reportf(key, "no value is both above %g and below %g (min must be less than max)", spec.Min, spec.Max)
	}
	switch {
	case !s.has("wrap"):
	case spec.Kind != signal.Counter:
		s.report("wrap", `only a counter wraps (add kind = "counter", or remove wrap)`)
	case change.Wrap <= 0 || math.IsInf(change.Wrap, 0):
		s.report("wrap", "must be above zero: the value at which the counter starts again from 0")
	}
	return spec
}

// checkSignalName checks the name of the scope's signal.
func (s scope) checkSignalName(name string) {
	problem := ""
	switch {
	case utf8.RuneCountInString(name) > maxName:
		problem = fmt.Sprintf("the name is longer than the limit of %d characters", maxName)
	case name == "" || strings.ContainsFunc(name, spell.PartsWords):
		problem = "a signal's name has only letters, digits and underscores"
	}
	s.doubtSpelling("", name)
	near, known := s.l.nearNames[name]
	if !known {
		near = nearFixedName(name)
		s.l.nearNames[name] = near
	}
	switch {
	case problem != "" && near != "":
		problem += " (did you mean " + near + "?)"
		fallthrough
	case problem != "":
		s.l.problems.add(s.asset, s.finding("", problem))
	case near != "":
		s.warn("", "no calculation uses this name (did you mean "+near+"?)")
	}
}

// nearFixedName returns the signal with a fixed meaning that name seems a slip
// for, or "". A further sensor, such as pitch2 or pitch_a, is no slip.
func nearFixedName(name string) string {
	if signal.Family(name) != "" {
		return ""
	}
	folded := spell.Fold(name)
	for _, fixed := range signal.Names() {
		other := spell.Fold(fixed)
		rest, further := strings.CutPrefix(name, fixed)
		further = further && (rest[0] == '_' || unicode.IsDigit(rune(rest[0])))
		alike := len(other) >= 5 && len(folded) > 0 && len(folded) <= len(other)+1 && folded[0] == other[0]
		if folded == other || alike && !further && spell.Slips(folded, other) == 1 {
			return fixed
		}
	}
	return ""
}
