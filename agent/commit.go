package agent

import (
	"bytes"
	"encoding/gob"
	"errors"
	"slices"

	"windedge/agent/internal/recorder"
	"windedge/compute"
	"windedge/store"
)

// The store's checkpoint is a byte of version, then a gob of checkpoint.
const checkpointVersion = 1

type checkpoint struct {
	Engine   []byte
	Memory   []byte
	Captures recorder.Captures
}

// commit stores the records made so far together with the state that follows
// from them, so that after a crash a window is neither lost nor made twice.
// What has been learned is stored when it is due, or else if withMemory.
func (a *Agent) commit(withMemory bool) {
	h := a.pipeline.take(a.sources, true)
	slices.SortStableFunc(h.blocks, func(x, y store.Block) int { return x.Start.Compare(y.Start) })
	batch := store.Batch{Records: encode(h.records, a.log), Raw: h.blocks}
	if a.cfg.Store.Recorder {
		for _, r := range h.records {
			a.captures.Note(r)
		}
		var err error
		if batch.Captures, err = a.captures.Take(h.now, h.blocks, a.store.RawBlocks); err != nil {
			a.log.Warn("a capture is incomplete", "error", err)
		}
	}
	buf := bytes.NewBuffer([]byte{checkpointVersion})
	if err := gob.NewEncoder(buf).Encode(checkpoint{h.checkpoint.Bytes(), h.memory, a.captures}); err != nil {
		panic(err) // only a type that gob cannot take, which any test would show
	}
	batch.Checkpoint = buf.Bytes()
	a.store.Commit(batch)
}

// resume starts the engine from what the store holds.
func (a *Agent) resume(engine *compute.Engine) {
	c, err := decodeCheckpoint(a.store.Checkpoint())
	if err != nil {
		a.log.Warn("starting with empty windows", "error", err)
	}
	a.captures = c.Captures
	a.pipeline.start(engine, c.Engine, c.Memory)
}

func decodeCheckpoint(data []byte) (c checkpoint, err error) {
	if data == nil {
		return c, nil
	}
	if len(data) == 0 || data[0] != checkpointVersion {
		return c, errors.New("the checkpoint is of a version that this release does not know")
	}
	if err := gob.NewDecoder(bytes.NewReader(data[1:])).Decode(&c); err != nil {
		return checkpoint{}, err
	}
	return c, nil
}
