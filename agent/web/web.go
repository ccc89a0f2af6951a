// Package web shows a site: as a page and a JSON API on a running agent's store,
// or as one HTML file. docs/page.md describes both.
package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"windedge/agent/config"
	"windedge/compute"
	"windedge/compute/record"
	"windedge/store"
)

const (
	maxRequests = 8               // to the API, at once
	queueWait   = 5 * time.Second // for one of those to end
)

// An Agent is what a page asks about the present.
type Agent interface {
	Now() time.Time
	Status() json.RawMessage
	Latest(asset string, signals ...string) []compute.Reading
	OpenDay(turbine string) (record.Record, bool)
}

// A Page answers for one configuration. It reads and keeps nothing until asked.
type Page struct {
	cfg   *config.Config
	store *store.Store
	agent Agent

	mux       *http.ServeMux
	requests  chan struct{}
	downloads chan struct{}
	desk      desk
	tail      tail
}

// New returns the page of a running agent.
func New(cfg *config.Config, s *store.Store, a Agent) *Page {
	p := &Page{
		cfg: cfg, store: s, agent: a, mux: http.NewServeMux(),
		requests: make(chan struct{}, maxRequests), downloads: make(chan struct{}, 1),
		desk: desk{store: s, turn: make(chan struct{}, 1)},
	}
	for name, serve := range map[string]func(http.ResponseWriter, *query) error{
		"site": p.serveSite, "now": p.serveNow, "farm": p.serveFarm, "asset": p.serveAsset,
		"points": p.servePoints, "points.csv": p.serveDownload, "capture": p.serveCapture, "events": p.serveEvents,
	} {
		p.mux.HandleFunc("GET /api/"+name, p.bounded(serve))
	}
	p.mux.HandleFunc("GET /{$}", serveStatic)
	p.mux.HandleFunc("GET /{file}", serveStatic)
	return p
}

func (p *Page) ServeHTTP(w http.ResponseWriter, r *http.Request) { p.mux.ServeHTTP(w, r) }

// A refusal is an error with the status that tells of it.
type refusal struct {
	status int
	error
}

func refuse(status int, format string, args ...any) error {
	return refusal{status, fmt.Errorf(format, args...)}
}

var errBusy = refuse(http.StatusServiceUnavailable, "the agent is busy; ask again")

func (p *Page) bounded(serve func(http.ResponseWriter, *query) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		err := errBusy
		select {
		case p.requests <- struct{}{}:
			defer func() { <-p.requests }()
			tidy()
			err = serve(w, &query{Values: r.URL.Query(), ctx: r.Context(), page: p})
		case <-r.Context().Done():
		case <-time.After(queueWait):
		}
		if err == nil {
			return
		}
		status := http.StatusInternalServerError
		if r, ok := errors.AsType[refusal](err); ok {
			status = r.status
		}
		w.WriteHeader(status)
		json.NewEncoder(w).Encode(struct {
			Error string `json:"error"`
		}{err.Error()})
	}
}

// send fails only if v cannot be encoded: a client that has gone needs no telling.
func send(w http.ResponseWriter, v any) error {
	data, err := json.Marshal(v)
	if err == nil {
		w.Write(data)
	}
	return err
}
