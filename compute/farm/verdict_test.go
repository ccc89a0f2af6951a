package farm

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"windedge/compute/record"
)

// learnedFarm is six turbines after 45 days of learning, and 30 more of their weather.
var learnedFarm = sync.OnceValues(func() (*rig, [][]means) {
	site := gridSite(6, 3)
	site.Learn = 45 * 24 * time.Hour
	w, r := newWorld(site, 1, false), newRig(site)
	r.run(w.run(45 * day))
	return r, w.run(30 * day)
})

func learnedRig(t *testing.T) (*rig, [][]means) {
	long(t)
	r, after := learnedFarm()
	return r.restarted(t, r.site), after
}

func TestThePublishedEquations(t *testing.T) {
	near(t, "u of 2500 of 5000 kW", powerUncertainty(2500, 5000), 20.538, 1e-3)
	near(t, "u of 2000 over 2500 kW", ratioUncertainty(2000, 5000, 2500, 5000), 0.0100393, 1e-7)
	// μ is 0.92 and π is 1, without scatter.
	eta, u := ratioSums{N: 10, Mu: 9.2, Pi: 10, UMu: 0.1, UPi: 0.3, SquaredError: 0.064}.figures(1)
	near(t, "η of an 8 % loss", eta, -8.6957, 1e-3)
	near(t, "its u", u, 100/0.92*math.Hypot(0.03, 0.01/0.92), 1e-3)
}

func TestALossIsFoundSizedAndCleared(t *testing.T) {
	r, after := learnedRig(t)
	r.run(after[:2*day])
	began, truth := r.window, 0.0
	for _, w := range after[2*day : 20*day] {
		r.step(w, scaled(1, 0.92))
		truth += 0.08 * w[1].power / 6
	}
	for id, v := range r.farm.Turbines {
		if id != "T01" && (v.State != record.OK || math.Abs(value(v.Eta)) > 2.5*value(v.U)) {
			t.Errorf("%s is %s, with η %g ± %g", id, v.State, value(v.Eta), value(v.U))
		}
	}
	v := r.farm.Turbines["T01"]
	if near(t, "η", value(v.Eta), -8.7, 2); v.State != record.Underperforming || v.Cause != record.CauseDegradation {
		t.Errorf("%+v", v.Verdict)
	}
	for _, p := range r.Neighbours("T01").Pairs {
		near(t, "η against "+p.Reference, p.Eta, -8, 6)
	}
	ended := r.window
	r.run(after[20*day:])
	if len(r.events) != 2 || r.events[0].Asset != "T01" || r.events[1].State != record.End || r.events[1].Truncated {
		t.Fatalf("events for %v, %d in all", r.begun(record.Underperforming), len(r.events))
	}
	end := r.events[1]
	near(t, "the start in days", end.Start.Sub(at(began)).Hours()/24, 0, 2)
	near(t, "the end in days", (end.Start.Sub(at(ended)).Seconds()+*end.Seconds)/86400, 0, 2)
	near(t, "the lost energy", value(end.LostKWh), truth, 0.25*truth)
}

func TestACapHoldsThroughLightWind(t *testing.T) {
	r, after := learnedRig(t)
	r.run(after[:20*day], capped(4, 0.58))
	if len(r.events) != 1 || r.events[0].Asset != "T04" || r.farm.Turbines["T04"].Cause != record.CauseCap {
		t.Fatalf("%d events, for %v; %+v", len(r.events), r.begun(record.Underperforming), r.farm.Turbines["T04"])
	}
	if r.run(after[20*day:]); len(r.events) != 2 || r.events[1].Cause != record.CauseCap {
		t.Errorf("%d events after the cap was lifted", len(r.events))
	}
}

func TestWhatIsNoUnderperformance(t *testing.T) {
	held := func(flag string) fault {
		return func(w []means) { w[0].power, w[0].flags = w[0].power/2, []string{flag} }
	}
	all := func(w []means) {
		for i := range w {
			w[i].power *= 0.97
		}
	}
	for name, f := range map[string]fault{
		"nothing":                 func([]means) {},
		"a logged curtailment":    held(record.Curtailed),
		"ice":                     held(record.IcingBlade),
		"a frozen log":            func(w []means) { w[0].power, w[0].flags = 1234, []string{record.FrozenLog} },
		"a neighbour that gains":  scaled(0, 1.08),
		"all losing alike":        all,
		"a power ten times rated": func(w []means) { w[0].power = 10 * rated },
	} {
		r, after := learnedRig(t)
		if r.run(after[:15*day], f); len(r.events) > 0 {
			t.Errorf("%s: %s %s", name, r.events[0].Asset, r.events[0].Detail)
		}
	}
}

func TestADeepWakeForADayIsNoLossButOneForAWeekIs(t *testing.T) {
	long(t)
	site := gridSite(2, 2)
	site.Learn = 60 * 24 * time.Hour
	r := newRig(site)
	r.run(newWorld(site, 4, false).run(60 * day))
	alongTheRow := newWorld(site, 5, true)
	if r.run(alongTheRow.run(3*day/2), scaled(1, 0.6)); len(r.events) > 0 {
		t.Fatalf("%s: %s", r.events[0].Asset, r.events[0].Detail)
	}
	r.run(alongTheRow.run(5*day), scaled(1, 0.6))
	if got := r.begun(record.Underperforming); !slices.Equal(got, []string{"T01"}) {
		t.Errorf("%v named", got)
	}
}

