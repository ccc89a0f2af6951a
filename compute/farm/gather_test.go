package farm

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/compute/record"
)

// nacelle returns the learned farm as the agent in one turbine sees it.
func nacelle(t *testing.T, own int) *rig {
	long(t)
	r, _ := learnedFarm()
	site := r.site
	site.Turbines = slices.Clone(site.Turbines)
	for i := range site.Turbines {
		if i != own {
			site.Turbines[i].Origin = Remote
		}
	}
	return r.restarted(t, site)
}

// Summaries come doubled and out of order, and one neighbour's are held up for 15 hours.
func TestABacklogGivesTheSameVerdicts(t *testing.T) {
	whole, after := learnedRig(t)
	r, random := nacelle(t, 1), rand.New(rand.NewPCG(1, 1))
	var published []time.Time
	emit := r.emit
	r.emit = func(made record.Record) {
		if emit(made); made.Farm != nil {
			published = append(published, made.Start)
		}
	}
	var sent []record.Record
	const windows = 12 * day
	for i, window := range after[:windows] {
		window = slices.Clone(window)
		window[1].power, window[3].power = 0.85*window[1].power, 0.85*window[3].power
		whole.step(window)
		for k, v := range window {
			if s := summary(r.turbines[k].id(), r.window, v); k == 1 {
				r.Add(s)
			} else {
				sent = append(sent, s, s)
			}
		}
		r.window++
		r.Advance(at(r.window))
		cutOff := i >= day && i < day+90
		sent = slices.DeleteFunc(sent, func(s record.Record) bool {
			if cutOff && s.Asset == "T04" || i < windows-1 && s.Start.Equal(at(r.window-1)) && random.IntN(5) == 0 {
				return false
			}
			if err := r.Receive(s, at(r.window).Add(time.Second)); err != nil && !errors.Is(err, ErrDuplicate) && !errors.Is(err, ErrLate) {
				t.Fatal(err)
			}
			return true
		})
		r.Advance(at(r.window).Add(2 * time.Minute))
		if !r.farm.Start.Equal(at(r.window-1)) || cutOff && !slices.Contains(r.farm.Missing, "T04") {
			t.Fatalf("after the wait for window %d, the record is of %s and misses %v", i, r.farm.Start, r.farm.Missing)
		}
	}
	if !reflect.DeepEqual(r.farm, whole.farm) || len(published) != windows {
		t.Errorf("%d records, the last %+v, want %+v", len(published), r.farm.Farm, whole.farm.Farm)
	}
	if own, all := r.begun(record.Underperforming), whole.begun(record.Underperforming); !slices.Equal(own, []string{"T01"}) || len(all) != 2 {
		t.Errorf("the nacelle's agent names %v, and the farm's %v", own, all)
	}
}

func TestADeadNeighbourIsWaitedForOnlyADay(t *testing.T) {
	r := nacelle(t, 0)
	_, after := learnedFarm()
	for _, window := range after[:2*day+10] {
		r.Add(summary("T00", r.window, window[0]))
		for k := 1; k < 5; k++ {
			if err := r.Receive(summary(r.turbines[k].id(), r.window, window[k]), at(r.window+1)); err != nil {
				t.Fatal(err)
			}
		}
		r.window++
		if r.Advance(at(r.window).Add(2 * time.Minute)); len(r.Waiting) > backlog {
			t.Fatalf("%d windows wait", len(r.Waiting))
		}
	}
	if len(r.Waiting) > 0 || r.farm.Turbines["T00"].N == 0 {
		t.Errorf("%d windows still wait", len(r.Waiting))
	}
}

func TestWrongSummariesAreRefused(t *testing.T) {
	r := nacelle(t, 0)
	good := func() record.Record { return summary("T01", r.window, means{1000, 8, 200, nil}) }
	for want, change := range map[string]func(*record.Record){
		"other assets":   func(s *record.Record) { s.Asset = "T00" },
		"future":         func(s *record.Record) { s.Start = s.Start.AddDate(300, 0, 0) },
		"judged":         func(s *record.Record) { s.Start = time.Time{} },
		"compute.window": func(s *record.Record) { *s.Seconds = 60 },
		"ours is 600":    func(s *record.Record) { s.Start = s.Start.Add(time.Second) },
		"not a summary":  func(s *record.Record) { s.Summary = nil },
	} {
		s := good()
		change(&s)
		if err := r.Receive(s, at(r.window+1)); err == nil || !strings.Contains(err.Error(), want) || len(r.Waiting) > 0 {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestAClockThatWasAYearAheadDoesNotStopTheRecords(t *testing.T) {
	r, after := learnedRig(t)
	right := r.window
	r.window += 365 * day
	r.run(after[:3])
	r.window = right
	if r.run(after[:3]); !r.farm.Start.Equal(at(right+2)) || r.farm.Turbines["T00"].State != record.OK {
		t.Errorf("the latest record is of %s", r.farm.Start)
	}
}

func FuzzLoad(f *testing.F) {
	site := gridSite(2, 2)
	site.Turbines[0].Curve = nil
	r, window := newRig(site), []means{{2000, 9, 206, nil}, {1000, 7, 208, nil}}
	r.step(window)
	f.Add(r.Save(nil))
	f.Fuzz(func(t *testing.T, state []byte) {
		r := newRig(site)
		if err := r.Load(state); err != nil {
			if r.step(window); r.farms != 1 {
				t.Error("a monitor that refused a state is not as new")
			}
			return
		}
		r.window = 5
		r.step(window)
	})
}
