package report

import (
	"fmt"
	"strconv"

	"windedge/compute/record"
)

const minute = "2006-01-02 15:04"

// Text returns the report as tables for a terminal. It ends with the findings.
func (s *Site) Text() string {
	p := new(page)
	period := "time unknown"
	if !s.From.IsZero() {
		period = fmt.Sprintf("%s to %s UTC (%s)", s.From.Format(minute), s.To.Format(minute), span(s.To.Sub(s.From).Seconds()))
	}
	p.line("Report on %q, %s", s.Site, period)

	var rows [][]string
	for _, t := range s.Turbines {
		e, a, eta := t.Production, orEmpty(t.Availability), orEmpty(t.LocalEta)
		rows = append(rows, []string{
			t.ID, kWh(e.ActualKWh), kWh(e.LostKWh), percent(e.Loss), percent(a.Time), percent(e.CapacityFactor),
			figure("%.3f", eta.Warranted), figure("%.3f", eta.Baseline), orEmpty(t.Neighbours).State, strconv.Itoa(len(t.Findings)),
		})
	}
	p.table("Turbine|Energy kWh|Lost kWh|Loss %|Avail. %|Cap. factor %|η warranted|η baseline|Neighbours|Findings", rows)
	for i := range s.Turbines {
		p.turbine(&s.Turbines[i])
	}
	for _, o := range s.Others {
		p.heading("Turbine " + o.ID + ", which another agent polls")
		p.neighbours(o.Neighbours)
	}
	for _, m := range s.Masts {
		p.mast(m)
	}
	if s.Farm != nil || len(s.Turbines) > 1 && len(s.Taylor) > 0 {
		p.heading("Farm")
		if f := s.Farm; f != nil {
			p.fact("Efficiency", phrase("%s %% (mean power over the best turbine's)", percent(f.Efficiency)))
			p.fact("Electrical", phrase("%s kWh lost between the turbines and the meter in "+span(f.MeteredSeconds), kWh(f.ElectricalLossKWh)))
		}
		p.taylor(s.Taylor)
	}

	p.heading("Findings")
	if len(s.Findings) == 0 {
		p.line("  None.")
	}
	for i, f := range s.Findings {
		p.line("%3d. %s: %s", i+1, join(f.Asset, phrase("%s kWh lost", kWh(f.LostKWh))), f.What)
		p.line("     Check: %s", f.Check)
	}
	return p.String()
}

func orEmpty[T any](p *T) T {
	if p == nil {
		return *new(T)
	}
	return *p
}

func (p *page) mast(m Mast) {
	p.heading("Mast " + m.ID)
	p.fact("Wind", phrase("shear %s from mean speeds", figure("%.3f", m.Shear)), phrase("veer %s °/m", figure("%.3f", m.Veer)), phrase("TI %s %%", percent(m.TI)))
	var rows [][]string
	for _, a := range m.Anemometers {
		rows = append(rows, []string{a.Signal, mark(a.Height > 0, fmt.Sprint(a.Height)), fmt.Sprintf("%.2f", a.Mean), hours(a.Seconds)})
	}
	p.table("Anemometer|Height m|Mean m/s|Hours", rows)
	p.losses("Flag", m.Flags, 0)
}

func (p *page) taylor(fits []record.Taylor) {
	var rows [][]string
	for _, f := range fits {
		// The classes at the longer scales are in the JSON.
		if f.Class == "all" || f.Seconds == fits[0].Seconds {
			rows = append(rows, []string{
				f.Class, span(f.Seconds), fmt.Sprint(f.Count), fmt.Sprintf("%.3f", f.Lambda), fmt.Sprintf("%.3f", f.C0),
				fmt.Sprintf("%.2f", f.R2), fmt.Sprintf("×%.2f", f.Band),
			})
		}
	}
	p.table("Taylor's law|Scale|Spans|λ|C0|R²|Band", rows)
}

func (p *page) neighbours(n *record.Neighbours) {
	if n == nil {
		return
	}
	p.line("")
	p.fact("Neighbours", n.State, n.Cause, phrase("η %s %%", figure("%+.1f", n.Eta)), phrase("u %s", figure("%.1f", n.U)),
		fmt.Sprintf("N %d", n.N), mark(n.Method != "", "by "+n.Method), phrase("north offset %s°", figure("%+.1f", n.NorthOffset)),
		phrase("the farm's north %s° by the wakes", figure("%+.1f", n.NorthAnchor)))
	if n.State == record.Learning && len(n.Pairs) > 0 {
		p.fact("", "Until learning ends, a pair's η includes what terrain and wakes do to it.")
	}
	var rows [][]string
	for _, pair := range n.Pairs {
		rows = append(rows, []string{pair.Reference, fmt.Sprintf("%+.1f", pair.Eta), fmt.Sprintf("%.1f", pair.U), strconv.Itoa(pair.N)})
	}
	p.table("Against|η %|u|N", rows)
	rows = nil
	for _, c := range n.Anemometers {
		rows = append(rows, []string{c.Reference, fmt.Sprintf("%.3f", c.Slope), fmt.Sprintf("%.2f", c.R2), mark(!c.Trusted, "not ") + "trusted"})
	}
	p.table("Anemometer against|Slope|R²|", rows)
}
