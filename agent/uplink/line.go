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

// mostNamed is how many turbines a farm's line names.
const mostNamed = 3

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
	case r.Kind == record.KindReport && (r.Report != nil || r.Neighbours != nil):
		text = reportText(r)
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
	if r.Code != nil {
		text += ", code " + figure(r.Code, -1)
	}
	if r.Step != nil {
		unit := " s"
		if r.Name == record.NorthShift {
			unit = "°"
		}
		text += ", by " + figure(r.Step, 1) + unit
	}
	if r.Event.Cause != "" {
		text += ", looks like " + r.Event.Cause
	}
	if r.LostKWh != nil {
		text += ", lost " + figure(r.LostKWh, 1) + " kWh"
	}
	if r.Lost != nil {
		text += fmt.Sprintf(", records %d to %d", r.Lost.From, r.Lost.To)
	}
	if r.Detail != "" {
		text += ": " + r.Detail
	}
	return text
}

// farmText counts the turbines in each state, and names those that underperform.
func farmText(f *record.Farm) string {
	counts := map[string]int{}
	var named []string
	for _, id := range slices.Sorted(maps.Keys(f.Turbines)) {
		if v := f.Turbines[id].Verdict; v.State == record.Underperforming && len(named) < mostNamed {
			named = append(named, id+" "+verdictText(v))
		} else {
			counts[v.State]++
		}
	}
	var parts []string
	for _, state := range slices.Sorted(maps.Keys(counts)) {
		if state == record.Underperforming {
			named = append(named, fmt.Sprintf("%d more %s", counts[state], state))
		} else {
			parts = append(parts, fmt.Sprintf("%d %s", counts[state], state))
		}
	}
	if parts = append(parts, named...); len(f.Missing) > 0 {
		parts = append(parts, fmt.Sprintf("%d not heard", len(f.Missing)))
	}
	return fmt.Sprintf("wind %5s m/s  from %3s°  %s", figure(f.WindSpeed, 1), figure(f.WindDirection, 0), strings.Join(parts, ", "))
}

func verdictText(v record.Verdict) string {
	if v.Eta == nil {
		return v.State
	}
	return fmt.Sprintf("%s (η %s ± %s %%)", v.State, figure(v.Eta, 1), figure(v.U, 1))
}

// reportText allows for the report of another agent's turbine, which has only the comparison.
func reportText(r record.Record) string {
	var parts []string
	if r.Report != nil {
		parts = append(parts, "made "+figure(r.Production.ActualKWh, 0)+" kWh", "lost "+figure(r.Production.LostKWh, 0)+" kWh")
		if a := r.Availability; a != nil && a.Time != nil {
			parts = append(parts, "available "+figure(new(100**a.Time), 1)+" %")
		}
	}
	if r.Neighbours != nil {
		parts = append(parts, "by its neighbours "+verdictText(r.Neighbours.Verdict))
	}
	return "report: " + strings.Join(parts, ", ")
}

func figure(v *float64, decimals int) string {
	if v == nil {
		return "-"
	}
	return strconv.FormatFloat(*v, 'f', decimals, 64)
}
