package agent

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"

	"windedge/agent/web"
	"windedge/agent/web/gate"
	"windedge/compute"
	"windedge/compute/record"
)

// healthWait is how long /healthz gives the supervising loop to answer.
const healthWait = 10 * time.Second

// startPage serves the page as the configuration in force says.
func (a *Agent) startPage() {
	mux := http.NewServeMux()
	mux.Handle("/", web.New(a.cfg, a.store, pageAgent{a}))
	mux.HandleFunc("GET /metrics", a.serveMetrics)
	mux.HandleFunc("GET /healthz", a.serveHealth)
	page := &gate.Gate{Options: a.cfg.HTTP, Handler: mux, Log: a.log, Changed: a.statusChanged}
	a.page.Store(page)
	a.stopPage = background(page.Run)
}

// serveHealth says whether the agent is alive, which a controller or a broker that
// is down does not change: a restart would mend neither. With ?strict any fault counts.
func (a *Agent) serveHealth(w http.ResponseWriter, r *http.Request) {
	select {
	case a.requests <- func() {}:
	case <-r.Context().Done():
		return
	case <-time.After(healthWait):
		http.Error(w, "stalled: the agent has not stored anything for a while; its disk may hang", http.StatusServiceUnavailable)
		return
	}
	faults := a.Status().Faults
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	state := "ok"
	if len(faults) > 0 && r.URL.Query().Has("strict") {
		state = "faults"
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	fmt.Fprintln(w, strings.Join(append([]string{state}, faults...), "\n"))
}

// pageAgent answers the page's questions. It holds the pipeline's lock for one
// asset at a time, and never while a client is written to.
type pageAgent struct{ agent *Agent }

func (p pageAgent) Now() time.Time { return p.agent.clock.Now() }

func (p pageAgent) Status() json.RawMessage {
	data, _ := json.Marshal(p.agent.Status()) // every number in it is finite
	return data
}

func (p pageAgent) Latest(asset string, signals ...string) []compute.Reading {
	pipe := p.agent.pipeline
	pipe.mu.Lock()
	defer pipe.mu.Unlock()
	now := pipe.now()
	return pipe.engine.Latest(asset, now, signals...)
}

func (p pageAgent) OpenDay(turbine string) (record.Record, bool) {
	pipe := p.agent.pipeline
	pipe.mu.Lock()
	defer pipe.mu.Unlock()
	return pipe.engine.OpenDay(turbine)
}
