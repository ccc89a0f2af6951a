package agent

import (
	"cmp"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"windedge/agent/config"
	"windedge/compute/record"
	"windedge/store"
)

// An Archive reads what an agent has stored: through the agent while it runs,
// and otherwise from its file.
type Archive struct {
	ctx     context.Context
	dir     string
	stopped *store.Store // nil while the agent runs
}

// The parts of an archive, as paths on the control socket.
const (
	recordsPath  = "/records"
	rawPath      = "/raw"
	capturesPath = "/captures"
)

// OpenArchive opens the store that cfg names. Reading ends when ctx is done.
func OpenArchive(ctx context.Context, cfg *config.Config) (*Archive, error) {
	_, stopped, err := reach(ctx, cfg.Store.Dir)
	if err != nil {
		return nil, err
	}
	return &Archive{ctx: ctx, dir: cfg.Store.Dir, stopped: stopped}, nil
}

// Close lets go of the file.
func (a *Archive) Close() error {
	if a.stopped == nil {
		return nil
	}
	return a.stopped.Close()
}

// Records passes each record to each, oldest first, with its JSON as published.
func (a *Archive) Records(each func(r record.Record, published []byte) error) error {
	return a.read(recordsPath, time.Time{}, time.Time{}, func(i item) error {
		published := record.Stamp(i.Record.Data, i.Record.Stream, i.Record.Seq)
		r, err := record.Parse(published)
		if err != nil {
			return fmt.Errorf("record %d of stream %s: %w", i.Record.Seq, i.Record.Stream, err)
		}
		return each(r, published)
	})
}

// Blocks passes each the blocks of samples that overlap a range, from the ring
// or else from the captures. A zero time leaves that end open.
func (a *Archive) Blocks(captures bool, from, to time.Time, each func(store.Block) error) error {
	path := rawPath
	if captures {
		path = capturesPath
	}
	return a.read(path, from, to, func(i item) error { return each(i.Block) })
}

// An item is one message of an answer. The last has End set, so an answer that
// is cut short cannot pass for a whole one.
type item struct {
	Record store.Record
	Block  store.Block
	End    bool
	Error  string
}

func (a *Archive) read(path string, from, to time.Time, each func(item) error) error {
	if a.stopped != nil {
		return walk(a.stopped, path, from, to, func(i item) error { return cmp.Or(a.ctx.Err(), each(i)) })
	}
	span := url.Values{"from": {from.Format(time.RFC3339Nano)}, "to": {to.Format(time.RFC3339Nano)}}
	body, err := ask(a.ctx, a.dir, http.MethodGet, path+"?"+span.Encode())
	if err != nil {
		return err
	}
	defer body.Close()
	for items := gob.NewDecoder(body); ; {
		var i item
		switch err := items.Decode(&i); {
		case err != nil:
			return fmt.Errorf("the running agent's answer broke off: %w", err)
		case i.Error != "":
			return errors.New(i.Error)
		case i.End:
			return nil
		}
		if err := each(i); err != nil {
			return err
		}
	}
}

func walk(s *store.Store, path string, from, to time.Time, each func(item) error) error {
	block := func(b store.Block) error { return each(item{Block: b}) }
	switch path {
	case rawPath:
		return s.RawBlocks(from, to, block)
	case capturesPath:
		return s.CaptureBlocks(from, to, block)
	}
	return s.Records(func(r store.Record) error { return each(item{Record: r}) })
}

// serveArchive answers read. The store holds no transaction while an item is
// being written, so a reader that stalls holds up nothing.
func (a *Agent) serveArchive(w http.ResponseWriter, r *http.Request) {
	from, err1 := time.Parse(time.RFC3339Nano, r.FormValue("from"))
	to, err2 := time.Parse(time.RFC3339Nano, r.FormValue("to"))
	if err := errors.Join(err1, err2); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	if r.URL.Path == rawPath {
		// The latest samples are in the store only after a commit. If the agent is
		// stopping, it makes one itself.
		a.do(func() error { a.commit(false); return nil })
	}
	items, end := gob.NewEncoder(w), item{End: true}
	if err := walk(a.store, r.URL.Path, from, to, func(i item) error { return items.Encode(i) }); err != nil {
		end.Error = err.Error()
	}
	items.Encode(end)
}

// ReadRecords passes each of the stored records to each, oldest first.
func ReadRecords(ctx context.Context, cfg *config.Config, each func(record.Record) error) error {
	a, err := OpenArchive(ctx, cfg)
	if err != nil {
		return err
	}
	defer a.Close()
	return a.Records(func(r record.Record, _ []byte) error { return each(r) })
}
