package farm

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	"windedge/compute/record"
	"windedge/compute/wake"
)

// BenchmarkStep is one window of a farm, from its summaries to its record. The
// heap is that of the state, with every cell of the table worked out.
func BenchmarkStep(b *testing.B) {
	for _, n := range []int{11, 111} {
		for _, phase := range []struct {
			name string
			days int
		}{{"learning", 5}, {"judging", 45}} {
			b.Run(fmt.Sprintf("turbines=%d/%s", n, phase.name), func(b *testing.B) {
				site := gridSite(n, 6)
				if site.Learn = 14 * 24 * time.Hour; phase.days < 14 {
					site.Learn = 1e6 * time.Hour
				}
				w := newWorld(site, 1, false)
				before := heap()
				r := newRig(site)
				for range phase.days * day {
					r.step(w.next())
				}
				var worst time.Duration
				summaries := make([]record.Record, n)
				for b.Loop() {
					b.StopTimer()
					for i, v := range w.next() {
						summaries[i] = summary(r.turbines[i].id(), r.window, v)
					}
					r.window++
					b.StartTimer()
					began := time.Now()
					for _, s := range summaries {
						r.Add(s)
					}
					r.Advance(at(r.window))
					worst = max(worst, time.Since(began))
				}
				speeds, directions := r.table.Axes()
				for _, v := range speeds {
					for d := 0; d < len(directions); d += 10 {
						r.table.Power(wake.Wind{Speed: v, Direction: directions[d]}, r.scratch[0])
					}
				}
				b.ReportMetric(worst.Seconds()*1e3, "worst-ms")
				b.ReportMetric((heap()-before)/1e6, "heap-MB")
				b.ReportMetric(float64(len(r.Save(nil)))/1e6, "stored-MB")
			})
		}
	}
}

func heap() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}
