// Package hub moves messages from the broker to the database, and asks agents
// for the records that are missing.
package hub

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/cmd/windedge-hub/internal/broker"
	"windedge/cmd/windedge-hub/internal/config"
	"windedge/cmd/windedge-hub/internal/database"
	"windedge/cmd/windedge-hub/internal/message"
)

const (
	partitionEvery = time.Minute
	maxRetryWait   = 3 * time.Second

	// usualWindow is how many messages Mosquitto lets go unacknowledged.
	usualWindow = 20
	maxLinger   = 20 * time.Millisecond
)

// A hub has one batch in hand at a time. The next gathers meanwhile, so batches
// grow with the load.
type hub struct {
	cfg     *config.Config
	log     *slog.Logger
	session *broker.Session
	db      *database.DB // nil while there is no connection
	used    bool         // there has been one
	fault   string       // the database's, as last logged

	taken       []mqtt.Message // not yet committed
	batch       []message.Message
	took        time.Duration // the last commit
	partitioned time.Time

	mender
	setAside, conflicts, missing throttle
}

// Run works until ctx is done, through any outage of the broker or the database.
// It returns an error only for a database that it cannot use.
func Run(ctx context.Context, cfg *config.Config, log *slog.Logger) error {
	filters := message.Filters(cfg.Sites, cfg.MQTT.EscapeSpaces)
	h := &hub{cfg: cfg, log: log, session: broker.New(cfg.MQTT, filters, message.MaxPayload, log)}

	// The link outlasts the loop, to carry its last acknowledgements.
	linkCtx, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	var wg sync.WaitGroup
	wg.Go(func() { h.session.Run(linkCtx) })
	defer wg.Wait()
	defer hangUp()

	for wait := time.Duration(0); ; {
		began := time.Now()
		err := h.serve(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if errors.Is(err, database.ErrUnfit) || !h.used && database.IsSetupFault(err) {
			return err
		}
		if h.fault == "" || time.Since(began) > maxRetryWait {
			wait = 0
		}
		if h.fault != err.Error() {
			h.fault = err.Error()
			log.Warn("cannot write to the database; messages wait in the broker", "error", err)
		}
		h.doubt()
		wait = min(2*wait+50*time.Millisecond, maxRetryWait)
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil
		}
	}
}

// serve uses one connection to the database until it fails.
func (h *hub) serve(ctx context.Context) (err error) {
	if h.db, err = database.Open(ctx, h.cfg.Database); err != nil {
		return err
	}
	defer h.db.Close()
	from, to, err := h.db.Migrate(ctx)
	if err != nil {
		return err
	}
	if from != to {
		h.log.Info("migrated the schema", "from", from, "to", to)
	}
	if err := errors.Join(h.partition(ctx), h.commit(ctx)); err != nil {
		return err
	}
	h.used, h.fault = true, ""
	h.log.Info("connected to the database", "schema", to)

	tick := time.NewTicker(min(h.cfg.ResendAfter/2, time.Second))
	defer tick.Stop()
	for err == nil {
		select {
		case <-h.session.Ready():
			h.take()
			err = h.commit(ctx)
		case <-tick.C:
			if err = h.partition(ctx); err == nil {
				err = h.ask(ctx)
			}
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}

// take gathers a batch. It lingers for part of a commit's time, or else the first
// message of each window would get a commit to itself, which halves the rate.
func (h *hub) take() {
	linger := time.After(min(h.took/3, maxLinger))
	for {
		for _, m := range h.session.Take() {
			h.taken, h.batch = append(h.taken, m), append(h.batch, message.Read(m.Topic(), m.Payload()))
			if !m.Retained() {
				h.run++
			}
		}
		if len(h.batch) >= usualWindow {
			return
		}
		select {
		case <-h.session.Ready():
		case <-linger:
			return
		}
	}
}

// commit writes the batch in hand, and only then acknowledges it.
func (h *hub) commit(ctx context.Context) error {
	if len(h.batch) == 0 {
		return nil
	}
	began := time.Now()
	conflicts, err := h.db.Write(ctx, h.batch)
	if err != nil {
		return err
	}
	h.took = time.Since(began)
	for _, m := range h.taken {
		m.Ack()
	}
	batch := h.batch
	h.taken, h.batch = nil, nil

	if n := h.conflicts.add(conflicts); n > 0 {
		h.log.Warn("records differ from those with the same stream and seq; see the table conflicts (was a store copied or restored?)", "count", n)
	}
	for _, m := range batch {
		if m.Fault == nil {
			continue
		}
		if n := h.setAside.add(1); n > 0 {
			h.log.Warn("messages set aside; see the table set_aside", "count", n,
				"topic", m.Topic[:min(len(m.Topic), 200)], "reason", m.Fault.Reason, "detail", m.Fault.Detail)
		}
	}
	return h.hear(ctx, batch)
}

// partition does not let a fault of its own hold records up: they have the
// default partition. If the connection has failed, the next statement says so.
func (h *hub) partition(ctx context.Context) error {
	if time.Since(h.partitioned) < partitionEvery {
		return nil
	}
	h.partitioned = time.Now()
	err := h.db.Partition(ctx)
	if err != nil && ctx.Err() == nil && !errors.Is(err, database.ErrUnfit) {
		h.log.Warn("cannot add a partition; its records go to records_other", "error", err)
		return nil
	}
	return err
}

// A throttle keeps what others can cause to one line of the log a minute.
type throttle struct {
	count int
	told  time.Time
}

// add returns the count since the last line if it is time for another, or else 0.
func (t *throttle) add(n int) int {
	if t.count += n; t.count == 0 || time.Since(t.told) < time.Minute {
		return 0
	}
	n, t.count, t.told = t.count, 0, time.Now()
	return n
}
