package web

import (
	"net/http"
	"time"

	"windedge/compute/record"
)

const maxNotices = 100

// notices are the latest events about the agent itself, such as lost records,
// oldest first. They are in no asset's report.
type notices struct {
	Events []record.Record `json:"events"`
}

func newNotices() notices { return notices{[]record.Record{}} }

func (n *notices) add(r record.Record) {
	n.Events = append(n.Events[max(len(n.Events)+1-maxNotices, 0):], r)
}

func (p *Page) serveEvents(w http.ResponseWriter, q *query) error {
	return p.desk.serve(q.ctx, w, "events", func(x *index, pause pause) (any, error) {
		if err := x.update(pause); err != nil {
			return nil, err
		}
		view := newNotices()
		err := x.each(x.of(record.KindEvent, p.cfg.Agent, time.Time{}), pause, func(r record.Record) error {
			view.add(r)
			return nil
		})
		return view, err
	})
}
