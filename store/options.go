// Package store keeps records, raw samples, captures and its user's state in one
// bbolt file of bounded size. It knows bytes and sequence numbers, not wind.
//
// Each kind of data is a ring: a log of entries, cut into frames that fill
// bbolt's pages exactly. bbolt does the writing, and makes it atomic. Reading
// goes round it, because it trusts its pages and a damaged one can crash or
// hang it. docs/store.md describes the format.
package store

import (
	"fmt"
	"strconv"
)

// Options are the store's keys of [store].
type Options struct {
	Dir     string `toml:"dir,path"`
	MaxSize int64  `toml:"max_size,size"`
}

// DefaultOptions returns the options of a configuration that sets none.
func DefaultOptions() Options {
	return Options{Dir: "/var/lib/windedge", MaxSize: 128_000_000}
}

const (
	smallestSize = 500_000
	// bbolt maps the whole file: 512 MiB on 32-bit systems, else 2 GiB.
	largestSize int64 = 512 << 20 << (strconv.IntSize / 64 * 2)
)

// Check reports each key that is wrong.
func (o Options) Check(report func(key, problem string)) {
	if o.Dir == "" {
		report("dir", `is empty; name a directory, such as "/var/lib/windedge"`)
	}
	if o.MaxSize < smallestSize || o.MaxSize > largestSize {
		report("max_size", fmt.Sprintf(`is %d bytes, but must be from %dKB to %dMB; the default is "128MB"`,
			o.MaxSize, smallestSize/1000, largestSize/1_000_000))
	}
}

// RecordQuota returns the bytes that records may take, as StoredSize counts them.
func (o Options) RecordQuota() int64 { return o.quotas(0).ring[records] }

// quotas are in bytes of entries.
type quotas struct {
	total int64 // of all rings, with the old and the new data of one transaction
	ring  [rings]int64
	state int64 // of checkpoint and memory together
	run   int64 // the size at which a run is closed
}

func (o Options) quotas(stateSize int64) quotas {
	// The pages held back are for branches, the free list, and the partly
	// filled pages at the ends of each ring.
	pages := max(o.MaxSize, smallestSize)/pageSize*98/100 - 40
	q := quotas{total: pages * framesPerPage * frameData}
	q.run = min(q.total/256, 32<<10)
	q.ring[dictionaries] = 2*dictionaryBudget + 2*pageSize

	// A transaction frees nothing until it ends, so the state counts twice.
	// Blocks give way to it, and to the new data of a large transaction.
	shared := q.total - q.ring[dictionaries]
	q.ring[records] = shared * 38 / 100
	q.state = shared * 25 / 100
	blocks := shared*60/100 - 2*min(stateSize, q.state)
	q.ring[captures] = blocks * 15 / 100
	q.ring[raw] = blocks - q.ring[captures]
	return q
}

// queueLimit bounds what waits in memory while the disk fails.
var queueLimit = [rings]int64{records: 4 << 20, raw: 1 << 20, captures: 1 << 20}
