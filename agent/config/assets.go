package config

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"windedge/agent/config/internal/doc"
	"windedge/agent/config/internal/sheet"
	"windedge/compute"
	"windedge/compute/power"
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

func (l *loader) readTurbine(t sheet.Turbine, siteCurve *power.Curve) {
	var k turbineKeys
	a := l.decodeAsset(t.Entry, compute.Turbine, &k)
	a.alias, a.cells = t.Alias, t.Cells
	a.RotorDiameter, a.HubHeight, a.CutIn, a.CurveDensity = k.RotorDiameter, k.HubHeight, k.CutIn, k.CurveDensity
	switch {
	case a.node.Faulty:
	case a.node.File == l.root.File:
		a.need("rated_power", "give it in kW")
	case a.node.Get("rated_power") == nil:
		l.problems.addOnce(a.asset, finding{Pos: a.node.Pos, text: "rated_power is missing (give it in kW, in a column of that name)"})
	}
	if a.within("rated_power", k.RatedPower, 0.1, 50_000, "kW") {
		a.RatedPower = k.RatedPower
	}
	if a.within("rotor_diameter", k.RotorDiameter, 0.5, 500, "m") && a.RatedPower > 0 {
		// Turbines have 0.15 to 0.7 kW for each square metre of rotor.
		if specific := a.RatedPower / (math.Pi / 4 * k.RotorDiameter * k.RotorDiameter); specific < 0.005 || specific > 20 {
			l.problems.addOnce(a.asset, a.finding("rated_power", fmt.Sprintf(
				`%g kW does not fit a rotor of %g m (use kW, or give the unit in a layout's header, as "rated_power (MW)")`, a.RatedPower, k.RotorDiameter)))
			a.RatedPower = 0
		}
	}
	a.within("hub_height", k.HubHeight, 1, 500, "m")
	a.within("cut_in", k.CutIn, 0.5, 15, "m/s")
	a.within("curve_density", k.CurveDensity, 0.5, 1.7, "kg/m³")
	a.DesignClass = strings.ToUpper(k.DesignClass)
	a.oneOf("design_class", a.DesignClass, []string{"A+", "A", "B", "C"})
	a.Alarms = l.scope(a.node.Get("alarm_codes"), a.asset, "alarm_codes").codes(l.alarms, k.AlarmCodes)
	a.States = l.scope(a.node.Get("status_codes"), a.asset, "status_codes").codes(l.states, k.StatusCodes)
	a.locate(k.location)

	if a.Curve = siteCurve; a.node.Get("power_curve") != nil {
		a.Curve = l.curve(a.scope, k.PowerCurve)
	}
	a.checkCurve(cmp.Or(k.PowerCurve, l.Site.PowerCurve))
	l.addAsset(a, k.ID)
}

// curve reads the file that a table's power_curve names, once for all turbines.
func (l *loader) curve(s scope, path string) *power.Curve {
	curve, read := l.curves[path]
	if !read && path != "" {
		if file := s.openSheet("power_curve", path); file != nil {
			curve = file.Curve()
		}
		l.curves[path] = curve
	}
	return curve
}

// checkCurve compares the curve's peak with the rated power.
func (a *asset) checkCurve(path string) {
	if a.Curve == nil || a.RatedPower == 0 {
		return
	}
	s := a.scope
	if !s.has("power_curve") {
		s.node = a.l.root.Get("site")
	}
	text := fmt.Sprintf("%s peaks at %.10g kW, but rated_power is %.10g kW", doc.Show(path), a.Curve.Peak(), a.RatedPower)
	switch ratio := a.Curve.Peak() / a.RatedPower; {
	case ratio < 0.1 || ratio > 10:
		a.l.problems.addOnce(a.asset, s.finding("power_curve", text+` (both must be in kW, unless the curve's header gives its unit, as "power (W)" or "power (MW)")`))
	case ratio < 0.9 || ratio > 1.1:
		s.warn("power_curve", text+" (is it this turbine's curve?)")
	}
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
