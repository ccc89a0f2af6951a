package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"windedge/agent/config/internal/doc"
	"windedge/agent/config/internal/sheet"
	"windedge/compute"
)

// turbineKeys is a [[turbine]] entry, or a row of the layout.
type turbineKeys struct {
	ID            string  `toml:"id"`
	RatedPower    float64 `toml:"rated_power"`
	RotorDiameter float64 `toml:"rotor_diameter"`
	HubHeight     float64 `toml:"hub_height"`
	CutIn         float64 `toml:"cut_in"`
	PowerCurve    string  `toml:"power_curve,path"`
	CurveDensity  float64 `toml:"curve_density"`
	DesignClass   string  `toml:"design_class"`
	codeTables
	location
}

// mastKeys is a [[mast]] entry.
type mastKeys struct {
	ID      string             `toml:"id"`
	Heights map[string]float64 `toml:"heights"`
	location
}

// meterKeys is a [[meter]] entry.
type meterKeys struct {
	ID string `toml:"id"`
}

// An asset is a compute.Asset with what the loader needs to know of it.
type asset struct {
	compute.Asset
	scope
	location location
	alias    string
	cells    map[string]string  // its row of the layout
	polled   map[string]doc.Pos // the source that gives each signal
}

func (l *loader) readAssets() {
	rows := l.readLayout()
	if n := max(len(rows), len(l.Turbines)) + len(l.Masts) + len(l.Meters); n > maxAssets {
		l.tooManyAssets(n)
		return
	}
	for _, n := range l.root.Items {
		// An unknown header with an id under it was meant for an asset.
		l.someUnread = l.someUnread || n.Faulty && len(n.List()) > 0 && idOf(n.List()[0]) != ""
	}
	siteCurve := l.curve(l.section("site"), l.Site.PowerCurve)
	l.alarms, l.states = l.section("alarm_codes").codes(nil, l.AlarmCodes), l.section("status_codes").codes(nil, l.StatusCodes)
	turbines := l.mergeTurbines(rows)
	for _, t := range turbines {
		l.readTurbine(t, siteCurve)
	}
	for _, n := range l.Masts {
		l.readMast(n)
	}
	for _, n := range l.Meters {
		var keys meterKeys
		a := l.decodeAsset(n, compute.Meter, &keys)
		l.addAsset(a, keys.ID)
	}
	if len(l.assets) > maxAssets {
		l.tooManyAssets(len(l.assets))
	}
	for _, a := range l.assets {
		if name := strings.ToLower(a.alias); l.byName[name] == nil && nameProblem(a.alias) == "" && name != farmID {
			l.byName[name] = a
		} else {
			a.alias = ""
		}
	}
	l.readObstacles()
	l.placeAssets()
}

func (l *loader) tooManyAssets(n int) {
	l.problems.at(l.root.Pos, fmt.Sprintf("%d assets are more than the limit of %d (share them between agents)", n, maxAssets))
	l.someUnread = true
}

func (l *loader) readLayout() []sheet.Turbine {
	site := l.section("site")
	if l.Site.Layout == "" {
		l.someUnread = l.strayed["layout"] || site.node.Get("layout") != nil && !site.has("layout")
		return nil
	}
	var rows []sheet.Turbine
	whole := false
	if s := site.openSheet("layout", l.Site.Layout); s != nil && len(s.Rows) > maxAssets {
		l.tooManyAssets(len(s.Rows))
	} else if s != nil {
		rows, whole = s.Layout()
	}
	l.someUnread = !whole
	return rows
}

// mergeTurbines lays each [[turbine]] over the layout's row of that name, and adds
// the others.
func (l *loader) mergeTurbines(rows []sheet.Turbine) []sheet.Turbine {
	unmerged := make(map[string]int)
	for i, row := range rows {
		unmerged[row.Alias] = i
	}
	for i, row := range rows {
		unmerged[idOf(row.Entry)] = i
	}
	for _, n := range l.Turbines {
		i, ok := unmerged[idOf(n)]
		if !ok || idOf(n) == "" {
			// With the layout unread, what the entry leaves out may be there.
			n.Faulty = n.Faulty || l.someUnread && n.Kind == doc.Table
			rows = append(rows, sheet.Turbine{Entry: n})
			continue
		}
		row := &rows[i]
		delete(unmerged, idOf(row.Entry))
		delete(unmerged, row.Alias)
		if idOf(n) == row.Alias {
			row.Alias = idOf(row.Entry)
		}
		row.Entry = n.Over(row.Entry, otherPosition(n)...)
	}
	return rows
}

func idOf(entry *doc.Node) string {
	if id := entry.Get("id"); id != nil {
		return id.Text
	}
	return ""
}

func (l *loader) decodeAsset(n *doc.Node, kind compute.AssetKind, keys any) *asset {
	a := &asset{scope: l.scope(n, "[["+string(kind)+"]]", ""), polled: make(map[string]doc.Pos)}
	if a.Kind = kind; nameProblem(idOf(n)) == "" {
		a.asset = idOf(n)
	} else if n.File != l.root.File {
		a.asset = ""
	}
	a.decode(keys)
	a.need("id", "give the "+string(kind)+" a name")
	return a
}

// farmID stands where an asset's id would in the topics of farm records.
const farmID = "farm"

func (l *loader) addAsset(a *asset, id string) {
	a.ID = id
	if a.has("id") {
		a.checkName("id", id)
	}
	switch first := l.byName[strings.ToLower(id)]; {
	case nameProblem(id) != "":
		l.someUnread = true
	case first != nil && first.ID == id:
		a.reportf("id", "is already given %s (each asset needs its own)", a.where(first.node.Pos))
	case first != nil:
		a.reportf("id", "differs only by case from %s %s (each asset needs its own)", first.ID, a.where(first.node.Pos))
	default:
		if strings.EqualFold(id, farmID) {
			a.report("id", "is kept for the records of the whole farm (choose another)")
		}
		l.assets = append(l.assets, a)
		l.byName[strings.ToLower(id)] = a
	}
}

// where words a position, as seen from the scope's file.
func (s scope) where(p doc.Pos) string {
	if p.File == s.node.File {
		return fmt.Sprintf("on line %d", p.Line)
	}
	return fmt.Sprintf("at %s:%d", p.File, p.Line)
}

func (l *loader) readMast(n *doc.Node) {
	var k mastKeys
	a := l.decodeAsset(n, compute.Mast, &k)
	a.Heights = k.Heights
	heights := l.scope(n.Get("heights"), a.asset, "heights")
	for _, name := range slices.Sorted(maps.Keys(k.Heights)) {
		heights.within(name, k.Heights[name], 0.1, 1000, "m")
		l.scope(heights.node.Get(name), a.asset, doc.Show(name)).checkSignalName(name)
	}
	a.locate(k.location)
	l.addAsset(a, k.ID)
}
