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

// BenchmarkWear measures a day of one turbine at 10 Hz, once the default store's
// raw ring has gone round, with a stop every two hours to capture. TMPDIR must
// be on a disk.
func BenchmarkWear(b *testing.B) {
	var stops []synth.Fault
	for i := range 30 {
		stops = append(stops, synth.Fault{Turbine: "T01", Kind: synth.Stop, At: time.Duration(2*i+1) * time.Hour, For: 20 * time.Minute})
	}
	c := newCrankedFarm(b, loadCranked(b, b.TempDir(), crankedConfig("", 1, 20, "100ms", neverPolled)), stops...)
	c.start()
	c.online = true
	c.run(36 * time.Hour)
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
}
