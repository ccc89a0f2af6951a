package farm

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/compute/record"
)

var seeds = flag.Int("seeds", 1, "how many farms like the paper's to judge")

// A farm like that of Mittelmeier et al. (2017): 30 turbines of 5 MW in columns of
// four, with the wind within 15° of the columns and from 5 m/s to rated. It is
// learned for the default 90 days, where the paper had two years.
func TestFarmLikeThePapers(t *testing.T) {
	long(t)
	const (
		first, reference = 12, 8 // at the front of two neighbouring columns
		healthy          = 60 * day
		week             = 7 * day
	)
	cases := []struct {
		name  string
		fault func(turbine int) fault
		paper [4]int
		cause string
	}{
		{"8 % loss", func(i int) fault { return scaled(i, 0.92) }, [4]int{1, 577, 502, 754}, record.CauseDegradation},
		{"cap at 58 %", func(i int) fault { return capped(i, 0.58) }, [4]int{51, 149, 501, 655}, record.CauseCap},
	}
	site := gridSite(30, 4)
	site.Learn = 90 * 24 * time.Hour
	alarmed := func(r *rig, turbine int) bool {
		who := r.turbines[turbine]
		p := who.Pairs[slices.Index(who.paired, r.turbines[reference])]
		eta, u := p.New.figures(float64(p.Bias))
		return p.New.N > 0 && eta < -u
	}
	var ours, theirs [2][4][]int
	var ourFalse, theirFalse, wrong, causes int
	for seed := range uint64(*seeds) {
		w, learned := newWorld(site, seed, true), newRig(site)
		for range 90 * day {
			learned.step(w.next())
		}
		after, fired := w.run(healthy), map[int]bool{}
		for i, window := range after {
			learned.step(window)
			if i == 10*day { // the faults begin here, with a healthy past behind them
				for c, test := range cases {
					for depth := range 4 {
						r, turbine := learned.restarted(t, site), first+depth
						r.turbines[turbine].forgetPairs()
						our, their := 0, 0
						for n := 1; n <= 10*day && (our == 0 || their == 0); n++ {
							r.step(after[i+n], test.fault(turbine))
							if our == 0 && r.turbines[turbine].Standing.Weak {
								if our = n; r.events[len(r.events)-1].Cause == test.cause {
									causes++
								}
							}
							if their == 0 && alarmed(r, turbine) {
								their = n
							}
						}
						wrong += len(slices.DeleteFunc(r.begun(record.Underperforming), func(id string) bool { return id == r.turbines[turbine].id() }))
						ours[c][depth], theirs[c][depth] = append(ours[c][depth], orNever(our)), append(theirs[c][depth], orNever(their))
					}
				}
			}
			// The published rule starts anew each week, and is counted once in each.
			for turbine := first; turbine < first+4; turbine++ {
				if who := learned.turbines[turbine]; i%week == 0 {
					who.forgetPairs()
					delete(fired, turbine)
				} else if !fired[turbine] && alarmed(learned, turbine) {
					fired[turbine], theirFalse = true, theirFalse+1
				}
			}
		}
		ourFalse += len(learned.begun(record.Underperforming))
	}

	var table strings.Builder
	fmt.Fprintf(&table, "median windows to detection over %d seeds\n%-28s %7s %7s %7s %7s\n", *seeds, "", "free", "single", "double", "triple")
	for c, test := range cases {
		var published, verdict [4]int
		for depth := range 4 {
			published[depth], verdict[depth] = median(theirs[c][depth]), median(ours[c][depth])
			// One seed can meet a week of light wind, in which no cap binds.
			if limit := test.paper[depth]; depth > 0 && (*seeds >= 10 && verdict[depth] >= limit || verdict[depth] == never) {
				t.Errorf("%s in %d wakes: %d windows, and the paper took %d", test.name, depth, verdict[depth], limit)
			}
		}
		for i, row := range [][4]int{test.paper, published, verdict} {
			fmt.Fprintf(&table, "%-12s %-15s %7d %7d %7d %7d\n", test.name, []string{"the paper", "its rule, here", "our verdict"}[i], row[0], row[1], row[2], row[3])
		}
	}
	years := float64(*seeds) * healthy / day / 365.25
	t.Logf("%sfalse alarms: ours %d in %.0f turbine-years; the published rule %d in %.1f\nother turbines named: %d; cause right at the alarm: %d of %d",
		&table, ourFalse, 30*years, theirFalse, 4*years, wrong, causes, 8**seeds)
	if float64(ourFalse+wrong) > 30*years/10 {
		t.Errorf("%d false alarms and %d wrong turbines in %.0f turbine-years", ourFalse, wrong, 30*years)
	}
}

// never stands for no detection in 10 days.
const never = 9999

func orNever(windows int) int {
	if windows == 0 {
		return never
	}
	return windows
}

func median(values []int) int {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2] + 1) / 2
}
