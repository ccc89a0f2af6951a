package report

import (
	"fmt"
	"strconv"
	"time"

	"windedge/compute/record"
)

// Longer lists are whole in the JSON.
const maxAlarmRows, maxDayRows = 10, 31

func (p *page) turbine(t *Turbine) {
	p.heading("Turbine " + t.ID)
	p.facts(t)
	p.losses("Category", t.Losses, t.Production.Seconds)
	p.losses("Alarm code", t.AlarmLosses[:min(len(t.AlarmLosses), maxAlarmRows)], 0)
	if more := len(t.AlarmLosses) - maxAlarmRows; more > 0 {
		p.line("  and %d more, which lost less", more)
	}
	p.losses("Operative state", orEmpty(t.Availability).States, t.Production.Seconds)
	if len(t.Days) > maxDayRows {
		p.periods("Month", "2006-01", t.Months)
	} else if len(t.Days) > 1 {
		p.periods("Day", time.DateOnly, t.Days)
	}

	var rows [][]string
	for _, e := range t.Events.Totals {
		rows = append(rows, []string{e.Name, strconv.Itoa(e.Count), hours(e.Seconds), kWh(e.LostKWh), e.Last.Start.Format(minute), mark(e.Last.Open, "open")})
	}
	p.table("Event|Count|Hours|Lost kWh|Last began|", rows)

	rows = nil
	for _, s := range t.Sectors {
		rows = append(rows, []string{
			fmt.Sprintf("%3.0f°", s.Direction), percent(&s.TimeShare), figure("%.1f", s.WindSpeed), percent(s.EnergyShare), mark(s.Eta != nil, hours(s.ValidSeconds)),
			figure("%.3f", s.Eta), figure("%+.1f", hundred(s.Relative)), mark(s.Waked, "waked") + mark(s.Weak, "weak"),
		})
	}
	p.table("Sector|Time %|Wind m/s|Energy %|Valid h|η|To others %|", rows)

	rows = nil
	for _, c := range t.Classes {
		rows = append(rows, []string{c.Name, hours(c.Seconds), figure("%.3f", c.Eta)})
	}
	p.table("Class|Valid h|η", rows)
	p.curve(orEmpty(t.Curve))

	rows = nil
	for _, c := range t.Clouds {
		lppc := percent(c.LPPC)
		if orZero(c.LPPC) > 10 {
			lppc = ">1000" // a cloud in which next to nothing was made
		}
		rows = append(rows, []string{
			c.Name + phrase(" %s kW", figure("%.0f", c.Level)), c.Curve, fmt.Sprint(c.Points), percent(&c.PointShare), kWh(&c.EnergyKWh),
			percent(c.EnergyShare), kWh(c.LPP), figure("%.2f", hundred(c.LPPT)), lppc,
		})
	}
	p.table("Cloud|In|Points|%|Energy kWh|%|LPP kWh|LPPT %|LPPC %", rows)
	p.taylor(t.Taylor)
	p.neighbours(t.Neighbours)
}

