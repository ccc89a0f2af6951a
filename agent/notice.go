package agent

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"windedge/compute/record"
	"windedge/store"
)

// encode returns records as the store keeps them.
func encode(records []record.Record, log *slog.Logger) [][]byte {
	out := make([][]byte, 0, len(records))
	for _, r := range records {
		if data, err := json.Marshal(r); err != nil {
			log.Error("a record cannot be encoded", "asset", r.Asset, "start", r.Start, "error", err)
		} else {
			out = append(out, data)
		}
	}
	return out
}

// event returns a record of something that has just happened to the agent.
func (a *Agent) event(e record.Event) record.Record {
	a.mu.Lock()
	defer a.mu.Unlock()
	e.State = record.Begin
	return record.Record{
		Schema: record.Schema, Kind: record.KindEvent, Site: a.cfg.Site, Agent: a.cfg.Agent, Asset: a.cfg.Agent,
		Start: a.clock.Now().UTC().Truncate(time.Millisecond), Event: &e,
	}
}

// describe words the store's notice of a loss or a reset as a record.
func (a *Agent) describe(n store.Notice) []byte {
	e := record.Event{Name: record.DataLoss, Detail: n.Detail}
	if n.Kind == store.Reset {
		e.Name = record.StoreReset
	}
	if n.To != 0 {
		e.Lost = &record.Range{Stream: n.Stream, From: n.From, To: n.To}
	}
	data, _ := json.Marshal(a.event(e)) // it has no number that could fail
	return data
}

// noteSetAside tells of a record that the broker keeps rejecting.
func (a *Agent) noteSetAside(at store.Position, reason string) {
	rejected := &record.Range{Stream: at.Stream, From: at.Seq, To: at.Seq}
	a.pipeline.note(a.event(record.Event{Name: record.RecordRejected, Lost: rejected, Detail: reason}))
}

// overflowEvent tells of n records, from first on, that never reached the store
// and so have no sequence numbers.
func overflowEvent(first record.Record, n int) record.Record {
	return record.Record{
		Schema: record.Schema, Kind: record.KindEvent, Site: first.Site, Agent: first.Agent, Asset: first.Agent, Start: first.Start,
		Event: &record.Event{
			Name: record.DataLoss, State: record.Begin,
			Detail: fmt.Sprintf("%d records were dropped while the disk did not answer", n),
		},
	}
}
