package agent

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"windedge/agent/config"
	"windedge/agent/uplink"
	"windedge/compute/farm"
	"windedge/compute/record"
	"windedge/compute/wake"
)

// maxSummary is the size in bytes beyond which another agent's summary is not read.
const maxSummary = 2 << 20

// remoteNames returns every name of the assets whose summaries other agents publish.
func remoteNames(cfg *config.Config) (names []string) {
	plan := livePlan(cfg)
	site := plan.FarmSite()
	for _, m := range slices.Concat(site.Turbines, site.Masts, site.Meters) {
		if m.Origin == farm.Remote {
			names = append(names, m.Names...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// listenToNeighbours passes other agents' summaries to the engine until ctx is done.
func (a *Agent) listenToNeighbours(ctx context.Context, cfg *config.Config) {
	names := remoteNames(cfg)
	if len(names) == 0 {
		return
	}
	uplink.Listen(ctx, cfg.MQTT, uplink.Identity{Site: cfg.Site, Agent: cfg.Agent}, names, func(asset string, payload []byte) {
		r, err := parseSummary(cfg.Site, asset, payload)
		if err == nil {
			err = a.pipeline.receive(r)
		}
		// Doubles and latecomers are part of MQTT. Anything else needs a person.
		if errors.Is(err, farm.ErrDuplicate) || errors.Is(err, farm.ErrLate) {
			return
		}
		a.mu.Lock()
		refused := a.heard[asset].err != nil
		a.heard[asset] = hearing{a.clock.Elapsed(), err}
		a.mu.Unlock()
		if refused == (err != nil) {
			return
		}
		if a.statusChanged(); err != nil {
			a.log.Warn("another agent's summaries are left out", "asset", asset, "error", err)
		} else {
			a.log.Info("another agent's summaries are taken again", "asset", asset)
		}
	}, a.log)
}

// A hearing is the latest message from another agent's asset, and why it was left out.
type hearing struct {
	at  time.Duration // on the clock's Elapsed
	err error
}

// neighbourFaults says, by asset, what is wrong with other agents' summaries. One
// that has never been heard may have no agent. mu is held.
func (a *Agent) neighbourFaults() map[string]string {
	faults := map[string]string{}
	for asset, h := range a.heard {
		if silent := a.clock.Elapsed() - h.at; silent > max(3*a.cfg.Compute.Window, 10*time.Second) {
			faults[asset] = "its summaries have stopped"
		} else if h.err != nil {
			faults[asset] = h.err.Error()
		}
	}
	return faults
}

// parseSummary reads what has come on an asset's summary topic. Its errors repeat
// nothing from the message.
func parseSummary(site, asset string, payload []byte) (record.Record, error) {
	if len(payload) > maxSummary {
		return record.Record{}, fmt.Errorf("a message of %d bytes is over the limit of %d", len(payload), maxSummary)
	}
	r, err := record.Parse(payload)
	switch {
	case err != nil || r.Kind != record.KindSummary || r.Summary == nil || r.Seconds == nil || r.Start.IsZero():
		return r, errors.New("a message is not a summary record")
	case r.Schema != record.Schema:
		return r, fmt.Errorf("a record has schema %d, and this release knows %d", r.Schema, record.Schema)
	case r.Site != site || r.Asset != asset:
		return r, errors.New("a record names another site or asset than its topic")
	}
	return r, nil
}

func (p *pipeline) receive(r record.Record) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	defer p.signal() // the engine may now be due sooner
	return p.engine.Receive(r, p.now())
}

// PowerTable returns the site's power table, and the ids of its turbines in order.
// The error says what the configuration lacks for one.
func PowerTable(cfg *config.Config) (table *wake.Table, ids []string, err error) {
	plan := livePlan(cfg)
	site := plan.FarmSite()
	if len(site.Turbines) == 0 || len(site.Turbines) > farm.MaxTurbines {
		return nil, nil, fmt.Errorf("it takes 1 to %d turbines, and the configuration has %d", farm.MaxTurbines, len(site.Turbines))
	}
	for _, t := range site.Turbines {
		ids = append(ids, t.Names[0])
	}
	table, err = site.PowerTable()
	return table, ids, err
}
