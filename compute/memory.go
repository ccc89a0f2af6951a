package compute

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"time"

	"windedge/compute/record"
)

// memoryVersion is the first byte of the stored memory. The rest is a gob of
// []savedMemory, and changes as a checkpoint's does.
const memoryVersion = 1

// memoryEvery keeps short windows from wearing the disk out with memory.
const memoryEvery = 5 * time.Minute

// A memory is what a turbine's track has gathered over many windows. It is many
// times the size of a checkpoint and changes far less often, so it is stored apart.
type memory struct {
	Learner  learner
	Accounts accounts
}

type savedMemory struct {
	ID       string
	Learner  learner
	Accounts accounts
	Farm     []byte // only under the id of farm records
}

// MemoryDue reports whether Memory should be stored with the next checkpoint.
// With windows of five minutes or more it is whenever one has closed, so a crash
// costs nothing that they taught.
func (e *Engine) MemoryDue() bool {
	return e.memoryDue || e.monitor != nil && e.monitor.Changed() || e.taught && time.Duration(e.Now-e.remembered) >= memoryEvery-time.Minute
}

// Memory returns the baselines, the long-term accounts and the farm's state, as they are stored.
func (e *Engine) Memory() []byte {
	e.memoryDue, e.taught, e.remembered = false, false, e.Now
	var all []savedMemory
	for _, t := range e.tracks {
		if t.asset.Kind == Turbine {
			all = append(all, savedMemory{ID: t.id, Learner: t.memory.Learner, Accounts: t.memory.Accounts})
		}
	}
	if e.monitor != nil {
		all = append(all, savedMemory{ID: record.FarmAsset, Farm: e.monitor.Save()})
	}
	buf := bytes.NewBuffer([]byte{memoryVersion})
	if err := gob.NewEncoder(buf).Encode(all); err != nil {
		panic(err) // only a type that gob cannot take, which any test would show
	}
	return buf.Bytes()
}

// Recall takes up what Memory returned, before any other use of the engine.
// Turbines are matched by id. A baseline in the plan replaces the stored one,
// unless it is the one that was taken up last time.
func (e *Engine) Recall(memory []byte) error {
	if len(memory) == 0 || memory[0] != memoryVersion {
		return errors.New("the stored baselines are of a version that this release does not know")
	}
	var all []savedMemory
	if err := gob.NewDecoder(bytes.NewReader(memory[1:])).Decode(&all); err != nil {
		return fmt.Errorf("decode stored baselines: %w", err)
	}
	var err error
	for _, m := range all {
		if m.Farm != nil && e.monitor != nil {
			err = e.monitor.Load(m.Farm)
		} else if t := e.byID[m.ID]; t != nil && m.Farm == nil {
			t.memory.Learner, t.memory.Accounts = m.Learner, m.Accounts
			t.memory.Learner.adopt(t.asset.Baseline)
		}
	}
	return err
}
