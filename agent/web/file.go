package web

import (
	"bufio"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"windedge/agent/config"
	"windedge/agent/report"
	"windedge/compute"
	"windedge/compute/record"
	"windedge/store"
)

// A file holds at most so much, to stay a few tens of megabytes.
const (
	maxFilePoints   = 450_000 // of all turbines together
	maxFileCaptures = 40      // of the latest events
)

// A File is the page as one HTML file that needs no agent and no network. It takes
// the same records as the report.Builder whose result it is to show.
type File struct {
	// For a file that is made from a store; else nil.
	Status   json.RawMessage
	Captures func(from, to time.Time, each func(store.Block) error) error

	cfg       *config.Config
	selection report.Selection
	now       nowView
	notices   notices
	histories map[string]*history
	points    map[string]*thinned[point]
}

// fileView holds the answers that the API would give.
type fileView struct {
	From     time.Time                         `json:"from,omitzero"`
	To       time.Time                         `json:"to,omitzero"`
	Site     siteView                          `json:"site"`
	Now      nowView                           `json:"now"`
	Farm     farmView                          `json:"farm"`
	Events   notices                           `json:"events"`
	Assets   map[string]assetView              `json:"assets"`
	Points   map[string]pointsView             `json:"points"`
	Captures map[string]map[time.Time]*capture `json:"captures"` // by asset and start
}

// NewFile returns an empty file for the site that cfg describes.
func NewFile(cfg *config.Config, s report.Selection) *File {
	return &File{
		cfg: cfg, selection: s, now: nowView{Windows: map[string]window{}}, notices: newNotices(),
		histories: map[string]*history{}, points: map[string]*thinned[point]{},
	}
}

// configured returns the asset that a record's name stands for.
func (f *File) configured(name string) compute.Asset {
	i := slices.IndexFunc(f.cfg.Assets, func(a compute.Asset) bool { return a.ID == name || a.ID == f.cfg.Aliases[name] })
	if i < 0 {
		return compute.Asset{ID: name, Kind: compute.Turbine}
	}
	return f.cfg.Assets[i]
}

// history is nil for an asset that is not selected.
func (f *File) history(name string) *history {
	h, ok := f.histories[name]
	if !ok {
		same := func(other string) bool { return f.configured(other).ID == f.configured(name).ID }
		if only := f.selection.Turbines; len(only) == 0 || slices.ContainsFunc(only, same) {
			h = newHistory()
		}
		f.histories[name] = h
	}
	return h
}

// Add takes the next record.
func (f *File) Add(r record.Record) {
	if s := f.selection; r.Start.Before(s.From) || !s.To.IsZero() && !r.Start.Before(s.To) {
		return
	}
	if r.Event != nil {
		if r.Asset == r.Agent {
			f.notices.add(r)
		}
		return
	}
	if r.Farm != nil {
		f.now.Farm = &r
		for id, t := range r.Turbines {
			if h := f.history(id); h != nil {
				h.judge(r.Start, t.Verdict)
			}
		}
		return
	}
	h := f.history(r.Asset)
	if h == nil {
		return
	}
	if h.add(r); r.Summary != nil {
		f.now.Windows[r.Asset] = windowOf(r)
	}
	if p, ok := windowPoint(r); ok {
		if f.points[r.Asset] == nil {
			f.points[r.Asset] = new(thinned[point])
		}
		f.points[r.Asset].limit = maxFilePoints / len(f.points)
		f.points[r.Asset].add(p)
	}
}

func (f *File) view(site *report.Site) (fileView, error) {
	v := fileView{
		From: site.From, To: site.To, Site: describeSite(f.cfg), Now: f.now, Farm: newFarmView(), Events: f.notices,
		Assets: map[string]assetView{}, Points: map[string]pointsView{}, Captures: map[string]map[time.Time]*capture{},
	}
	v.Now.Status = f.Status
	v.Farm.add(site)
	shown := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(f.histories)) {
		if h := f.histories[name]; h != nil {
			a := f.configured(name)
			shown[a.ID], a.ID = true, name
			v.Site.Assets, v.Assets[name] = append(v.Site.Assets, describeAsset(a, len(h.recent) > 0)), h.view(name, site)
		}
	}
	for _, a := range f.cfg.Assets {
		if !shown[a.ID] && a.Position != nil { // it still stands on the map
			v.Site.Assets = append(v.Site.Assets, describeAsset(a, false))
		}
	}
	for name, points := range f.points {
		v.Points[name] = viewPoints(points)
	}
	if f.Captures == nil {
		return v, nil
	}
	return v, f.addCaptures(site, v.Captures)
}

func (f *File) addCaptures(site *report.Site, into map[string]map[time.Time]*capture) error {
	type event struct {
		asset string
		start time.Time
	}
	var events []event
	for _, t := range site.Turbines {
		for _, e := range t.Events.Latest {
			events = append(events, event{t.ID, e.Start})
		}
	}
	slices.SortStableFunc(events, func(a, b event) int { return b.start.Compare(a.start) })
	events = slices.Compact(events)
	for _, e := range events[:min(len(events), maxFileCaptures)] {
		c := newCapture(e.start)
		err := f.Captures(c.From, c.to(), func(b store.Block) error {
			if b.Label != e.asset {
				return nil
			}
			return c.add(b)
		})
		if err != nil {
			return err
		}
		if into[e.asset] == nil {
			into[e.asset] = map[time.Time]*capture{}
		}
		into[e.asset][e.start] = c
	}
	return nil
}

// Write writes the file. Names reach it only as JSON, in which <, > and & are
// escaped, and its policy lets no script run but the page's own.
func (f *File) Write(w io.Writer, site *report.Site) error {
	view, err := f.view(site)
	if err != nil {
		return err
	}
	data, err := json.Marshal(view)
	if err != nil {
		return err
	}
	style, script := staticText("page.css"), bundle("main.js")
	hash := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	policy := fmt.Sprintf("default-src 'none'; img-src data:; style-src %s; script-src %s; base-uri 'none'; form-action 'none'", hash(style), hash(script))
	out := bufio.NewWriter(w)
	strings.NewReplacer(
		`<link rel="stylesheet" href="page.css">`, `<meta http-equiv="Content-Security-Policy" content="`+policy+"\">\n<style>"+style+"</style>",
		`href="icon.svg"`, `href="data:image/svg+xml;base64,`+base64.StdEncoding.EncodeToString([]byte(staticText("icon.svg")))+`"`,
		`<script type="module" src="main.js"></script>`, `<script type="application/json" id="report">`+string(data)+"</script>\n<script>"+script+"</script>",
	).WriteString(out, staticText("index.html")) // an error stays in out
	return out.Flush()
}
