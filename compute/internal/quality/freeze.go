// Package quality notices data that has stopped moving: a whole source that is
// frozen, or one sensor that is stuck.
//
// Times are nanoseconds on a timeline that never steps. The exported fields of
// these types are stored in checkpoints by name: renaming one changes the
// stored format.
package quality

import "time"

// A Freeze follows the run of samples that repeat the one before.
type Freeze struct {
	Frozen  bool
	Since   int64 // the sample that the run repeats
	Repeats int
}

// Fresh notes a sample at t that shows the source to be alive.
func (f *Freeze) Fresh(t int64) { *f = Freeze{Since: t} }

// Repeat notes a sample at t that repeats the last. The source is frozen once
// the run has both the given repeats and the given length.
func (f *Freeze) Repeat(t int64, repeats int, after time.Duration) {
	if f.Frozen {
		return
	}
	f.Repeats++
	f.Frozen = f.Repeats >= repeats && time.Duration(t-f.Since) >= after
}
