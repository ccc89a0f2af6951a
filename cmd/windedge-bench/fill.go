//go:build linux

package main

import (
	"context"
	"errors"
	"time"

	"windedge/store"
)

// fillStore writes what a run has left in a store again and again, until the
// rings of records, raw samples and captures have all wrapped. The records are
// left as delivered, so that the next run has no backlog to work off.
func fillStore(ctx context.Context, dir string) error {
	options := store.DefaultOptions()
	options.Dir = dir
	s, err := store.Open(options, store.Hooks{})
	if err != nil {
		return err
	}
	defer s.Close()
	var records [][]byte
	var blocks []store.Block
	err = errors.Join(
		s.Records(func(r store.Record) error { records = append(records, r.Data); return nil }),
		s.RawBlocks(time.Time{}, time.Time{}, func(b store.Block) error { blocks = append(blocks, b); return nil }),
	)
	if err != nil || len(records) == 0 || len(blocks) == 0 {
		return errors.Join(err, errors.New("the run has left no records or no raw samples"))
	}

	// Dated now, they would all fall into the capture of the next run's first event.
	for i, b := range blocks {
		blocks[i].Start, blocks[i].End = b.Start.AddDate(0, 0, -1), b.End.AddDate(0, 0, -1)
	}

	const batchBytes = 2 << 20
	var batch store.Batch
	for i, size := 0, 0; size < batchBytes; i++ {
		batch.Records, size = append(batch.Records, records[i%len(records)]), size+len(records[i%len(records)])
	}
	for i, size := 0, 0; size < batchBytes/4; i++ {
		batch.Raw, size = append(batch.Raw, blocks[i%len(blocks)]), size+len(blocks[i%len(blocks)].Data)
	}
	batch.Captures = batch.Raw

	// A ring has wrapped once a commit no longer makes it grow.
	var most [3]int64
	for wrapped := [3]bool{}; wrapped != [3]bool{true, true, true} && ctx.Err() == nil; {
		s.Commit(batch)
		h := s.Health()
		if h.Reason != "" {
			return errors.New(h.Reason)
		}
		s.MarkSent(store.Position{Stream: h.Stream, Seq: h.LastSeq})
		for i, used := range []int64{h.Records.Used, h.Raw.Used, h.Captures.Used} {
			wrapped[i], most[i] = wrapped[i] || used <= most[i], max(most[i], used)
		}
	}
	if h := s.Health(); ctx.Err() == nil && h.FileSize < h.MaxSize/2 {
		return errors.New("it has not filled")
	}
	return errors.Join(ctx.Err(), s.Close())
}
