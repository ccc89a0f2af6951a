package config

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"windedge/agent/config/internal/doc"
	"windedge/agent/config/internal/sheet"
	"windedge/collect/table"
	"windedge/compute"
	"windedge/compute/baseline"
	"windedge/compute/farm"
)

// Farm is the [farm] section, with what it names.
type Farm struct {
	Learn time.Duration // how long to learn when there is no baseline
	compute.FarmPlan
}

type farmKeys struct {
	Learn      time.Duration `toml:"learn"`
	Listen     bool          `toml:"listen"`
	PowerTable string        `toml:"power_table,path"`
	farm.Settings
}

// obstacleKeys is an [[obstacle]] entry.
type obstacleKeys struct {
	Height float64 `toml:"height"`
	Width  float64 `toml:"width"`
	location
}

// An obstacle is placed as an asset is.
type obstacle struct {
	*asset
	height, width float64
}

func (l *loader) readObstacles() {
	for _, n := range l.Obstacles {
		var k obstacleKeys
		a := &asset{scope: l.scope(n, "[[obstacle]]", "")}
		a.ID = "an obstacle"
		a.decode(&k)
		a.need("height", "give it in m")
		a.need("width", "give it in m")
		a.within("height", k.Height, 0.1, 1000, "m")
		a.within("width", k.Width, 0.1, 10_000, "m")
		if a.locate(k.location); n.Get("latitude") == nil && n.Get("longitude") == nil && n.Get("y") == nil {
			a.need("x", "give x and y, or latitude and longitude")
		}
		l.obstacles = append(l.obstacles, obstacle{a, k.Height, k.Width})
	}
}

func (l *loader) ofKind(kind compute.AssetKind) []*asset {
	return slices.DeleteFunc(slices.Clone(l.assets), func(a *asset) bool { return a.Kind != kind })
}

// listens reports whether some assets' summaries are to come from other agents.
func (l *loader) listens() bool {
	turbines := len(l.ofKind(compute.Turbine))
	return l.Farm.Listen && len(l.MQTT.Broker) > 0 && l.MQTT.Payload != "sparkplug" && turbines >= 2 && turbines <= farm.MaxTurbines &&
		slices.ContainsFunc(l.assets, func(a *asset) bool { return len(a.polled) == 0 })
}

// readFarm checks [farm], once the assets and their sources are known.
func (l *loader) readFarm() {
	s := l.section("farm")
	if l.Farm.Learn <= 0 {
		s.report("learn", `must be longer than zero, such as "90d"`)
	}
	l.Farm.Settings.Check(s.report)
	l.Farm.Wake.Check(func(key, problem string) { s.report("wake."+key, problem) })
	meters := l.ofKind(compute.Meter)
	if l.Farm.Meter != "" && !l.someUnread && !slices.ContainsFunc(meters, func(a *asset) bool { return a.ID == l.Farm.Meter }) {
		s.reportf("meter", "there is no [[meter]] with the id %s", doc.Show(l.Farm.Meter))
	} else if l.Farm.Meter == "" && len(meters) > 1 && len(l.ofKind(compute.Turbine)) > 1 {
		s.warn("", "there are several meters, so no electrical_loss (name the grid's as farm.meter)")
	}
	if n := len(l.ofKind(compute.Turbine)); n > farm.MaxTurbines {
		s.warn("", "over 500 turbines are not compared with each other, so no farm records (share them between agents)")
	}

	l.plan.Listen = l.listens()
	for _, o := range l.obstacles {
		if at := o.Position; at != nil {
			l.plan.Obstacles = append(l.plan.Obstacles, farm.Obstacle{X: at.X, Y: at.Y, Height: o.height, Width: o.width})
		}
	}
	if l.Farm.PowerTable != "" && !l.someUnread {
		l.readPowerTable(s)
	}
	if l.Site.Baseline != "" && l.needs&NeedBaseline != 0 {
		l.readBaseline(l.section("site"))
	}
}

func (l *loader) readPowerTable(s scope) {
	var turbines []sheet.Rated
	for _, a := range l.ofKind(compute.Turbine) {
		turbines = append(turbines, sheet.Rated{ID: a.ID, Alias: a.alias, Power: a.RatedPower})
	}
	f, err := os.Open(l.Farm.PowerTable)
	if err == nil {
		defer f.Close()
		l.plan.Table, err = sheet.PowerTable(l.Farm.PowerTable, f, turbines)
	}
	if e, ok := errors.AsType[*table.Error](err); ok {
		l.problems.at(doc.Pos{File: e.File, Line: e.Line}, e.Message)
	} else if err != nil {
		s.reportf("power_table", "cannot read %s: %v", doc.Show(l.Farm.PowerTable), cause(err))
	}
}

func (l *loader) readBaseline(s scope) {
	var file *baseline.File
	text, err := readFile(l.Site.Baseline)
	if errors.Is(err, fs.ErrNotExist) {
		s.reportf("baseline", "there is no file %s (write it with windedge learn, or leave the key out to learn live)", doc.Show(l.Site.Baseline))
		return
	} else if err == nil {
		file, err = baseline.Parse([]byte(table.Text(text)))
	}
	if err != nil {
		s.reportf("baseline", "%s: %v", doc.Show(l.Site.Baseline), cause(err))
		return
	}
	l.plan.Baseline = file.Farm
	var without []string
	for _, a := range l.ofKind(compute.Turbine) {
		compared := false
		for _, name := range []string{a.alias, a.ID} {
			if b := file.Turbines[name]; b != nil {
				a.Baseline = b
			}
			compared = compared || file.Farm != nil && file.Farm.Turbines[name] != nil
		}
		if b := a.Baseline; b == nil && !compared {
			without = append(without, a.ID)
		} else if b != nil && a.RatedPower > 0 && (b.RatedPower < 0.9*a.RatedPower || b.RatedPower > 1.1*a.RatedPower) {
			a.reportf("rated_power", "is %.10g kW, but its baseline was learned for %.10g kW (learn it again)", a.RatedPower, b.RatedPower)
		}
	}
	if len(without) > 0 {
		s.warn("baseline", "has nothing for "+strings.Join(without[:min(len(without), 10)], ", ")+", so that is learned live")
	}
}