func (p *page) facts(t *Turbine) {
	e := t.Production
	p.fact("Energy", phrase("%s kWh made", kWh(e.ActualKWh)), phrase("%s lost", kWh(e.LostKWh)), phrase("%s potential", kWh(e.PotentialKWh)),
		phrase("loss %s %%", percent(e.Loss)), phrase("capacity factor %s %%", percent(e.CapacityFactor)))
	p.fact("Time", span(e.Seconds), span(e.ValidSeconds)+" valid", mark(e.UnjudgedSeconds > 0, span(e.UnjudgedSeconds)+" in which the loss is not known"))
	a := orEmpty(t.Availability)
	p.fact("Availability", phrase("%s %% by time", percent(a.Time)), phrase("%s %% by energy", percent(a.Energy)))
	if s := t.Stops; s != nil {
		p.fact("Stops", strconv.Itoa(s.Count), mark(s.Seconds > 0, span(s.Seconds)+" in all"), phrase("mean %s", spanOf(s.MeanSeconds)),
			phrase("longest %s", spanOf(s.LongestSeconds)), phrase("%s between", spanOf(s.MeanBetween)))
	}
	eta := func(label string, of *record.Eta) {
		e := orEmpty(of)
		p.fact(label, phrase("%s of warranted", figure("%.3f", e.Warranted)), phrase("%s of potential_power", figure("%.3f", e.PotentialPower)),
			phrase("%s of baseline", figure("%.3f", e.Baseline)), mark(e.Days > 0, fmt.Sprintf("from %d days", e.Days)))
	}
	eta("η", t.LocalEta)
	// A running η is news only if it is of other days than the period's.
	if days := orEmpty(t.Eta30Days).Days; days > 1 && t.Eta30Days.Days != len(t.Days) {
		eta("η, 30 days", t.Eta30Days)
	}
	if days := orEmpty(t.EtaYear).Days; days > orEmpty(t.Eta30Days).Days && days != len(t.Days) {
		eta("η, a year", t.EtaYear)
	}
	p.fact("Baseline", t.Baseline)
	if w := t.Wind; w != nil {
		p.fact("Wind", fmt.Sprintf("mean %.2f m/s", w.Mean), phrase("Weibull A %s m/s", figure("%.2f", w.WeibullA)), phrase("k %s", figure("%.2f", w.WeibullK)))
	}
	if ti := t.Turbulence; ti != nil {
		p.fact("Turbulence", fmt.Sprintf("mean TI %.1f %%", 100*ti.Mean), phrase("over the limit of class "+ti.DesignClass+" for %s %% of the time (10 %% is allowed)", percent(ti.OverLimit)))
	}
	d := orEmpty(t.Dynamics)
	p.fact("Dynamics", mark(d.RampsUp != nil, fmt.Sprintf("%d ramps up and %d down", orEmpty(d.RampsUp), orEmpty(d.RampsDown))),
		phrase("%s %% stationary", percent(d.Stationary)), phrase("%s %% above the band of Taylor's law", percent(d.AboveBand)))
	p.fact("Curve", phrase("%s of the warranted curve's area", figure("%.3f", orEmpty(t.Curve).AreaRatio)))
	if y := t.YawOffset; y != nil {
		p.fact("Yaw offset", fmt.Sprintf("%+.1f° (%+.1f to %+.1f) from %.0f h, against the %s", y.Degrees, y.Low, y.High, y.Hours, y.Against))
		p.fact("", y.Caveat)
	}
}

// losses writes a table of accounts, with their shares of a period if it is not 0.
func (p *page) losses(title string, losses []record.Loss, period float64) {
	var rows [][]string
	for _, l := range losses {
		rows = append(rows, []string{l.Name, hours(l.Seconds), percent(record.Number(l.Seconds / period)), kWh(l.ActualKWh), kWh(l.LostKWh), figure("%.2f", hundred(l.Loss))})
	}
	p.table(title+"|Hours|Time %|Energy kWh|Lost kWh|Loss %", rows)
}

func (p *page) periods(title, layout string, periods []Period) {
	var rows [][]string
	for _, d := range periods {
		e, eta := d.Production, orEmpty(d.Eta)
		var worst record.Loss
		for _, l := range d.Losses {
			if orZero(l.LostKWh) > orZero(worst.LostKWh) && orZero(l.Loss) >= 0.01 {
				worst = l
			}
		}
		rows = append(rows, []string{
			d.Start.Format(layout), kWh(e.ActualKWh), kWh(e.LostKWh), percent(e.Loss), figure("%.3f", eta.Warranted), figure("%.3f", eta.Baseline), worst.Name,
		})
	}
	p.table(title+"|Energy kWh|Lost kWh|Loss %|η warranted|η baseline|Most lost to", rows)
}

func (p *page) curve(c record.Curve) {
	var rows [][]string
	for _, b := range c.Bins {
		rows = append(rows, []string{
			fmt.Sprintf("%5.2f m/s", b.WindSpeed), kWh(&b.Power), kWh(&b.Std), fmt.Sprint(b.Count), figure("%+.1f", hundred(b.Deviation)),
		})
	}
	p.table("Curve|Power kW|Std kW|Windows|To warranted %", rows)
	rows = nil
	for _, a := range c.AEP {
		rows = append(rows, []string{fmt.Sprintf("%2.0f m/s", a.MeanWind), kWh(&a.MWh), kWh(a.WarrantedMWh), percent(&a.Measured)})
	}
	p.table("Mean wind|AEP MWh|Warranted|Measured %", rows)
}
