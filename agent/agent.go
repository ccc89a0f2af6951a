// Package agent wires sources, compute, store and uplink together and
// supervises them.
package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"windedge/agent/config"
	"windedge/agent/internal/recorder"
	"windedge/agent/uplink"
	"windedge/agent/web/gate"
	"windedge/collect"
	"windedge/store"
)

// Options are what an agent takes from its surroundings. All may be left out.
type Options struct {
	Clock   collect.Clock
	Log     *slog.Logger
	Version string
}

var discard = slog.New(slog.DiscardHandler)

// An Agent is the daemon.
type Agent struct {
	clock   collect.Clock
	log     *slog.Logger
	version string
	started time.Duration // on the clock's Elapsed

	store    *store.Store
	pipeline *pipeline
	requests chan func() // for Run to carry out
	stopped  chan struct{}

	// Tests that run without sockets replace these.
	open   func(config.Source) (collect.Source, error)
	listen func(dir string) (net.Listener, error)

	// Only Run's goroutine changes these, and it holds mu to do so.
	mu          sync.Mutex
	cfg         *config.Config
	sources     []*source
	uplink      *uplink.Uplink // nil without a broker
	offlineDays float64

	heard map[string]hearing // of other agents' assets; guarded by mu

	page    atomic.Pointer[gate.Gate] // nil until Run
	refused atomic.Bool               // the last reload was

	stopPage   func()
	stopUplink func()
	clockSet   bool // as at the last commit
	captures   recorder.Captures
}

// New opens the store and takes up its checkpoint. It touches no controller and
// no broker, so it works with all of them down. Run must follow.
func New(cfg *config.Config, o Options) (*Agent, error) {
	a := &Agent{
		clock:    o.Clock,
		log:      cmp.Or(o.Log, discard),
		version:  cmp.Or(o.Version, "dev"),
		open:     newOpener(),
		listen:   listenControl,
		requests: make(chan func()),
		stopped:  make(chan struct{}),
		cfg:      cfg,
	}
	if a.clock == nil {
		a.clock = collect.SystemClock()
	}
	a.started = a.clock.Elapsed()
	a.pipeline = newPipeline(a.clock, a.log)
	engine, err := a.pipeline.newEngine(cfg)
	if err != nil {
		return nil, err
	}
	sizes := measure(cfg)
	a.offlineDays = sizes.offlineDays(cfg)
	a.store, err = store.Open(cfg.Store.Options, store.Hooks{
		Describe:   a.describe,
		Log:        a.log,
		Dictionary: sizes.dictionary,
		StateSize:  sizes.state,
	})
	if err != nil {
		return nil, storeError(cfg.Store.Dir, err)
	}
	a.store.Own(owner(cfg))
	a.resume(engine)
	return a, nil
}

// Run polls, stores and publishes until ctx is done. The open windows are then
// left in the checkpoint, for the next run to finish.
func (a *Agent) Run(ctx context.Context) error {
	defer close(a.stopped)
	stopControl := a.serveControl()
	a.log.Info("started", "version", a.version, "site", a.cfg.Site, "agent", a.cfg.Agent,
		"sources", len(a.cfg.Sources), "stream", a.store.Health().Stream)
	a.startUplink()
	a.startSources(a.cfg, nil)
	a.startPage()

	a.supervise(ctx)

	a.stopPage()
	stopSources(a.sources)
	a.pipeline.tick()
	a.commit(true)
	a.stopUplink()
	stopControl()
	if err := a.store.Close(); err != nil {
		return storeError(a.cfg.Store.Dir, err)
	}
	a.log.Info("stopped")
	return nil
}

// owner names the agent to its store. Each of the boxes that were made from one
// card then has a stream of its own.
func owner(cfg *config.Config) string { return cfg.Site + "/" + cfg.Agent }

// storeError names the store's directory, unless err does.
func storeError(dir string, err error) error {
	if strings.Contains(err.Error(), dir) {
		return err
	}
	return fmt.Errorf("%s: %w", dir, err)
}

