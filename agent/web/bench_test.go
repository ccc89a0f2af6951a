package web

import (
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"time"
)

var keep = flag.String("keep", "", "leave the benchmark's configurations and stores in this `folder`")

// held is what the runtime has of the system, and the part of it that is in use.
func held() (all, live float64) {
	s := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/gc/heap/live:bytes"}}
	metrics.Read(s)
	return float64(s[0].Value.Uint64()-s[1].Value.Uint64()) / (1 << 20), float64(s[2].Value.Uint64()) / (1 << 20)
}

// BenchmarkOpenPage asks for every view over all that a full store of the default
// size holds, as a browser would, with the collector set as the daemon sets it.
func BenchmarkOpenPage(b *testing.B) {
	defer debug.SetGCPercent(debug.SetGCPercent(50))
	for _, turbines := range []int{1, 111} {
		b.Run(fmt.Sprint(turbines, "turbines"), func(b *testing.B) {
			dir := b.TempDir()
			if *keep != "" {
				dir = filepath.Join(*keep, fmt.Sprint(turbines))
				must(0, os.MkdirAll(dir, 0o777))
			}
			r := newRig(b, dir, turbines, 150*time.Second)
			for lastOf(r.store.Held()).From <= 1 {
				r.run(max(10*day/time.Duration(turbines), 6*time.Hour))
			}
			for b.Loop() {
				measurePage(b, r)
			}
		})
	}
}

func measurePage(b *testing.B, r *rig) {
	server := httptest.NewServer(New(r.cfg, r.store, r))
	defer server.Close()
	debug.FreeOSMemory()
	_, liveBefore := held()
	// An idle daemon makes garbage too, and so holds what the collector lets it.
	idle := 0.0
	for range 2000 {
		r.store.Health()
		all, _ := held()
		idle = max(idle, all)
	}
	peak, peakLive := idle, liveBefore
	const cloud = "?asset=T01&days=3660&x=wind_speed&y=power&polygon=0,0,30,0,30,3000"
	for _, ask := range [][2]string{
		{"now", "now"}, {"first-farm", "farm?days=3660"}, {"turbine", "asset?asset=T01&days=3660"}, {"refresh", "asset?asset=T01&days=3660"},
		{"", "points" + cloud}, {"", "points" + cloud + "&of=samples"}, {"", "points.csv" + cloud}, {"", "asset?asset=T01&days=30"},
		{"", "capture?asset=T01&start=" + r.Now().Add(-time.Hour).Format(time.RFC3339)},
	} {
		start := time.Now()
		for status := http.StatusAccepted; status != http.StatusOK; {
			response := must(http.Get(server.URL + "/api/" + ask[1]))
			io.Copy(io.Discard, response.Body)
			if status = response.StatusCode; response.Body.Close() != nil || status > http.StatusAccepted {
				b.Fatalf("%s: status %d", ask[1], status)
			}
			all, live := held()
			peak, peakLive = max(peak, all), max(peakLive, live)
		}
		if ask[0] != "" {
			b.ReportMetric(time.Since(start).Seconds(), "s/"+ask[0])
		}
	}
	runtime.GC()
	_, kept := held()
	b.ReportMetric(peak-idle, "MiB-added")
	b.ReportMetric(peakLive-liveBefore, "MiB-live")
	b.ReportMetric(kept-liveBefore, "MiB-kept")
}
