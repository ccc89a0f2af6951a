package compute

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"time"
)

// memoryVersion is the first byte of the stored memory. The rest is a gob stream
// of savedMemory, which changes as a checkpoint's does. One with no id ends it,
// and is followed by the farm's state, if there is any.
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
	buf := bytes.NewBuffer(append(make([]byte, 0, e.memorySize*11/10), memoryVersion))
	stream := gob.NewEncoder(buf)
	for _, t := range e.tracks {
		if t.asset.Kind == Turbine {
			must(stream.Encode(&savedMemory{t.id, t.memory.Learner, t.memory.Accounts}))
		}
	}
	must(stream.Encode(&savedMemory{}))
	memory := buf.Bytes()
	if e.monitor != nil {
		memory = e.monitor.Save(memory)
	}
	e.memorySize = len(memory)
	return memory
}

// Recall takes up what Memory returned, before any other use of the engine.
// Turbines are matched by id. A baseline in the plan replaces the stored one,
// unless it is the one that was taken up last time.
func (e *Engine) Recall(memory []byte) error {
	if len(memory) == 0 || memory[0] != memoryVersion {
		return errors.New("the stored baselines are of a version that this release does not know")
	}
	var all []savedMemory
	rest := bytes.NewBuffer(memory[1:])
	for stream := gob.NewDecoder(rest); ; {
		var m savedMemory
		if err := stream.Decode(&m); err != nil {
			return fmt.Errorf("decode stored baselines: %w", err)
		} else if m.ID == "" {
			break
		}
		all = append(all, m)
	}
	for _, m := range all {
		if t := e.byID[m.ID]; t != nil {
			t.memory.Learner, t.memory.Accounts = m.Learner, m.Accounts
			t.memory.Learner.adopt(t.asset.Baseline)
		}
	}
	if e.monitor == nil || rest.Len() == 0 {
		return nil
	}
	return e.monitor.Load(rest.Bytes())
}
