package uplink

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"windedge/agent/uplink/brokertest"
	"windedge/compute/record"
	"windedge/store"
)

const (
	testStream  = "9f3c2a71d04be658"
	statusTopic = "windedge/demo/box/status"
	resendTopic = "windedge/demo/box/resend"
)

// The tests mostly wait, so more of them can run at once than there are cores.
func TestMain(m *testing.M) {
	flag.Set("test.parallel", "16")
	m.Run()
}

// memoryQueue is a Queue of one stream.
type memoryQueue struct {
	mu              sync.Mutex
	records         []store.Record
	cursor, durable uint64
	changed         chan struct{}
}

func newQueue() *memoryQueue { return &memoryQueue{changed: make(chan struct{}, 1)} }

func (q *memoryQueue) addJSON(data string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	at := store.Position{Stream: testStream, Seq: uint64(len(q.records) + 1)}
	q.records = append(q.records, store.Record{Position: at, Data: []byte(data)})
	signal(q.changed)
}

// add appends n summaries of an asset, each longer by padding bytes.
func (q *memoryQueue) add(n int, asset string, padding int) {
	for range n {
		q.addJSON(fmt.Sprintf(`{"schema":1,"kind":"summary","site":"demo","agent":"box","asset":%q,"flags":[%q]}`, asset, strings.Repeat("x", padding)))
	}
}

func (q *memoryQueue) Unsent(after store.Position, n int) ([]store.Record, error) {
	if after == (store.Position{}) {
		after.Seq = q.sent()
	}
	return q.Range(testStream, after.Seq+1, 1<<62, n)
}

func (q *memoryQueue) Range(stream string, from, to uint64, n int) ([]store.Record, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	to = min(to, uint64(len(q.records)), from+uint64(n)-1)
	if stream != testStream || from > to {
		return nil, nil
	}
	return slices.Clone(q.records[from-1 : to]), nil
}

func (q *memoryQueue) MarkSent(at store.Position) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.cursor = at.Seq
}

func (q *memoryQueue) Flush() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.durable = q.cursor
}

func (q *memoryQueue) Changed() <-chan struct{} { return q.changed }

func (q *memoryQueue) sent() uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.cursor
}

func (q *memoryQueue) flushed() uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.durable
}

// A rig is an uplink under test, with its queue and its log.
type rig struct {
	*Uplink
	*memoryQueue
	t      *testing.T
	logged lockedBuffer
	stop   func()
}

func testOptions(urls ...string) Options {
	o := DefaultOptions()
	o.Broker = urls
	return o
}

func newRig(t *testing.T, o Options) *rig {
	r := &rig{t: t, memoryQueue: newQueue()}
	status := func(online bool) []byte { return fmt.Appendf(nil, `{"online":%v,"sent":%d}`, online, r.Health().Sent) }
	r.Uplink = New(o, Identity{"demo", "box", "1.2.3"}, r.memoryQueue, status, slog.New(slog.NewTextHandler(&r.logged, nil)))
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("health: %+v\n%s", r.Health(), r.logged.String())
		}
	})
	return r
}

func (r *rig) start() { r.stop = background(r.t, r.Run) }

func (r *rig) waitSent(seq uint64) {
	r.t.Helper()
	eventually(r.t, fmt.Sprint("the cursor is at ", seq), func() bool { return r.sent() == seq })
}

func (r *rig) waitError(text string) {
	r.t.Helper()
	eventually(r.t, "the last error has "+text, func() bool { return strings.Contains(r.Health().LastError, text) })
}

func (r *rig) wantAside(want ...uint64) {
	r.t.Helper()
	var got []uint64
	for _, a := range r.Health().SetAside {
		got = append(got, a.Seq)
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("set aside %v, want %v", got, want)
	}
}

// background runs f until the returned function is called or the test ends.
func background(t *testing.T, f func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	wg.Go(func() { f(ctx) })
	stop = func() { cancel(); wg.Wait() }
	t.Cleanup(stop)
	return stop
}

func eventually(t *testing.T, what string, ok func() bool) {
	t.Helper()
	tick, giveUp := time.Tick(5*time.Millisecond), time.After(90*time.Second)
	for !ok() {
		select {
		case <-tick:
		case <-giveUp:
			t.Fatal("gave up waiting until", what)
		}
	}
}

type lockedBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.String()
}

// An inbox collects messages.
type inbox struct {
	mu       sync.Mutex
	messages []message
}

func (in *inbox) put(topic string, payload []byte) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.messages = append(in.messages, message{topic: topic, payload: payload})
}

func (in *inbox) all() []message {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Clone(in.messages)
}

func (in *inbox) on(topic string) (payloads []string) {
	for _, m := range in.all() {
		if m.topic == topic {
			payloads = append(payloads, string(m.payload))
		}
	}
	return payloads
}

func (in *inbox) lastStatus() string {
	all := append([]string{""}, in.on(statusTopic)...)
	return all[len(all)-1]
}

// seqs returns the records' numbers as they arrived.
func (in *inbox) seqs() (seqs []uint64) {
	for _, m := range in.all() {
		if seq := seqOf(m.payload); seq > 0 {
			seqs = append(seqs, seq)
		}
	}
	return seqs
}

// firsts returns seqs without the repeats.
func (in *inbox) firsts() []uint64 {
	seen := map[uint64]bool{}
	return slices.DeleteFunc(in.seqs(), func(seq uint64) bool {
		defer func() { seen[seq] = true }()
		return seen[seq]
	})
}

func seqOf(payload []byte) uint64 {
	r, _ := record.Parse(payload)
	return r.Seq
}

func span(from, to uint64) (seqs []uint64) {
	for seq := from; seq <= to; seq++ {
		seqs = append(seqs, seq)
	}
	return seqs
}

func wantSeqs(t *testing.T, got, want []uint64) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("records arrived as\n%v, want\n%v", got, want)
	}
}

// tail collects the site's messages from the time that it returns.
func tail(t *testing.T, o Options) *inbox {
	t.Helper()
	in, log := new(inbox), new(lockedBuffer)
	background(t, func(ctx context.Context) {
		if err := Tail(ctx, o, "demo", in.put, slog.New(slog.NewTextHandler(log, nil))); err != nil {
			t.Error(err)
		}
	})
	eventually(t, "tail has subscribed", func() bool { return strings.Contains(log.String(), "msg=subscribed") })
	return in
}

func newProxy(t *testing.T, target string) *brokertest.Proxy {
	t.Helper()
	p, err := brokertest.NewProxy("127.0.0.1:0", target)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Close)
	return p
}
