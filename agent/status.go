package agent

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"windedge/agent/config"
	"windedge/agent/uplink"
	"windedge/compute"
	"windedge/compute/record"
	"windedge/store"
)

// The states of an agent.
const (
	Online  = "online"
	Offline = "offline"
)

// maxFaults keeps the published status small on a metered link.
const maxFaults = 20

// Status is an agent's health. What only a running agent knows is left out of
// the status of one that is offline.
type Status struct {
	Schema  int    `json:"schema"`
	Site    string `json:"site"`
	Agent   string `json:"agent"`
	State   string `json:"state"`
	Version string `json:"version,omitempty"`
	Stream  string `json:"stream,omitempty"`
	Seq     uint64 `json:"seq"` // of the latest record

	Time        time.Time `json:"time,omitzero"`
	Uptime      float64   `json:"uptime,omitempty"`       // seconds
	Faults      []string  `json:"faults,omitzero"`        // in words; empty when all is well
	OfflineDays float64   `json:"offline_days,omitempty"` // of records that the store has room for

	Store   *store.Health  `json:"store,omitempty"`
	Uplink  *uplink.Health `json:"uplink,omitempty"`
	Sources []SourceStatus `json:"sources,omitempty"` // not published
}

// SourceStatus is one source's health since it was started.
type SourceStatus struct {
	Asset      string            `json:"asset"`
	URL        string            `json:"url"`
	Interval   float64           `json:"interval"` // seconds
	OK         bool              `json:"ok"`       // the latest poll was answered
	Polls      uint64            `json:"polls"`
	Failed     uint64            `json:"failed"`
	Missed     uint64            `json:"missed"` // not made: a read overran, or back-off
	LastSample time.Time         `json:"last_sample,omitzero"`
	LastError  string            `json:"last_error,omitempty"`
	Tags       map[string]string `json:"tags,omitempty"` // why each failing tag fails
}

func (s *source) status() SourceStatus {
	s.mu.Lock()
	defer s.mu.Unlock()
	out := SourceStatus{
		Asset: s.cfg.Asset, URL: s.cfg.URL, Interval: s.cfg.Interval.Seconds(), OK: s.polls > 0 && s.fault.now == nil,
		Polls: s.polls, Failed: s.failed, Missed: s.missed, LastSample: s.lastSample.UTC(),
	}
	if s.fault.last != nil {
		out.LastError = s.fault.last.Error()
	}
	for i, tag := range s.tags {
		if tag != nil && tag.now != nil && out.OK {
			if out.Tags == nil {
				out.Tags = map[string]string{}
			}
			out.Tags[s.cfg.Signals[i].Name] = tag.now.Error()
		}
	}
	return out
}

// Status returns the agent's health.
func (a *Agent) Status() Status {
	a.mu.Lock()
	cfg, sources, up, days := a.cfg, a.sources, a.uplink, a.offlineDays
	refused := a.neighbourFaults()
	a.mu.Unlock()

	s := storedStatus(cfg, a.store.Health(), days)
	s.State, s.Version = Online, a.version
	s.Time = a.clock.Now().UTC().Truncate(time.Second)
	s.Uptime = (a.clock.Elapsed() - a.started).Round(time.Second).Seconds()
	if up != nil {
		s.Uplink = new(up.Health())
	}
	for _, source := range sources {
		s.Sources = append(s.Sources, source.status())
	}
	s.Faults = s.faults(refused)
	if a.refused.Load() {
		s.Faults = append(s.Faults, "configuration: a reload was refused, and the same file would stop the next start (see windedge check)")
	}
	if page := a.page.Load(); page != nil {
		if fault := page.Fault(); fault != "" {
			s.Faults = append(s.Faults, "page: "+fault)
		}
	}
	return s
}

func (s *Status) faults(refused map[string]string) []string {
	faults := []string{}
	if s.State == Online && !compute.ClockSet(s.Time) {
		faults = append(faults, "clock: it has not been set, so records are flagged "+record.ClockUnsynced)
	}
	if s.Store.Reason != "" {
		faults = append(faults, "store: records are held in memory: "+s.Store.Reason)
	}
	if s.Store.Warning != "" {
		faults = append(faults, "store: "+s.Store.Warning)
	}
	if s.Uplink != nil && s.Uplink.SetAsideCount > 0 {
		faults = append(faults, fmt.Sprintf("broker: records that it rejects are set aside: %d", s.Uplink.SetAsideCount))
	}
	if s.Uplink != nil && !s.Uplink.Connected {
		faults = append(faults, "broker: "+cmp.Or(s.Uplink.LastError, "not connected yet"))
	}
	for _, source := range s.Sources {
		if !source.OK && source.LastError != "" {
			faults = append(faults, fmt.Sprintf("%s: %s", source.Asset, source.LastError))
		}
		for _, name := range slices.Sorted(maps.Keys(source.Tags)) {
			faults = append(faults, fmt.Sprintf("%s %s: %s", source.Asset, name, source.Tags[name]))
		}
	}
	for _, asset := range slices.Sorted(maps.Keys(refused)) {
		faults = append(faults, fmt.Sprintf("%s, from another agent: %s", asset, refused[asset]))
	}
	if more := len(faults) - maxFaults; more > 0 {
		faults = append(faults[:maxFaults], fmt.Sprintf("and %d more", more))
	}
	return faults
}

// storedStatus is what can be said from the store alone.
func storedStatus(cfg *config.Config, h store.Health, offlineDays float64) Status {
	return Status{
		Schema: record.Schema, Site: cfg.Site, Agent: cfg.Agent, State: Offline,
		Stream: h.Stream, Seq: h.LastSeq, OfflineDays: offlineDays, Store: &h,
	}
}

// publishedStatus returns the retained status. The offline one is also the last
// will, which is written when connecting, so it holds nothing that would mislead
// when old: its seq is one that the stream has at least reached.
func (a *Agent) publishedStatus(online bool) []byte {
	s := a.Status()
	s.Sources = nil
	if !online {
		s = Status{Schema: s.Schema, Site: s.Site, Agent: s.Agent, State: Offline, Version: s.Version, Stream: s.Stream, Seq: s.Seq}
	}
	data, _ := json.Marshal(s) // every number in it is finite
	return data
}

// watchClock has the status published when the clock has been set, or unset.
func (a *Agent) watchClock() {
	if set := compute.ClockSet(a.clock.Now()); set != a.clockSet {
		a.clockSet = set
		a.statusChanged()
	}
}

func (a *Agent) statusChanged() {
	a.mu.Lock()
	up := a.uplink
	a.mu.Unlock()
	if up != nil {
		up.StatusChanged()
	}
}
