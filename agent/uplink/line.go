package uplink

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"windedge/compute/record"
)

// Line describes a record in one line for a terminal, with its start in UTC.
// The lines of summaries align. A value that is not known shows as a dash.
func Line(r record.Record) string {
	var text string
	switch {
	case r.Kind == record.KindSummary && r.Summary != nil:
		text = fmt.Sprintf("wind %5s m/s  TI %5s  power %5s kW  η %5s  %s",
			figure(r.Signals["wind_speed"].Mean, 1), figure(r.TI, 3),
			figure(r.Signals["power"].Mean, 0), figure(r.EtaPower, 2), strings.Join(r.Flags, " "))
	case r.Kind == record.KindEvent && r.Event != nil:
		text = eventText(r)
	case r.Kind == record.KindFarm && r.Farm != nil:
		text = farmText(r.Farm)
	case r.Kind == record.KindReport && r.Report != nil:
		p := r.Report.Production
		text = fmt.Sprintf("report: made %s kWh, lost %s kWh", figure(p.ActualKWh, 0), figure(p.LostKWh, 0))
	default:
		text = r.Kind
	}
	line := fmt.Sprintf("%s  %-10s  %s", r.Start.UTC().Format(time.DateTime), r.Asset, text)
	return strings.Map(func(c rune) rune {
		if unicode.IsGraphic(c) {
			return c
		}
		return unicode.ReplacementChar
	}, strings.TrimRight(line, " "))
}

func eventText(r record.Record) string {
	text := "event " + r.Name + " " + r.State
	if r.Seconds != nil && *r.Seconds > 0 {
		text += " after " + time.Duration(*r.Seconds*float64(time.Second)).Round(time.Second).String()
	}
	if r.LostKWh != nil {
		text += ", lost " + figure(r.LostKWh, 1) + " kWh"
	}
	if r.Code != nil {
		text += ", code " + figure(r.Code, -1)
	}
	if r.Step != nil {
		text += ", by " + figure(r.Step, 1) + " s"
	}
	if r.Lost != nil {
		text += fmt.Sprintf(", records %d to %d", r.Lost.From, r.Lost.To)
	}
	if r.Detail != "" {
		text += ": " + r.Detail
	}
	return text
}

// farmText counts the turbines, and names those that need a look.
func farmText(f *record.Farm) string {
	text := fmt.Sprintf("wind %5s m/s  from %s°  %d turbines", figure(f.WindSpeed, 1), figure(f.WindDirection, 0), len(f.Turbines))
	for _, id := range slices.Sorted(maps.Keys(f.Turbines)) {
		if t := f.Turbines[id]; t.State == record.Underperforming {
			text += fmt.Sprintf(", %s %s (%s %%)", id, t.State, figure(t.Eta, 1))
		}
	}
	return text
}

func figure(v *float64, decimals int) string {
	if v == nil {
		return "-"
	}
	return strconv.FormatFloat(*v, 'f', decimals, 64)
}
