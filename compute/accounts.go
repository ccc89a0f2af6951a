package compute

import "windedge/compute/record"

// accounts are a turbine's long-term sums. They are stored with its memory.
type accounts struct {
	Day int64
}

// account books a summary or an event of the turbine that has just been emitted.
func (t *track) account(r record.Record) {}

// accountSample books the latest fast sample of feed f. It must not allocate.
func (t *track) accountSample(f *feed, now int64) {}

// closeAccounts reports the open day, as the data has ended.
func (t *track) closeAccounts() {}

// accountByNeighbours books what the neighbours say of a summary that account
// has had, perhaps some windows ago: the power that the turbine should have made
// in kW, and what that was found from. If rebook, the summary's loss is to be
// replaced by the one that follows from it.
func (t *track) accountByNeighbours(r record.Record, potential float64, from string, rebook bool) {}
