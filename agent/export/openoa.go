package export

import (
	"cmp"
	"slices"
	"time"

	"windedge/collect/table"
	"windedge/compute/record"
	"windedge/compute/signal"
)

// openOA gives the signals for OpenOA's SCADA columns, in order of preference,
// and the flags that put a column in doubt. Either direction may have been
// derived from the other.
var openOA = []struct {
	column          string
	signals, doubts []string
}{
	{"WTUR_W", []string{signal.Power}, nil},
	{"WMET_HorWdSpd", []string{signal.WindSpeed}, []string{record.IcingSensor, record.Stuck + signal.WindSpeed}},
	{"WMET_HorWdDir", []string{signal.WindDirection}, vaneDoubts},
	{"WMET_HorWdDirRel", []string{signal.Vane, signal.YawError}, vaneDoubts},
	{"WROT_BlPthAngVal", []string{signal.Pitch}, nil},
	{"WMET_EnvTmp", []string{signal.Temperature}, []string{record.Stuck + signal.Temperature}},
}

var vaneDoubts = []string{record.IcingSensor, record.Stuck + signal.Vane, record.Stuck + signal.WindDirection}

// OpenOA writes the turbines' means as OpenOA's SCADA table: UTC without an
// offset, kW, m/s, degrees and °C. That table has no place for a flag, so the
// mean of a stuck or iced sensor is left empty, and a window whose time is in
// doubt is left out.
func (e Exporter) OpenOA() (int, error) {
	header := []string{"time", "asset_id"}
	for _, c := range openOA {
		header = append(header, c.column)
	}
	return e.table(header, func(row func([]string) error) error {
		return e.records(record.KindSummary, func(r record.Record, _ []byte) error {
			flagged := func(flag string) bool { return slices.Contains(r.Flags, flag) }
			// Only a turbine's window has a category.
			if r.Summary == nil || r.Category == "" || flagged(record.ClockUnsynced) || flagged(record.ClockStep) {
				return nil
			}
			cells := []string{r.Start.Format(time.DateTime), table.Cell(r.Asset)}
			for _, c := range openOA {
				var mean *float64
				if !slices.ContainsFunc(c.doubts, flagged) {
					for _, name := range c.signals {
						mean = cmp.Or(mean, r.Signals[name].Mean)
					}
				}
				cells = append(cells, optional(mean))
			}
			return row(cells)
		})
	})
}