func TestAStoppedTurbineCastsNoWakeAndHasAPotential(t *testing.T) {
	r, _ := learnedRig(t)
	running, standing := newWorld(r.site, 9, true), newWorld(r.site, 9, true)
	standing.idle[0] = true
	var potential, truth float64
	for range 5 * day {
		r.step(standing.next())
		if v, would := r.farm.Turbines["T00"], running.next()[0].power; v.PotentialFrom == FromNeighbours {
			potential, truth = potential+*v.PotentialPower, truth+would
		}
	}
	near(t, "its potential energy over the truth", potential/truth, 1, 0.04)
	if v := r.farm.Turbines["T01"]; len(r.events) > 0 || math.Abs(value(v.Eta)) > 5 {
		t.Errorf("the turbine behind it reads %g, with %d events", value(v.Eta), len(r.events))
	}
}

func TestWithoutALayoutItGoesByLearnedRatios(t *testing.T) {
	long(t)
	for _, n := range []int{2, 5} {
		site := gridSite(n, 3)
		w := newWorld(site, 2, false)
		for i := range site.Turbines {
			site.Turbines[i].Placed, site.Turbines[i].Curve = false, nil
		}
		site.Learn = 60 * 24 * time.Hour
		r := newRig(site)
		r.run(w.run(60*day - 1))
		if v := r.farm.Turbines["T01"]; v.State != record.Learning || v.Eta != nil || r.farm.Method != "learned_ratios" {
			t.Errorf("before the learning has ended: %+v by %s", v, r.farm.Method)
		}
		r.run(w.run(20*day), scaled(1, 0.92))
		if got := r.begun(record.Underperforming); !slices.Equal(got, []string{"T01"}) {
			t.Errorf("%d turbines: %v named", n, got)
		}
		near(t, "the pair's η", r.Neighbours("T01").Pairs[0].Eta, -8.7, 4)
	}
}

func TestAShortLearningIsMadeLonger(t *testing.T) {
	long(t)
	site := gridSite(3, 3)
	site.Learn = 24 * time.Hour
	w, r := newWorld(site, 2, false), newRig(site)
	for _, step := range []struct {
		days int
		want string
	}{{5, record.Learning}, {40, record.OK}} {
		if r.run(w.run(step.days * day)); r.farm.Turbines["T00"].State != step.want || len(r.events) > 0 {
			t.Errorf("after %d days: %+v, and %d events", r.window/day, r.farm.Turbines["T00"], len(r.events))
		}
	}
}

func TestRestartsChangeNothing(t *testing.T) {
	site := gridSite(4, 1)
	site.Learn = 14 * 24 * time.Hour
	steady, restarted := newRig(site), newRig(site)
	for i, window := range newWorld(site, 7, true).run(24 * day) {
		f := []fault{turned(2, 50)}
		if i > 16*day {
			f = append(f, scaled(1, 0.7))
		}
		if i%(3*day+7) == 0 {
			events := restarted.events
			restarted = restarted.restarted(t, site)
			restarted.events = events
		}
		steady.step(window, f...)
		if restarted.step(window, f...); !reflect.DeepEqual(steady.farm, restarted.farm) {
			t.Fatalf("window %d differs", i)
		}
	}
	if len(steady.events) == 0 || !reflect.DeepEqual(steady.events, restarted.events) {
		t.Errorf("%d events and %d", len(steady.events), len(restarted.events))
	}
}

func TestLearningOutlivesChangesToTheSite(t *testing.T) {
	r, after := learnedRig(t)
	changed := gridSite(7, 3)
	changed.Turbines = changed.Turbines[1:] // T00 goes and T06 comes
	changed.Turbines[0].Names = []string{"First", "T01"}
	r = r.restarted(t, changed)
	for _, w := range after[:day] {
		r.step(append(slices.Clone(w[1:]), w[0]))
	}
	if old, added := r.farm.Turbines["First"], r.farm.Turbines["T06"]; old.State != record.OK || old.N == 0 || added.State != record.Learning {
		t.Errorf("the renamed turbine is %+v, and the new one %+v", old.Verdict, added.Verdict)
	}
	if r.Relearn([]string{"T02"}); r.Neighbours("T02").State != record.Learning || r.Neighbours("T03").State != record.OK {
		t.Error("relearning one turbine does not do just that")
	}
}

func TestABaselineFileJudgesFromTheFirstDay(t *testing.T) {
	live, after := learnedRig(t)
	learned, err := live.Baseline()
	if err != nil {
		t.Fatal(err)
	}
	text, _ := json.Marshal(learned)
	site := live.site
	if err := json.Unmarshal(text, &site.Baseline); err != nil || site.Baseline.Check() != nil {
		t.Fatal(err, site.Baseline.Check())
	}
	fresh := newRig(site)
	fresh.window = live.window
	live.run(after[:5*day])
	fresh.run(after[:5*day])
	for id, v := range live.farm.Turbines {
		near(t, id+"'s η", value(fresh.farm.Turbines[id].Eta), value(v.Eta), 0.01)
	}
	// The same file does not undo a command to relearn.
	if fresh.Relearn(nil); fresh.restarted(t, site).Neighbours("T00").State != record.Learning {
		t.Error("the file was taken up again")
	}
	site.Baseline.Turbines["T03"].Relation.Ratios = nil
	if site.Baseline.Check() == nil {
		t.Error("a table that is cut short passes")
	}
}

func TestStateStopsGrowing(t *testing.T) {
	r, after := learnedRig(t)
	var sizes []int
	for range 3 {
		r.run(after)
		sizes = append(sizes, len(r.Save(nil)))
	}
	near(t, "the state after 90 days over that after 60", float64(sizes[2])/float64(sizes[1]), 1, 0.02)
}
