package replay

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"windedge/collect/replay/internal/header"
	"windedge/collect/replay/internal/stamp"
	"windedge/collect/table"
	"windedge/compute/signal"
)

// Options are the keys of [replay]. The zero value detects everything.
type Options struct {
	Time       []string           `toml:"time"`  // a column, or those of the date and the time of day
	Asset      string             `toml:"asset"` // a column, or else a configured asset
	FileAssets map[string]string  `toml:"file_assets"`
	Columns    map[string]string  `toml:"columns"`
	Units      map[string]string  `toml:"column_units"`
	Words      map[string]float64 `toml:"words"`
	Missing    []float64          `toml:"missing"` // nil for the usual markers
	Timezone   string             `toml:"timezone"`
	Stamp      string             `toml:"stamp"`
	DateOrder  string             `toml:"date_order"`
	Interval   time.Duration      `toml:"row_interval"`
	Hold       time.Duration      `toml:"hold"`
	Decimal    string             `toml:"decimal"`
	CodePage   string             `toml:"code_page"`
	Tall       TallOptions        `toml:"tall"`
	Log        LogOptions         `toml:"status_log"`
}

// TallOptions name the columns of a file that has one value in each row.
type TallOptions struct {
	Tag   string `toml:"tag"`
	Value string `toml:"value"`
}

// LogOptions name the columns of a status log.
type LogOptions struct {
	Start    []string `toml:"start"`
	End      []string `toml:"end"`
	Code     string   `toml:"code"`
	Severity string   `toml:"severity"`
	Stops    []string `toml:"stops"` // the severities that are stops
}

// Check reports each key that cannot be right, whatever the files hold.
func (o Options) Check(report func(key, problem string)) {
	oneOf := func(key, value string, choices ...string) {
		if value != "" && !slices.Contains(choices, value) {
			report(key, fmt.Sprintf(`%q is not a choice (use "%s")`, value, strings.Join(choices, `" or "`)))
		}
	}
	oneOf("stamp", o.Stamp, "start", "end")
	oneOf("date_order", o.DateOrder, string(stamp.DMY), string(stamp.MDY), string(stamp.YMD))
	oneOf("decimal", o.Decimal, ".", ",")
	oneOf("code_page", o.CodePage, table.CodePages()...)
	for i, columns := range [][]string{o.Time, o.Log.Start, o.Log.End} {
		if len(columns) > 2 {
			report([]string{"time", "status_log.start", "status_log.end"}[i], "name one column, or those of the date and the time of day")
		}
	}
	if _, err := stamp.LoadZone(o.Timezone); err != nil {
		report("timezone", err.Error())
	}
	if o.Interval != 0 && (o.Interval < time.Millisecond || o.Interval > maxInterval) {
		report("row_interval", `must be from "1ms" to "24h"`)
	}
	if o.Hold != 0 && (o.Interval == 0 || o.Hold < o.Interval || o.Hold > 365*maxInterval || o.Stamp == "end") {
		report("hold", `needs a row_interval that is no longer, and stamps at the start (such as hold = "1h" with row_interval = "1s")`)
	}
	for _, key := range slices.Sorted(maps.Keys(o.Columns)) {
		if _, name := splitKey(key); name == "" || len(name) > maxName || header.Safe(table.Column{Name: name}) != name {
			report("columns."+key, "a signal's name has letters, digits and underscores (write signal = \"column\")")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(o.Units)) {
		if signal.Default(name, 0).Unit == "" {
			report("column_units."+name, "is not a signal that has a unit (write, for example, power = \"W\")")
		} else if _, _, err := signal.Convert(name, o.Units[name]); err != nil {
			report("column_units."+name, err.Error())
		}
	}
	for _, pattern := range slices.Sorted(maps.Keys(o.FileAssets)) {
		if _, err := filepath.Match(pattern, ""); err != nil || !isName(o.FileAssets[pattern]) {
			report("file_assets."+pattern, `write a pattern of file names and an asset, such as "wtg1_*.csv" = "T01"`)
		}
	}
}

// splitKey takes a key of Columns apart: "M1.wind_speed" is for one asset only.
func splitKey(key string) (asset, name string) {
	if i := strings.LastIndexByte(key, '.'); i >= 0 {
		return key[:i], key[i+1:]
	}
	return "", key
}
