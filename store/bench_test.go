package store

import (
	"errors"
	"os"
	"testing"
	"time"
)

// BenchmarkFullStore works a store of the default size as 111 turbines would,
// until every ring has gone round, and then opens and salvages it.
func BenchmarkFullStore(b *testing.B) {
	o := Options{Dir: b.TempDir(), MaxSize: DefaultOptions().MaxSize}
	step, rebuilt := "none", errors.New("had to be rebuilt")
	s := openOn(b, o, testHooks(), faulty(&step, &rebuilt))
	step = "rebuild"
	for i := range 600 {
		batch := Batch{Checkpoint: stateOf(i, 400_000+i), Raw: []Block{block(i, 200_000)}, Captures: []Block{block(i, 30_000)}}
		if i%10 == 0 {
			batch.Records, batch.Memory = batchOf(i*250, 2500).Records, stateOf(i, 8_000_000*min(i+10, 400)/400)
		}
		s.Commit(batch)
		wantMode(b, s, "disk")
		wantWithinSize(b, o)
	}
	b.Logf("%+v", s.Health())
	must(b, s.Close())

	var opening, salvaging time.Duration
	reopen := func(took *time.Duration) {
		began := time.Now()
		s := mustOpen(b, o)
		*took += time.Since(began)
		wantMode(b, s, "disk")
		must(b, s.Close())
	}
	for b.Loop() {
		reopen(&opening)
		must(b, os.Truncate(dbPath(o), o.MaxSize-1))
		reopen(&salvaging)
		wantFiles(b, o, "windedge.db", "windedge.db.damaged")
	}
	b.ReportMetric(opening.Seconds()/float64(b.N), "s/open")
	b.ReportMetric(salvaging.Seconds()/float64(b.N), "s/salvage")
}
