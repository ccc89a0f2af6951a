package agent

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"slices"

	"windedge/agent/internal/recorder"
	"windedge/compute"
	"windedge/store"
)

// commit stores the records made so far together with the state that follows
// from them, so that after a crash a window is neither lost nor made twice.
// What has been learned is stored when it is due, or else if withMemory.
func (a *Agent) commit(withMemory bool) {
	if a.store.Commit(a.harvest(withMemory)) {
		a.statusChanged()
	}
	if memory := a.store.LateMemory(); memory != nil {
		a.recall(memory)
	}
}

// harvest encodes what is to be committed. Each part is let go once it has been,
// as this is when the heap is largest.
func (a *Agent) harvest(withMemory bool) store.Batch {
	h := a.pipeline.take(a.sources, withMemory)
	slices.SortStableFunc(h.blocks, func(x, y store.Block) int { return x.Start.Compare(y.Start) })
	batch := store.Batch{Raw: h.blocks, Memory: h.memory}
	if a.cfg.Store.Recorder {
		for _, r := range h.records {
			a.captures.Note(r)
		}
		var err error
		if batch.Captures, err = a.captures.Take(h.now, h.blocks, a.store.RawBlocks); err != nil {
			a.log.Warn("a capture is incomplete", "error", err)
		}
	}
	records := h.records // so that h, with its checkpoint, is garbage while they are encoded
	batch.Checkpoint = encodeCheckpoint(h.checkpoint.Bytes(), a.captures)
	batch.Records = encode(records, a.log)
	return batch
}

// recall goes on with another memory, and the same open windows.
func (a *Agent) recall(memory []byte) {
	p := a.pipeline
	engine, err := p.newEngine(a.cfg)
	if err != nil {
		return // the running engine was made from the same
	}
	a.log.Info("taking up the learned state of the store that has appeared")
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.now()
	p.resume(engine, p.engine.Checkpoint().Bytes(), memory, now)
}

// resume starts the engine from what the store holds.
func (a *Agent) resume(engine *compute.Engine) {
	var checkpoint []byte
	if data := a.store.Checkpoint(); data != nil {
		var err error
		if checkpoint, a.captures, err = decodeCheckpoint(data); err != nil {
			a.log.Warn("starting with empty windows", "error", err)
		}
	}
	a.pipeline.start(engine, checkpoint, a.store.Memory())
}

// encodeCheckpoint returns the store's checkpoint: the engine's, a gob of the
// captures, and where that begins, as four bytes. The engine's comes first so
// that the store sees its version.
func encodeCheckpoint(engine []byte, captures recorder.Captures) []byte {
	buf := bytes.NewBuffer(engine)
	if err := gob.NewEncoder(buf).Encode(captures); err != nil {
		panic(err) // only a type that gob cannot take, which any test would show
	}
	return binary.BigEndian.AppendUint32(buf.Bytes(), uint32(len(engine)))
}

func decodeCheckpoint(data []byte) (engine []byte, captures recorder.Captures, err error) {
	end := len(data) - 4
	if end < 0 || int64(binary.BigEndian.Uint32(data[end:])) > int64(end) {
		return nil, captures, errors.New("the checkpoint is cut short")
	}
	split := binary.BigEndian.Uint32(data[end:])
	if err := gob.NewDecoder(bytes.NewReader(data[split:end])).Decode(&captures); err != nil {
		return nil, recorder.Captures{}, err
	}
	return data[:split], captures, nil
}
