package compute

import (
	"math"
	"time"

	"windedge/compute/record"
)

// A condition is something that begins and ends, each with an event.
type condition struct {
	Active       bool
	Since, Until int64 // first and last known to hold
	Start        int64 // wall time that the begin event gave
	Ended        int64 // Until of the one before, which this one cannot overlap
	Recurs       bool  // there was one before
	Lost         loss
}

// A loss is energy summed over windows, of which some may not be known.
type loss struct {
	KWh            float64
	Known, Unknown int
}

func (l *loss) add(kWh float64) {
	if math.IsNaN(kWh) {
		l.Unknown++
	} else {
		l.KWh, l.Known = l.KWh+kWh, l.Known+1
	}
}

// total is NaN unless nine windows in ten are known.
func (l *loss) total() float64 {
	if l.Known == 0 || l.Known < 9*l.Unknown {
		return nan
	}
	return l.KWh
}

// A verdict is what one window says about a condition.
type verdict int

const (
	unknown verdict = iota // no flag, but an event that has begun stays open
	no
	yes
)

func is(b bool) verdict {
	if b {
		return yes
	}
	return no
}

// A site is where conditions arise: an asset, or the agent itself.
type site struct {
	engine *Engine
	id     string
}

// raise notes that a condition holds from since to until, and begins its event
// if it has not begun.
func (s site) raise(c *condition, name string, since, until int64) {
	s.raiseCode(c, name, since, until, 0)
}

// raiseCode is raise for a condition that has a code.
func (s site) raiseCode(c *condition, name string, since, until int64, code float64) {
	c.Until = until
	if c.Active {
		return
	}
	if c.Recurs {
		since = max(since, c.Ended)
	}
	c.Active, c.Since, c.Start = true, since, millis(s.engine.wall(since))
	r := s.engine.record(record.KindEvent, s.id, c.Start)
	r.Event = &record.Event{Name: name, State: record.Begin}
	if code != 0 {
		r.Code = new(code)
	}
	s.engine.emit(r)
}

// clear ends a condition's event, at the last time that it was known to hold.
func (s site) clear(c *condition, name string) { s.end(c, name, false) }

func (s site) end(c *condition, name string, truncated bool) {
	if !c.Active {
		return
	}
	r := s.engine.record(record.KindEvent, s.id, c.Start)
	r.Seconds = new(seconds(time.Duration(max(c.Until-c.Since, 0))))
	r.Event = &record.Event{Name: name, State: record.End, Truncated: truncated}
	r.LostKWh = record.Number(c.Lost.total())
	*c = condition{Ended: c.Until, Recurs: true}
	s.engine.emit(r)
}

// seconds returns d to the millisecond.
func seconds(d time.Duration) float64 {
	return float64(d.Round(time.Millisecond).Milliseconds()) / 1e3
}
