package agent

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"

	"windedge/agent/config"
)

const relearnPath = "/relearn"

// Relearn tells the running agent to learn new baselines for the given turbines,
// or all if none is given. It returns those that now do.
func Relearn(ctx context.Context, cfg *config.Config, ids []string) (done []string, err error) {
	body, err := ask(ctx, cfg.Store.Dir, http.MethodPost, relearnPath+"?"+url.Values{"turbine": ids}.Encode())
	if errors.Is(err, errNotRunning) {
		return nil, errors.New("no agent is running on this store: start it first")
	} else if err != nil {
		return nil, err
	}
	defer body.Close()
	err = json.NewDecoder(body).Decode(&done)
	return done, err
}

func (a *Agent) serveRelearn(w http.ResponseWriter, r *http.Request) {
	var done []string
	err := a.do(func() (err error) {
		done, err = a.pipeline.relearn(r.URL.Query()["turbine"])
		a.commit(true)
		return err
	})
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	a.log.Info("learning new baselines", "turbines", done)
	json.NewEncoder(w).Encode(done)
}
