package synth

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
)

// A Kind is a kind of fault. Each gives its own meaning to a Fault's Size.
type Kind int

// The kinds of fault. Where several cost energy at once, the loss is booked to
// the first of them.
const (
	// Stop feathers the blades. Code is the alarm, if there is one.
	Stop Kind = iota
	// Curtailment lowers the set-point to Size, a share of rated power.
	Curtailment
	// BladeIcing takes a share of the rotor's power that grows, in a frost, to Size.
	// At three quarters the turbine stops, with Code as its alarm. The ice falls
	// when the fault ends.
	BladeIcing
	// Cap holds power to Size, a share of rated power, and leaves the set-point alone.
	Cap
	// PowerLoss multiplies the output by Size, at every wind speed.
	PowerLoss
	// YawError leaves the nacelle Size degrees off the wind, which the vane shows.
	YawError
	// VaneOffset does the same with a vane that reads zero.
	VaneOffset
	// IcedSensors makes the logged vane stand, and the logged anemometer stand at
	// Size, in m/s. The controller runs on, by a spare pair.
	IcedSensors
	// FrozenLog makes every value stand, and the heartbeat. The turbine runs on.
	FrozenLog
	// NorthOffset makes the logged directions of nacelle and wind read Size degrees
	// too high. The turbine faces the wind as before.
	NorthOffset
	// AnemometerGain multiplies the logged wind speed by Size.
	AnemometerGain

	numKinds
)

var kinds = [numKinds]struct {
	name      string
	low, high float64 // of Size
}{
	Stop:        {"stop", 0, 0},
	Curtailment: {"curtailment", 0, 1},
	BladeIcing:  {"blade_icing", 0, 1},
	Cap:         {"cap", 0, 1},
	PowerLoss:   {"power_loss", 0, 1},
	YawError:    {"yaw_error", -90, 90},
	VaneOffset:  {"vane_offset", -90, 90},
	IcedSensors: {"iced_sensors", 0, 50},
	FrozenLog:   {"frozen_log", 0, 0},

	NorthOffset:    {"north_offset", -180, 180},
	AnemometerGain: {"anemometer_gain", 0.5, 2},
}

func (k Kind) known() bool { return k >= 0 && k < numKinds }

func (k Kind) String() string {
	if !k.known() {
		return fmt.Sprintf("fault %d", int(k))
	}
	return kinds[k].name
}

// ParseKind returns the kind whose String is name.
func ParseKind(name string) (Kind, error) {
	var names []string
	for k := range numKinds {
		if k.String() == name {
			return k, nil
		}
		names = append(names, k.String())
	}
	return 0, fmt.Errorf("%q is not a kind of fault; use one of %s", name, strings.Join(names, ", "))
}

// A Fault is one thing wrong with one turbine for a time. BladeIcing and
// IcedSensors bring a frost to the whole farm, unless the script overrules it.
type Fault struct {
	Turbine string // its id
	Kind    Kind
	At      time.Duration // since the start
	For     time.Duration // 0 is for ever
	Size    float64
	Code    int
}

const (
	never = 100 * 365 * 24 * time.Hour

	iceGrowth = 0.25 / 3600 // share of power a second, at or under 0 °C; it melts as fast
	iceStop   = 0.75

	// recovery is how long after its end a fault is still charged with the loss:
	// long enough to yaw back or to restart.
	recovery = 5 * time.Minute
)

func (f Fault) end() time.Duration {
	if f.For == 0 {
		return 2 * never
	}
	return f.At + f.For
}

func (f Fault) check() error {
	switch {
	case !f.Kind.known():
		return errors.New("no such kind")
	case f.At < 0 || f.For < 0 || f.At > never || f.For > never:
		return errors.New("its start and its length must be from 0 to 100 years")
	case f.Code != 0 && f.Kind != Stop && f.Kind != BladeIcing:
		return errors.New("only a stop or blade icing has an alarm code")
	case f.Size != 0 && kinds[f.Kind].high == 0:
		return errors.New("it has no size")
	case f.Code < 0 || f.Code > math.MaxUint16:
		return fmt.Errorf("the alarm code must be from 0 to 65535, not %d", f.Code)
	}
	return within("the size", f.Size, kinds[f.Kind].low, kinds[f.Kind].high)
}

// An effect is what a turbine's faults come to at one time.
type effect struct {
	handicap
	alarm      int
	curtailed  float64 // share of rated power that the set-point withholds
	vaneOffset float64 // °

	icing   float64 // what the ice grows to
	iceCode int

	frozen, iced bool
	icedWind     float64 // m/s
	northOffset  float64 // °
	overread     float64 // share of the wind speed

	costly bool
	cause  Kind // of the loss, if costly
}

// A schedule is one turbine's faults.
type schedule struct {
	faults []Fault
	effect
	until time.Duration // the effect holds up to and including this time
}

// update finds the effect for the substep that ends at now.
func (s *schedule) update(now time.Duration) {
	if now <= s.until {
		return
	}
	s.effect, s.until = effect{}, math.MaxInt64
	active, recovering := numKinds, numKinds
	for _, f := range s.faults {
		switch {
		case now <= f.At:
			s.until = min(s.until, f.At)
		case now <= f.end():
			s.until = min(s.until, f.end())
			s.add(f)
			active = min(active, f.Kind)
		case now <= f.end()+recovery:
			s.until = min(s.until, f.end()+recovery)
			recovering = min(recovering, f.Kind)
		}
	}
	// A cap is gone in seconds, so it does not take the loss of a fault that goes on.
	if active < IcedSensors && (recovering == Curtailment || recovering == Cap) {
		recovering = active
	}
	s.cause = min(active, recovering)
	s.costly = s.cause < IcedSensors
}

func (e *effect) add(f Fault) {
	switch f.Kind {
	case Stop:
		e.stop, e.alarm = true, max(e.alarm, f.Code)
	case Curtailment:
		e.curtailed = max(e.curtailed, 1-f.Size)
		e.withheld = max(e.withheld, 1-f.Size)
	case BladeIcing:
		e.icing, e.iceCode = max(e.icing, f.Size), max(e.iceCode, f.Code)
	case Cap:
		e.withheld = max(e.withheld, 1-f.Size)
	case PowerLoss:
		e.lost = 1 - (1-e.lost)*f.Size
	case YawError:
		e.yawOffset += f.Size
	case VaneOffset:
		e.yawOffset += f.Size
		e.vaneOffset += f.Size
	case IcedSensors:
		e.iced, e.icedWind = true, f.Size
	case FrozenLog:
		e.frozen = true
	case NorthOffset:
		e.northOffset += f.Size
	case AnemometerGain:
		e.overread = (1+e.overread)*f.Size - 1
	}
}
