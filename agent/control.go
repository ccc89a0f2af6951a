package agent

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"windedge/agent/config"
	"windedge/store"
)

// A running agent holds the store's lock, so the command line asks it instead,
// by HTTP on a local socket that is named after the store. It is open
// only to root and the agent's own user.

const (
	statusPath = "/status"
	startWait  = 10 * time.Second
)

// errNotRunning means that no agent answers for the store.
var errNotRunning = errors.New("no agent is running")

// controlName returns a short name that is the same for every path to dir.
func controlName(dir string) string {
	if real, err := filepath.EvalSymlinks(dir); err == nil {
		dir = real
	}
	sum := sha256.Sum256([]byte(dir))
	return fmt.Sprintf("windedge-%x", sum[:12])
}

func (a *Agent) serveControl() (stop func()) {
	listener, err := a.listen(a.cfg.Store.Dir)
	if err != nil {
		a.log.Warn("the status and export commands cannot reach this agent", "error", err)
		return func() {}
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+statusPath, func(w http.ResponseWriter, _ *http.Request) {
		json.NewEncoder(w).Encode(a.Status())
	})
	for _, path := range []string{recordsPath, rawPath, capturesPath} {
		mux.HandleFunc("GET "+path, a.serveArchive)
	}
	mux.HandleFunc("POST "+relearnPath, a.serveRelearn)
	server := &http.Server{
		Handler:           mux,
		ReadHeaderTimeout: 10 * time.Second,
		ErrorLog:          slog.NewLogLogger(a.log.Handler(), slog.LevelWarn),
	}
	go server.Serve(listener)
	return func() { server.Close() }
}

// ask returns the answer of the agent that runs on the store in dir.
func ask(ctx context.Context, dir, method, path string) (io.ReadCloser, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", controlAddress(dir))
	if err != nil {
		return nil, errNotRunning
	}
	client := http.Client{Transport: &http.Transport{
		DialContext:           func(context.Context, string, string) (net.Conn, error) { return conn, nil },
		DisableKeepAlives:     true,
		ResponseHeaderTimeout: 30 * time.Second,
	}}
	request, err := http.NewRequestWithContext(ctx, method, "http://localhost"+path, nil)
	if err != nil {
		conn.Close()
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		hint := "it answers only root and its own user"
		if os.IsTimeout(err) {
			hint = "its disk may hang"
		}
		return nil, fmt.Errorf("the running agent does not answer (%s): %w", hint, errors.Unwrap(err))
	}
	if response.StatusCode != http.StatusOK {
		defer response.Body.Close()
		why, _ := io.ReadAll(io.LimitReader(response.Body, 1024))
		return nil, errors.New(strings.TrimSpace(string(why)))
	}
	return response.Body, nil
}

// ReadStatus returns the status of the agent that cfg describes: from the agent
// if it is running, and otherwise from its store.
func ReadStatus(ctx context.Context, cfg *config.Config) (Status, error) {
	s, stopped, err := reach(ctx, cfg.Store.Dir)
	if stopped == nil {
		return s, err
	}
	health := stopped.Health()
	stopped.Close()
	s = storedStatus(cfg, health, OfflineDays(cfg))
	s.Faults = s.faults(nil)
	return s, nil
}

// reach returns the status of the agent that runs on the store in dir or, if
// none does, the store opened for reading. It waits for an agent that is starting
// or stopping, which has the store but does not answer.
func reach(ctx context.Context, dir string) (s Status, stopped *store.Store, err error) {
	for deadline := time.Now().Add(startWait); ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
		body, err := ask(ctx, dir, http.MethodGet, statusPath)
		if err == nil {
			defer body.Close()
			err = json.NewDecoder(body).Decode(&s)
			return s, nil, err
		} else if !errors.Is(err, errNotRunning) {
			return s, nil, err
		}
		stopped, err = store.OpenReadOnly(dir)
		switch {
		case err == nil:
			return s, stopped, nil
		case errors.Is(err, fs.ErrNotExist):
			return s, nil, fmt.Errorf("no agent is running, and none has left a store in %s", dir)
		case errors.Is(err, fs.ErrPermission):
			return s, nil, fmt.Errorf("%w (run this as root, or as the agent's user)", err)
		case !errors.Is(err, store.ErrLocked):
			return s, nil, storeError(dir, err)
		case time.Now().After(deadline):
			return s, nil, fmt.Errorf("an agent has the store in %s, but cannot be reached: it is still starting, or runs in another container", dir)
		}
	}
	return s, nil, ctx.Err()
}