// supervise closes windows on time and commits: at once when there are records,
// and otherwise at the checkpoint interval. Pollers never wait for it.
func (a *Agent) supervise(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	due := a.clock.Elapsed() + a.checkpointEvery()
	for {
		select {
		case <-ctx.Done():
			return
		case request := <-a.requests:
			request()
			due = min(due, a.clock.Elapsed()+a.checkpointEvery()) // a reload may have shortened it
		case <-a.pipeline.wake:
		case <-timer.C:
		}
		untilWindow, waiting := a.pipeline.tick()
		if now := a.clock.Elapsed(); waiting || now >= due {
			due = now + a.checkpointEvery()
			a.commit(false)
			a.watchClock()
			untilWindow -= a.clock.Elapsed() - now
		}
		timer.Reset(a.clock.Real(min(untilWindow, due-a.clock.Elapsed())))
	}
}

// checkpointEvery leaves a tenth of the interval for the commit itself, as a kill
// in the middle of one loses all since the one before.
func (a *Agent) checkpointEvery() time.Duration { return a.cfg.Store.Checkpoint * 9 / 10 }

// Reload makes a running agent go on with the configuration that load returns,
// keeping its open windows, and the connections of the sources that have not
// changed. After an error the old one is still in force, and the status says so.
func (a *Agent) Reload(load func() (*config.Config, error)) error {
	cfg, err := load()
	if err == nil {
		err = a.do(func() error { return a.apply(cfg) })
	}
	a.refused.Store(err != nil)
	a.statusChanged()
	return err
}

// do has Run's goroutine call f.
func (a *Agent) do(f func() error) error {
	done := make(chan error)
	select {
	case a.requests <- func() { done <- f() }:
		return <-done
	case <-a.stopped:
		return errors.New("the agent has stopped")
	}
}

func (a *Agent) apply(next *config.Config) error {
	old, cfg := a.cfg, new(*next)
	if cfg.Store.Options != old.Store.Options {
		a.log.Warn("store.dir and store.max_size take effect at the next start")
		cfg.Store.Options = old.Store.Options
	}
	engine, err := a.pipeline.newEngine(cfg)
	if err != nil {
		return err
	}
	// The old link says goodbye under the old names, so it goes first.
	relink := cfg.Site != old.Site || cfg.Agent != old.Agent || !reflect.DeepEqual(cfg.MQTT, old.MQTT) ||
		!slices.Equal(remoteNames(cfg), remoteNames(old))
	if relink {
		a.stopUplink()
	}
	a.store.Own(owner(cfg))
	kept := a.keepSources(cfg)
	a.pipeline.replace(engine, kept)
	a.startSources(cfg, kept)
	days := OfflineDays(cfg)
	a.mu.Lock()
	a.offlineDays = days
	a.mu.Unlock()
	if relink {
		a.startUplink()
	}
	a.stopPage()
	a.startPage()
	a.commit(true)
	return nil
}

func (a *Agent) startUplink() {
	var up *uplink.Uplink
	a.stopUplink = func() {}
	if len(a.cfg.MQTT.Broker) == 0 {
		a.log.Warn("there is no [mqtt] broker: records are stored, and published once there is one")
	} else {
		id := uplink.Identity{Site: a.cfg.Site, Agent: a.cfg.Agent, Version: a.version}
		up = uplink.New(a.cfg.MQTT, id, a.store, a.publishedStatus, a.log)
		up.OnSetAside = a.noteSetAside
	}
	a.mu.Lock()
	a.uplink, a.heard = up, map[string]hearing{}
	a.mu.Unlock()
	if up != nil {
		cfg := a.cfg
		stopPublishing := background(up.Run)
		stopListening := background(func(ctx context.Context) { a.listenToNeighbours(ctx, cfg) })
		a.stopUplink = func() {
			stopListening()
			stopPublishing()
		}
	}
}

// background starts run. The function that it returns ends it and waits.
func background(run func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		run(ctx)
	}()
	return func() {
		cancel()
		<-done
	}
}
