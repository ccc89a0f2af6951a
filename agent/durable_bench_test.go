package agent

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"windedge/compute/synth"
)

// bytesToDisk returns what this process has caused to be written to storage.
func bytesToDisk(b *testing.B) (n float64) {
	text, err := os.ReadFile("/proc/self/io")
	if err != nil {
		b.Skip(err)
	}
	_, line, _ := strings.Cut(string(text), "\nwrite_bytes:")
	_, err = fmt.Sscan(line, &n)
	crankMust(b, err)
	return n
}

// BenchmarkWear measures days of the default store once its raw ring has gone
// round, with a stop every two hours to capture. TMPDIR must be on a disk.
func BenchmarkWear(b *testing.B) {
	for _, load := range []struct {
		name, interval string
		turbines       int
		warm           time.Duration
	}{
		{"1 turbine at 10 Hz", "100ms", 1, 36 * time.Hour},
		{"10 turbines at 1 Hz", "1s", 10, 36 * time.Hour},
	} {
		b.Run(load.name, func(b *testing.B) {
			var stops []synth.Fault
			for i := range 30 {
				stops = append(stops, synth.Fault{Turbine: "T01", Kind: synth.Stop, At: time.Duration(2*i+1) * time.Hour, For: 20 * time.Minute})
			}
			c := newCrankedFarm(b, loadCranked(b, b.TempDir(), crankedConfig("", load.turbines, 20, load.interval, neverPolled)), stops...)
			c.start()
			c.online = true
			c.run(load.warm)
			before := bytesToDisk(b)
			for b.Loop() {
				c.run(24 * time.Hour)
			}
			written, h := bytesToDisk(b)-before, c.agent.store.Health()
			if written == 0 || h.Mode != "disk" || h.Captures.Used == 0 || !h.RawFrom.After(crankStart) {
				b.Fatalf("%.0f bytes written; %+v", written, h)
			}
			b.ReportMetric(written/1e6/float64(b.N), "MB/day")
			b.ReportMetric(h.RawTo.Sub(h.RawFrom).Hours(), "raw-hours")
			b.ReportMetric(float64(h.MeanRecordSize), "B/record")
			b.ReportMetric(float64(h.State.Used), "state-B")
			b.ReportMetric(OfflineDays(c.cfg), "offline-days")
		})
	}
}
