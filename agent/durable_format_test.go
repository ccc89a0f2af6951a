package agent

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"windedge/agent/internal/recorder"
	"windedge/compute/record"
	"windedge/compute/synth"
	"windedge/store"
)

var writeStore = flag.Bool("write-store", false, "make testdata/store-v1 anew; never after a release of that format")

const (
	specimenDir = "../testdata/store-v1"
	specimenAge = 36*time.Hour + 4*time.Minute // inside a window, and with a capture waiting
)

// specimenContents are noted from the agent that wrote the specimen.
type specimenContents struct {
	Stream                 string
	Records, Unsent        int
	Samples, Captured      int
	Digest                 string // of records and samples
	Wanted, LearnedWindows int
}

// contents uses up the engine, as it ends its learning.
func (c *crankedFarm) contents() (got specimenContents) {
	s, digest := c.agent.store, sha256.New()
	h := s.Health()
	got.Stream, got.Unsent, got.Wanted = h.Stream, h.Unsent, len(c.agent.captures.Wanted)
	samples := func(n *int) func(store.Block) error {
		return func(b store.Block) error {
			r, err := recorder.NewReader(b)
			if err != nil {
				return err
			}
			for ; r.Next(); *n++ {
				fmt.Fprintln(digest, r.Asset, r.Signals, r.Time.UnixMilli(), r.Values)
			}
			return r.Err()
		}
	}
	crankMust(c.t, errors.Join(
		s.Records(func(r store.Record) error {
			got.Records++
			_, err := fmt.Fprintf(digest, "%v %s\n", r.Position, r.Data)
			return err
		}),
		s.RawBlocks(time.Time{}, time.Time{}, samples(&got.Samples)),
		s.CaptureBlocks(time.Time{}, time.Time{}, samples(&got.Captured)),
	))
	got.Digest = fmt.Sprintf("%x", digest.Sum(nil))
	baselines, _ := c.agent.pipeline.engine.Baselines()
	for _, turbine := range baselines.Turbines {
		for _, p := range turbine.Curve {
			got.LearnedWindows += p.Count
		}
	}
	return got
}

func writeSpecimenStore(t *testing.T) {
	text := crankedConfig("store.max_size = \"1MB\"\nstore.checkpoint = \"2m\"", 2, 3, "1m", neverPolled)
	c := newCrankedFarm(t, loadCranked(t, t.TempDir(), text), synth.Fault{Turbine: "T01", Kind: synth.Stop, At: 20 * time.Hour, For: time.Hour})
	c.start()
	c.online = true
	c.run(30 * time.Hour)
	c.online = false
	c.run(specimenAge - c.elapsed)
	c.agent.pipeline.note(record.Record{
		Schema: record.Schema, Kind: record.KindEvent, Site: "north", Agent: "box", Asset: "T02", Start: c.Now(),
		Event: &record.Event{Name: record.Alarm, State: record.Begin},
	})
	c.agent.commit(true)
	contents, err := json.MarshalIndent(c.contents(), "", "\t")
	crankMust(t, errors.Join(err, c.agent.store.Close()))
	file, err := os.ReadFile(filepath.Join(c.cfg.Store.Dir, "windedge.db"))
	crankMust(t, err)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	w.Write(file)
	crankMust(t, errors.Join(w.Close(), os.MkdirAll(specimenDir, 0o755),
		os.WriteFile(filepath.Join(specimenDir, "windedge.db.gz"), packed.Bytes(), 0o644),
		os.WriteFile(filepath.Join(specimenDir, "windedge.toml"), []byte(text), 0o644),
		os.WriteFile(filepath.Join(specimenDir, "contents.json"), append(contents, '\n'), 0o644)))
}

func readSpecimen(t testing.TB, name string) []byte {
	data, err := os.ReadFile(filepath.Join(specimenDir, name))
	crankMust(t, err)
	return data
}

// openSpecimenStore starts an agent on a copy, at the time when the last stopped.
func openSpecimenStore(t testing.TB) *crankedFarm {
	cfg := loadCranked(t, t.TempDir(), string(readSpecimen(t, "windedge.toml")))
	r, err := gzip.NewReader(bytes.NewReader(readSpecimen(t, "windedge.db.gz")))
	crankMust(t, err)
	file, err := io.ReadAll(r)
	crankMust(t, errors.Join(err, os.Mkdir(cfg.Store.Dir, 0o700), os.WriteFile(filepath.Join(cfg.Store.Dir, "windedge.db"), file, 0o600)))
	c := newCrankedFarm(t, cfg)
	c.elapsed = specimenAge
	c.start()
	return c
}

func TestStoreOfVersion1OpensWhole(t *testing.T) {
	if *writeStore {
		writeSpecimenStore(t)
	}
	var want specimenContents
	crankMust(t, json.Unmarshal(readSpecimen(t, "contents.json"), &want))
	c := openSpecimenStore(t)
	got := c.contents()
	if got != want || min(got.Unsent, got.Samples, got.Captured, got.Wanted, got.LearnedWindows) == 0 {
		t.Fatalf("got  %+v\nwant %+v", got, want)
	}

	// The open window has four samples from the checkpoint, and gets six more.
	c.run(6 * time.Minute)
	windows := 0
	for _, r := range c.records()[want.Records:] {
		if r.Kind != record.KindSummary {
			continue
		}
		if windows++; r.Stream != want.Stream || !r.Start.Equal(crankStart.Add(36*time.Hour)) || r.Signals["power"].Count != 10 {
			t.Errorf("%s of %v in stream %s has %d samples", r.Asset, r.Start, r.Stream, r.Signals["power"].Count)
		}
	}
	if windows != 2 {
		t.Errorf("%d summaries, want 2", windows)
	}
}
