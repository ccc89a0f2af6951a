//go:build peers

package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"sync"
	"syscall"

	"windedge/agent/uplink"
	"windedge/cmd/windedge-hub/internal/peertest"
	"windedge/store"
)

// A box is an agent's real store and uplink, with records that the test makes.
type box struct {
	*store.Store
	stop func()
}

func (c centre) box() box {
	s, err := store.Open(store.Options{Dir: c.TempDir(), MaxSize: 2_000_000}, store.Hooks{})
	c.must(err)
	o := uplink.DefaultOptions()
	o.Broker, o.ResendRate, o.EscapeSpaces = []string{c.broker.URL()}, 10_000, true
	up := uplink.New(o, uplink.Identity{Site: "far north", Agent: "box"}, s, func(online bool) []byte {
		h := s.Health()
		return fmt.Appendf(nil, `{"online":%t,"stream":%q,"seq":%d,"store":{"unsent":%d}}`, online, h.Stream, h.LastSeq, h.Unsent)
	}, slog.New(slog.DiscardHandler))
	ctx, cancel := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	wg.Go(func() { up.Run(ctx) })
	b := box{s, sync.OnceFunc(func() { cancel(); wg.Wait(); s.Close() })}
	c.Cleanup(b.stop)
	return b
}

// deliver makes n records, with some bytes that do not compress, and waits until
// the broker has acknowledged them.
func (c centre) deliver(b box, n, noise int) {
	var batch store.Batch
	for range n {
		x := make([]byte, noise)
		rand.Read(x)
		batch.Records = append(batch.Records,
			fmt.Appendf(nil, `{"kind":"summary","site":"far north","agent":"box","asset":"T01","start":"2026-01-05T10:20:00Z","x":"%x"}`, x))
	}
	b.Commit(batch)
	peertest.Eventually(c, "the backlog is gone", func() bool { return b.Health().Unsent == 0 })
}

const (
	counts     = "SELECT count(*), count(DISTINCT (stream, seq)), (SELECT count(*) FROM gaps) FROM records"
	selectGaps = "SELECT from_seq, to_seq, state, reason FROM gaps"
)

// The stream's start goes out before the hub has a session, and its end, with
// the status that tells of it, into a queue that is full.
func testDropped(c centre) {
	b := c.box()
	c.deliver(b, 50, 0)
	hub := c.hub()
	c.db.Await(c, counts, "50|50|0")
	hub.Stop(syscall.SIGTERM)
	c.deliver(b, 1500, 0)
	c.broker.Await(c, "Outgoing messages are being dropped")
	c.hub()
	c.db.Await(c, counts, "1550|1550|0")
}

// The box is given an empty store, so no event tells of what has gone.
func testNoLongerHeld(c centre) {
	b := c.box()
	c.deliver(b, 10, 0)
	b.stop()
	c.hub()
	c.db.Await(c, selectGaps, "1|10|backlog|")
	c.deliver(c.box(), 3, 0)
	c.db.Await(c, selectGaps, "1|10|lost|not_resent")
	c.db.Expect(c, "SELECT count(*) FROM records", "3")
}

// The store keeps only the latest of the records that went out unheard.
func testEvicted(c centre) {
	b := c.box()
	for range 8 {
		c.deliver(b, 100, 2000)
	}
	h := b.Health()
	oldest, err := b.Range(h.Stream, 1, h.LastSeq, 1)
	if c.must(err); oldest[0].Seq == 1 {
		c.Fatal("the store is not full")
	}
	c.hub()
	c.db.Await(c, selectGaps, fmt.Sprintf("1|%d|lost|not_resent", oldest[0].Seq-1))
	c.db.Expect(c, "SELECT count(*) FROM records", fmt.Sprint(801-oldest[0].Seq))
}
