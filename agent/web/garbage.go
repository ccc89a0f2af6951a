package web

import (
	"runtime"
	"runtime/metrics"
)

// Garbage may reach leastGarbage, and two fifths of the live heap beyond smallHeap.
// A large heap has been collected before that in any case.
const leastGarbage, smallHeap = 768 << 10, 4 << 20

// tidy collects garbage once there is more than a little, and waits for that.
// Reading records makes it faster than the collector runs beside a busy core, and
// the heap would otherwise grow by many times what the page keeps.
func tidy() {
	heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	if all, live := heap[0].Value.Uint64(), heap[1].Value.Uint64(); all > live+leastGarbage+(live-min(live, smallHeap))*2/5 {
		runtime.GC()
	}
}
