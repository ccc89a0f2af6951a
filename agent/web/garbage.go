package web

import (
	"runtime"
	"runtime/metrics"
)

// Garbage may reach an eighth of the live heap, within these bounds in bytes.
const leastGarbage, mostGarbage = 768 << 10, 2 << 20

// tidy collects garbage once there is more than a little, and waits for that.
// Reading records makes it faster than the collector runs beside a busy core, and
// the heap would otherwise grow by many times what the page keeps.
func tidy() {
	heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	if all, live := heap[0].Value.Uint64(), heap[1].Value.Uint64(); all > live+min(max(live/8, leastGarbage), mostGarbage) {
		runtime.GC()
	}
}
