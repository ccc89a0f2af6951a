package uplink

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"windedge/agent/uplink/internal/sparkplug"
	"windedge/store"
)

// When Run is told to stop it goes on sending for lastCall, waits for
// acknowledgements until lastAck, and gives the goodbye a further farewell.
const (
	lastCall = time.Second
	lastAck  = 1400 * time.Millisecond
	farewell = 400 * time.Millisecond
)

const (
	// steady is how long a connection must last to count as working when it
	// has had no record to carry.
	steady = 5 * time.Second

	// maxPatience limits how many times over Options.Timeout is stretched for a
	// link that connects and is then too slow for it.
	maxPatience = 8
)

// A Queue holds the records to publish. *store.Store is one.
type Queue interface {
	// Unsent returns the records that follow after, or the cursor if after is zero.
	Unsent(after store.Position, max int) ([]store.Record, error)
	// MarkSent moves the cursor to a position.
	MarkSent(store.Position)
	// Flush makes the cursor durable.
	Flush()
	// Range returns the records from from to to that are still held.
	Range(stream string, from, to uint64, max int) ([]store.Record, error)
	// Changed is signalled when records were added.
	Changed() <-chan struct{}
}

// Identity says who is publishing.
type Identity struct{ Site, Agent, Version string }

// schedule holds the intervals that tests shorten.
type schedule struct {
	status   time.Duration // between statuses when nothing changes
	failBack time.Duration // between looks at the preferred broker
	retry    time.Duration // between tries of a record that was set aside
	backOff  func(rounds int) time.Duration
}

// An Uplink publishes a queue's records and the agent's status.
type Uplink struct {
	// OnSetAside, if set before Run, is called from Run for a record that the
	// broker keeps rejecting. It may add a record to the queue: it is not called
	// for an event about the agent, so that cannot go on without end.
	OnSetAside func(at store.Position, reason string)

	opts          Options
	id            Identity
	queue         Queue
	status        func(online bool) []byte
	log           *slog.Logger
	format        format
	node          *sparkplug.Node // nil unless that is the format
	every         schedule
	statusChanged chan struct{}

	// What outlasts a connection. Only Run's goroutine touches it.
	patience    time.Duration // Options.Timeout, stretched for a slow link
	pace        pacer
	resends     resends
	suspect     suspect
	precedents  map[header]int // the size of the last record of each topic that was set aside
	delivered   store.Record   // the last that the broker took
	retryAt     time.Time      // of a record that was set aside
	shortWill   bool
	fullStatus  hazard
	shortStatus hazard
	listening   hazard
	faultLogged time.Time // zero when no fault is open

	mu     sync.Mutex
	health Health     // guarded by mu; without SetAside
	aside  []SetAside // guarded by mu; the next to try again comes first
}

// New returns an uplink that does nothing until Run. status(true) gives the
// retained status as JSON, and status(false) the will and the goodbye. status is
// called from Run, and may call Health.
func New(o Options, id Identity, q Queue, status func(online bool) []byte, log *slog.Logger) *Uplink {
	o = o.filled()
	o.ClientID = cmp.Or(o.ClientID, defaultClientID(id))
	u := &Uplink{
		opts: o, id: id, queue: q, status: status, log: log,
		format:        jsonFormat{o, id},
		precedents:    map[header]int{},
		every:         schedule{status: 5 * time.Minute, failBack: 5 * time.Minute, retry: 30 * time.Minute, backOff: backOff},
		statusChanged: make(chan struct{}, 1),
		patience:      o.Timeout,
		pace:          pacer{rate: o.MaxRate},
		resends:       resends{pace: pacer{rate: int64(o.ResendRate)}},
		health:        Health{Since: time.Now()},
	}
	if o.Payload == payloadSparkplug {
		u.node = sparkplug.NewNode(o.level(id.Site), o.level(id.Agent), id.Version, time.Now)
		u.format = sparkplugFormat{o, id, u.node}
	}
	if brokers, err := parseBrokers(o.Broker); err == nil {
		u.health.Broker = brokers[0].name
	}
	return u
}

// StatusChanged asks for the status to be published again. It never blocks.
func (u *Uplink) StatusChanged() { signal(u.statusChanged) }

// Run publishes until ctx is done. It then takes at most about two seconds to
// finish what is in flight, publish the offline status and disconnect.
func (u *Uplink) Run(ctx context.Context) {
	brokers, err := parseBrokers(u.opts.Broker)
	if err != nil {
		u.noteDown("", err)
		<-ctx.Done()
		return
	}
	grace, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(lastAck, cancel) })()

	r := rotation{brokers: brokers, backOff: u.every.backOff}
	for {
		worked, err := u.attempt(grace, ctx.Done(), r)
		if ctx.Err() != nil || errors.Is(err, errFailBack) {
			err = nil
		}
		u.noteDown(brokers[r.at].name, err)
		if !r.next(ctx, worked) {
			return
		}
	}
}

// attempt makes one connection and uses it until it fails, stop is closed and
// all is sent, or ctx ends.
func (u *Uplink) attempt(ctx context.Context, stop <-chan struct{}, r rotation) (worked bool, err error) {
	b := r.brokers[r.at]
	// A broker's size limit applies to the will too, and it does not say so.
	u.shortWill = r.rounds%4 == 3 || !due(u.fullStatus.next)
	l, err := connect(ctx, b, u.opts, u.patience, func() message { return u.format.will(u.offline()) })
	if err != nil {
		return false, err
	}
	u.noteUp(b.name)
	s := newSession(u, l, stop)
	if r.at > 0 {
		go s.watch(r.brokers[0])
	}
	err = s.run(ctx)
	if err == nil || errors.Is(err, errFailBack) || ctx.Err() != nil {
		s.goodbye()
	} else {
		l.abort()
		err = s.blame(err)
	}
	s.flush()
	return s.worked || errors.Is(err, errFailBack), err
}

// signal wakes the reader of c, which has a capacity of one.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// A pacer spaces things out to a rate a second. A rate of 0 is no limit.
type pacer struct {
	rate int64
	next time.Time // when more may go
}

func (p *pacer) spend(n int) {
	if p.rate == 0 {
		return
	}
	// A little credit is kept, or late timers would lower the rate.
	if floor := time.Now().Add(-50 * time.Millisecond); p.next.Before(floor) {
		p.next = floor
	}
	p.next = p.next.Add(time.Duration(n) * time.Second / time.Duration(p.rate))
}

// A hazard is a step that records can do without, and that a broker may answer
// by dropping the link. After two failures in a row it is left out for a while.
type hazard struct {
	failures int
	next     time.Time // when it may be tried
}

func (h *hazard) fail() {
	if h.failures++; h.failures >= 2 {
		h.next = time.Now().Add(min(time.Second<<min(h.failures, 11), 30*time.Minute))
	}
}
