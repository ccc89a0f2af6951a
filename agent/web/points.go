package web

import (
	"bufio"
	"context"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"windedge/compute"
	"windedge/compute/ledger"
	"windedge/compute/record"
	"windedge/compute/signal"
)

const (
	maxPoints = 4000 // in one answer

	maxRows      = 1_000_000 // in a download, which is what a spreadsheet takes
	downloadTime = 10 * time.Minute
	stallTime    = 30 * time.Second
)

// The columns of a point. Time is in milliseconds since 1970, and the wind is normalised.
var columns = [...]string{"time", signal.WindSpeed, signal.Power, signal.RotorSpeed, signal.Torque, signal.Pitch}

const (
	atTime = iota
	atWind
	atPower
	atRotor
	atTorque
	atPitch
)

// A point is a turbine's state in a window or a sample. What is not known is NaN.
type point [len(columns)]float64

// MarshalJSON writes null for NaN.
func (p point) MarshalJSON() ([]byte, error) { return numbers(p[:]).MarshalJSON() }

type numbers []float64

// MarshalJSON writes null for NaN.
func (n numbers) MarshalJSON() ([]byte, error) {
	return append(n.appendTo([]byte{'['}, "null"), ']'), nil
}

func (n numbers) appendTo(b []byte, missing string) []byte {
	for i, v := range n {
		if i > 0 {
			b = append(b, ',')
		}
		if math.IsNaN(v) || math.IsInf(v, 0) {
			b = append(b, missing...)
		} else {
			b = strconv.AppendFloat(b, record.Round(v), 'f', -1, 64)
		}
	}
	return b
}

// windowPoint returns a summary as the state curves count it, if they do.
func windowPoint(r record.Record) (p point, ok bool) {
	if r.Summary == nil || r.Category == "" {
		return p, false
	}
	p[atTime] = float64(r.Start.UnixMilli())
	for i := atWind; i < len(p); i++ {
		mean := r.Signals[columns[i]].Mean
		if i == atWind {
			mean = r.NormalisedWind
		}
		if p[i] = math.NaN(); mean != nil && !slices.Contains(r.Flags, record.Stuck+columns[i]) {
			p[i] = *mean
		}
	}
	faulty := func(f string) bool { return f == record.NoData || f == record.LowCoverage || f == record.FrozenLog }
	return p, !math.IsNaN(p[atPower]) && !slices.ContainsFunc(r.Flags, faulty)
}

// A selection is a turbine's points in a period and, if it has a polygon, in a cloud.
type selection struct {
	asset    compute.Asset
	of       string
	from, to time.Time // to may be zero
	x, y     axis
	polygon  [][2]float64
}

// An axis with a step has cells, and a point counts as at the middle of its own.
type axis struct {
	column int
	step   float64
}

func (a axis) of(p *point) float64 {
	if a.step == 0 {
		return p[a.column]
	}
	return math.Round(math.Floor(p[a.column]/a.step+0.5)*a.step*1e6) / 1e6
}

func (s *selection) key() string {
	return fmt.Sprint("points ", s.asset.ID, " ", s.of, s.from, s.to, s.x, s.y, s.polygon)
}

// holds applies the even-odd rule.
func (s *selection) holds(p *point) bool {
	if t := int64(p[atTime]); t < s.from.UnixMilli() || !s.to.IsZero() && t >= s.to.UnixMilli() {
		return false
	}
	x, y, in := s.x.of(p), s.y.of(p), s.polygon == nil
	for i, a := range s.polygon {
		b := s.polygon[(i+1)%len(s.polygon)]
		if (a[1] > y) != (b[1] > y) && x < a[0]+(y-a[1])*(b[0]-a[0])/(b[1]-a[1]) {
			in = !in
		}
	}
	return in
}

// points passes on the selected points that the store still holds, in order.
func (p *Page) points(x *index, s selection, pause pause, each func(point) error) error {
	selected := func(pt point) error {
		if !s.holds(&pt) {
			return nil
		}
		return each(pt)
	}
	if s.of == ledger.OfSamples {
		return p.samples(x, s, pause, selected)
	}
	summary := x.of(record.KindSummary, s.asset.ID, s.from)
	wanted := func(m mark) bool { return summary(m) && (s.to.IsZero() || m.day <= dayOf(s.to)) }
	return x.each(wanted, pause, func(r record.Record) error {
		if pt, ok := windowPoint(r); ok {
			return selected(pt)
		}
		return nil
	})
}

type pointsView struct {
	Columns []string `json:"columns"`
	Count   int      `json:"count"` // of which Points is an even share
	Points  []point  `json:"points"`
}

func viewPoints(t *thinned[point]) pointsView {
	if t.items == nil {
		t.items = []point{}
	}
	return pointsView{columns[:], t.seen, t.items}
}

func (p *Page) servePoints(w http.ResponseWriter, q *query) error {
	s := q.selection()
	if q.err != nil {
		return q.err
	}
	return p.desk.serve(q.ctx, w, s.key(), func(x *index, pause pause) (any, error) {
		if err := x.update(pause); err != nil {
			return nil, err
		}
		found := thinned[point]{limit: maxPoints}
		err := p.points(x, s, pause, func(pt point) error {
			found.add(pt)
			return nil
		})
		return viewPoints(&found), err
	})
}

// serveDownload writes points as it finds them, from its own copy of the index.
// So a client that stalls holds up only itself.
func (p *Page) serveDownload(w http.ResponseWriter, q *query) error {
	s := q.selection()
	if q.err != nil {
		return q.err
	}
	select {
	case p.downloads <- struct{}{}:
		defer func() { <-p.downloads }()
	default:
		return refuse(http.StatusServiceUnavailable, "another download is under way; ask again")
	}
	ctx, cancel := context.WithTimeout(q.ctx, downloadTime)
	defer cancel()
	client := http.NewResponseController(w)
	pause := func(float64) error {
		tidy()
		client.SetWriteDeadline(time.Now().Add(stallTime))
		return ctx.Err()
	}
	x, err := p.desk.copyIndex(ctx)
	if err == nil {
		err = x.update(pause)
	}
	if err != nil {
		return err
	}

	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", "attachment")
	out, rows := bufio.NewWriter(w), 0
	out.WriteString(strings.Join(columns[:], ",") + "\n")
	full := fmt.Errorf("over %d rows", maxRows)
	err = p.points(x, s, pause, func(pt point) error {
		if rows++; rows > maxRows {
			return full
		}
		row := time.UnixMilli(int64(pt[atTime])).UTC().AppendFormat(out.AvailableBuffer(), "2006-01-02T15:04:05.000Z,")
		_, err := out.Write(append(numbers(pt[atWind:]).appendTo(row, ""), '\n'))
		return err
	})
	if err != nil && err != full || out.Flush() != nil {
		panic(http.ErrAbortHandler) // so that a part cannot pass for the whole
	}
	return nil
}
