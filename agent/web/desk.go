package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"maps"
	"net/http"
	"slices"
	"time"

	"windedge/store"
)

const (
	workSlice = time.Second      // that one request spends on an answer
	maxJobs   = 3                // answers kept or under way
	keepFor   = 10 * time.Minute // after the last request

	// An answer is worked out again only after so many times as long as it took,
	// so an open page costs a few percent of one core on any machine.
	restFactor = 30
)

var errAbandoned = errors.New("nobody waits for the answer")

// A desk works out the answers that need reading through the store, and keeps
// them. Work goes on only during a request, one request at a time, and for a
// bounded time. If that is not enough the client is told to ask again, and the
// work goes on from where it paused.
type desk struct {
	store *store.Store
	turn  chan struct{} // held for all below
	index index
	jobs  []*job // the one last asked for is last
	idle  *time.Timer
}

// A task works out an answer. It calls pause often, with the share that is done
// of the step in hand, and gives up if that returns an error.
type task func(x *index, pause pause) (any, error)

type pause func(share float64) error

type job struct {
	key  string
	next func() (float64, bool)
	stop func()

	latest store.Stretch // of the store, when the work began
	share  float64
	spent  time.Duration
	done   time.Time
	answer []byte
	err    error
}

// serve writes the answer that key names.
func (d *desk) serve(ctx context.Context, w http.ResponseWriter, key string, t task) error {
	j, err := d.work(ctx, key, t)
	switch {
	case err != nil:
		return err
	case j.done.IsZero():
		w.WriteHeader(http.StatusAccepted)
		fmt.Fprintf(w, `{"progress":%.2f}`, j.share)
	default:
		w.Write(j.answer)
	}
	return nil
}

// work returns a copy of the job, so that the answer is written out of turn.
func (d *desk) work(ctx context.Context, key string, t task) (job, error) {
	if err := d.take(ctx); err != nil {
		return job{}, err
	}
	defer d.leave()
	if d.idle == nil {
		d.idle = time.AfterFunc(keepFor, d.clear)
	}
	d.idle.Reset(keepFor)

	j := d.job(key, t)
	for start, before := time.Now(), j.spent; j.done.IsZero() && j.spent-before < workSlice && ctx.Err() == nil; {
		share, more := j.next()
		if j.share, j.spent = share, before+time.Since(start); !more {
			j.done = time.Now()
		}
	}
	if !j.done.IsZero() && j.answer == nil && j.err == nil {
		j.err = errors.New("the answer could not be worked out") // the task panicked
	}
	return *j, j.err
}

func (d *desk) take(ctx context.Context) error {
	select {
	case d.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(maxRequests*workSlice + queueWait):
		return errBusy
	}
}

func (d *desk) leave() { <-d.turn }

// copyIndex returns an index that may be used out of turn. It shares all marks but
// those of the last chunk, as only that changes.
func (d *desk) copyIndex(ctx context.Context) (*index, error) {
	if err := d.take(ctx); err != nil {
		return nil, err
	}
	defer d.leave()
	x := &index{d.store, slices.Clone(d.index.chunks), maps.Clone(d.index.read), maps.Clone(d.index.numbers)}
	if n := len(x.chunks); n > 0 {
		x.chunks[n-1].marks = slices.Clone(x.chunks[n-1].marks)
	}
	return x, nil
}

func (d *desk) job(key string, t task) *job {
	latest := lastOf(d.store.Held())
	if i := slices.IndexFunc(d.jobs, func(j *job) bool { return j.key == key }); i >= 0 {
		j := d.jobs[i]
		d.jobs = slices.Delete(d.jobs, i, i+1)
		if j.done.IsZero() || j.answer != nil && j.latest == latest || time.Since(j.done) < restFactor*j.spent {
			d.jobs = append(d.jobs, j)
			return j
		}
	}
	if len(d.jobs) == maxJobs {
		d.jobs[0].stop()
		d.jobs = slices.Delete(d.jobs, 0, 1)
	}
	j := &job{key: key, latest: latest}
	j.next, j.stop = iter.Pull(func(yield func(float64) bool) {
		d.index.store = d.store
		answer, err := t(&d.index, func(share float64) error {
			if tidy(); !yield(share) {
				return errAbandoned
			}
			return nil
		})
		if j.err = err; err == nil {
			j.answer, j.err = json.Marshal(answer)
		}
	})
	d.jobs = append(d.jobs, j)
	return j
}

func (d *desk) clear() {
	d.turn <- struct{}{}
	defer d.leave()
	for _, j := range d.jobs {
		j.stop()
	}
	d.jobs, d.index = nil, index{}
}

func lastOf(held []store.Stretch) store.Stretch {
	if len(held) == 0 {
		return store.Stretch{}
	}
	return held[len(held)-1]
}
