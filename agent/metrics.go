package agent

import (
	"bufio"
	"fmt"
	"net/http"
	"runtime/metrics"
	"strconv"
	"strings"
	"time"

	"windedge/compute"
	"windedge/compute/signal"
	"windedge/store"
)

// An exposition writes Prometheus's text format. A name that ends in _total is a counter.
type exposition struct {
	*bufio.Writer
	family string
}

var labelEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// put writes a sample. Those of one name must come together. labels are names and values in turn.
func (e *exposition) put(name, help string, value float64, labels ...string) {
	if name = "windedge_" + name; name != e.family {
		kind := "gauge"
		if e.family = name; strings.HasSuffix(name, "_total") {
			kind = "counter"
		}
		fmt.Fprintf(e, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, kind)
	}
	var pairs []string
	for i := 0; i < len(labels); i += 2 {
		pairs = append(pairs, labels[i]+`="`+labelEscaper.Replace(strings.ToValidUTF8(labels[i+1], "?"))+`"`)
	}
	if pairs != nil {
		name += "{" + strings.Join(pairs, ",") + "}"
	}
	fmt.Fprintln(e, name, strconv.FormatFloat(value, 'f', -1, 64))
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (a *Agent) serveMetrics(w http.ResponseWriter, _ *http.Request) {
	s := a.Status()
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	e := &exposition{Writer: bufio.NewWriter(w)}
	defer e.Flush()

	e.put("info", "Always 1.", 1, "site", s.Site, "agent", s.Agent, "version", s.Version, "stream", s.Stream)
	e.put("uptime_seconds", "Since the agent started.", s.Uptime)
	e.put("faults", "Lines in the status's list of faults.", float64(len(s.Faults)))
	e.put("clock_set", "Whether the clock has been set.", truth(compute.ClockSet(s.Time)))
	use := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/sched/goroutines:goroutines"}}
	metrics.Read(use)
	e.put("memory_bytes", "That the Go runtime holds.", float64(use[0].Value.Uint64()-use[1].Value.Uint64()))
	e.put("goroutines", "That exist.", float64(use[2].Value.Uint64()))

	e.putStore(s.Store)
	if u := s.Uplink; u != nil {
		e.put("broker_connected", "Whether the broker is connected.", truth(u.Connected))
		e.put("records_sent_total", "Acknowledged by the broker since the link was set up.", float64(u.Sent))
		e.put("records_set_aside", "Rejected by the broker, and not delivered since.", float64(u.SetAsideCount))
	}
	e.putSources(s.Sources)

	a.mu.Lock()
	assets := a.cfg.Assets
	a.mu.Unlock()
	for _, m := range [][2]string{{signal.Power, "power_kilowatts"}, {signal.WindSpeed, "wind_speed_meters_per_second"}} {
		for _, asset := range assets {
			if r := (pageAgent{a}).Latest(asset.ID, m[0]); len(r) > 0 && r[0].Value != nil {
				e.put(m[1], "The latest sample, if it is good and fresh.", *r[0].Value, "asset", asset.ID)
			}
		}
	}
}

func (e *exposition) putStore(h *store.Health) {
	e.put("records_total", "Records made in this stream.", float64(h.LastSeq))
	e.put("backlog_records", "Records that wait to be sent.", float64(h.Unsent))
	age := 0.0
	if h.Unsent > 0 {
		age = max(time.Since(h.OldestUnsent).Truncate(time.Second).Seconds(), 0)
	}
	e.put("backlog_age_seconds", "Of the oldest record that waits.", age)
	e.put("store_on_disk", "0 while the disk fails and records are held in memory.", truth(h.Reason == ""))
	e.put("store_file_bytes", "The size of the store's file.", float64(h.FileSize))
	e.put("store_max_bytes", "store.max_size.", float64(h.MaxSize))
	names, parts := []string{"records", "raw", "captures", "state"}, []store.Usage{h.Records, h.Raw, h.Captures, h.State}
	for i, u := range parts {
		e.put("store_used_bytes", "By each part of the store.", float64(u.Used), "part", names[i])
	}
	for i, u := range parts {
		e.put("store_quota_bytes", "Of each part of the store.", float64(u.Quota), "part", names[i])
	}
}

// putSources tells an asset's sources apart by number, as they may share a URL.
func (e *exposition) putSources(sources []SourceStatus) {
	for _, m := range []struct {
		name, help string
		value      func(SourceStatus) float64
	}{
		{"source_up", "Whether the latest poll was answered.", func(s SourceStatus) float64 { return truth(s.OK) }},
		{"source_polls_total", "Polls made.", func(s SourceStatus) float64 { return float64(s.Polls) }},
		{"source_failed_total", "Polls that got no answer.", func(s SourceStatus) float64 { return float64(s.Failed) }},
		{"source_missed_total", "Polls that were not made.", func(s SourceStatus) float64 { return float64(s.Missed) }},
		{"source_failing_tags", "Tags that cannot be read.", func(s SourceStatus) float64 { return float64(len(s.Tags)) }},
		{"source_last_sample_timestamp_seconds", "0 if there has been none.", func(s SourceStatus) float64 { return float64(max(s.LastSample.Unix(), 0)) }},
	} {
		numbers := map[string]int{}
		for _, s := range sources {
			numbers[s.Asset]++
			e.put(m.name, m.help, m.value(s), "asset", s.Asset, "source", strconv.Itoa(numbers[s.Asset]), "url", s.URL)
		}
	}
}
