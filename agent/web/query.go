package web

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"windedge/compute"
	"windedge/compute/ledger"
)

const (
	day         = 24 * time.Hour
	defaultDays = 30
	maxDays     = 3660
	maxCorners  = 200
)

// A query reads a request's parameters. The first that is wrong is kept in err.
type query struct {
	url.Values
	ctx  context.Context
	page *Page
	err  error
}

func (q *query) wrong(name, want string) {
	q.err = cmp.Or(q.err, refuse(http.StatusBadRequest, "%s must be %s", name, want))
}

func (q *query) asset() compute.Asset {
	assets, id := q.page.cfg.Assets, q.Get("asset")
	if i := slices.IndexFunc(assets, func(a compute.Asset) bool { return a.ID == id }); i >= 0 {
		return assets[i]
	}
	q.err = cmp.Or(q.err, refuse(http.StatusNotFound, "asset must be an id that /api/site lists"))
	return compute.Asset{}
}

// since returns the midnight at which the period begins. Today is one of its days.
func (q *query) since() time.Time {
	days, err := strconv.Atoi(cmp.Or(q.Get("days"), strconv.Itoa(defaultDays)))
	if err != nil || days < 1 || days > maxDays {
		q.wrong("days", fmt.Sprintf("a whole number from 1 to %d", maxDays))
		return time.Time{}
	}
	return q.page.agent.Now().UTC().Truncate(day).AddDate(0, 0, 1-days)
}

func (q *query) time(name string) time.Time {
	t, err := time.Parse(time.RFC3339, q.Get(name))
	if err != nil {
		q.wrong(name, "a time such as 2026-01-05T10:20:00Z")
	}
	return t
}

func (q *query) selection() selection {
	s := selection{asset: q.asset(), from: q.since(), of: cmp.Or(q.Get("of"), ledger.OfWindows)}
	if s.of != ledger.OfWindows && s.of != ledger.OfSamples {
		q.wrong("of", "windows or samples")
	}
	if q.Has("from") {
		s.from = q.time("from")
	}
	if q.Has("to") {
		s.to = q.time("to")
	}
	if q.Has("polygon") {
		s.polygon, s.x, s.y = q.polygon(), q.axis("x"), q.axis("y")
	}
	return s
}

func (q *query) axis(name string) axis {
	a := axis{column: slices.Index(columns[:], q.Get(name))}
	if a.column < 1 {
		q.wrong(name, "one of "+strings.Join(columns[1:], ", "))
	}
	if text := q.Get(name + "_step"); text != "" {
		if a.step, _ = strconv.ParseFloat(text, 64); !(a.step >= 1e-3 && a.step <= 1e6) {
			q.wrong(name+"_step", "a number from 0.001 to 1000000")
		}
	}
	return a
}

func (q *query) polygon() [][2]float64 {
	fields := strings.SplitN(q.Get("polygon"), ",", 2*maxCorners+1)
	polygon := make([][2]float64, len(fields)/2)
	right := len(fields)%2 == 0 && len(polygon) >= 3
	for i := 0; right && i < len(fields); i++ {
		v, err := strconv.ParseFloat(fields[i], 64)
		polygon[i/2][i%2], right = v, err == nil && math.Abs(v) < 1e9
	}
	if !right {
		q.wrong("polygon", fmt.Sprintf("3 to %d corners, as x,y,x,y,…", maxCorners))
	}
	return polygon
}
