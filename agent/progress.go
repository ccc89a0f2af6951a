package agent

import (
	"fmt"
	"time"

	"windedge/agent/config"
)

const (
	// pollerSlack covers a poller's longest pause after failures, and a busy machine.
	pollerSlack = 2 * time.Minute
	// setupRequests is more than any source makes before it reads its first tag.
	setupRequests = 20
)

// A Pulse tells whether an agent's pipeline is making progress. A poll that
// fails is progress too, and the uplink is not looked at: a restart would bring
// back neither a controller nor a broker. One goroutine uses a Pulse at a time.
type Pulse struct {
	agent *Agent
	seen  map[*source]sighting
}

// A sighting is a source's count of polls, and when that was first seen.
type sighting struct {
	polls uint64
	at    time.Duration // on the clock's Elapsed
}

// NewPulse returns a Pulse of the agent.
func (a *Agent) NewPulse() *Pulse { return &Pulse{agent: a} }

// Check returns nil once the loop that closes windows and commits has answered,
// if every poller has ended a poll lately. It waits for Run to begin, and for as
// long as that loop hangs.
func (p *Pulse) Check() error {
	a := p.agent
	var sources []*source
	if err := a.do(func() error { sources = a.sources; return nil }); err != nil {
		return err
	}
	var slowest time.Duration
	for _, s := range sources {
		slowest = min(slowest+slowestRead(s.cfg), 24*time.Hour)
	}
	var stalled error
	now, seen := a.clock.Elapsed(), make(map[*source]sighting, len(sources))
	for _, s := range sources {
		polls, running := s.progress()
		last, known := p.seen[s]
		if !known || !running || polls != last.polls {
			last = sighting{polls, now}
		}
		seen[s] = last
		if idle := a.clock.Real(now - last.at - s.cfg.Interval); idle > slowest+pollerSlack {
			stalled = fmt.Errorf("the poller of %s (%s) has stood still for %v", s.cfg.Asset, s.cfg.URL, idle.Round(time.Second))
		}
	}
	p.seen = seen
	return stalled
}

// slowestRead is how long a source can keep a bus that others wait for: each tag
// in a request of its own, and each request timing out twice.
func slowestRead(c config.Source) time.Duration {
	var request time.Duration
	if m := c.Modbus; m != nil {
		request = m.Timeout + m.ConnectPause + m.RequestGap
	} else {
		request = c.OPCUA.Timeout
	}
	return 2 * request * time.Duration(len(c.Signals)+setupRequests)
}

// progress returns how many polls have ended. A source that could not be opened
// is not running, and would not be after a restart.
func (s *source) progress() (polls uint64, running bool) {
	select {
	case <-s.done:
		return 0, false
	default:
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.polls, true
}
