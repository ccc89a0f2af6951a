package farm

import (
	"math"
	"slices"
	"testing"

	"windedge/compute/internal/angle"
	"windedge/compute/record"
)

func TestDirectionsAreAngles(t *testing.T) {
	near(t, "the median of 179 and −179", angle.Median([]float64{179, -179}), 180, 1e-9)
	near(t, "the median across north", angle.Median([]float64{350, 2, 4, 355, 90}), 2, 1e-9)
	mean, spread := meanDirection([]float64{356, 358, 2, 4, 0, 86})
	near(t, "the mean without the stray", angle.Signed(mean), 0, 1e-9)
	near(t, "its spread", spread, math.Sqrt(10), 1e-9)
}

// The wind is along a column of three, beside which a fourth turbine stands free.
func TestVirtualMast(t *testing.T) {
	site := gridSite(4, 3)
	site.Masts = []Member{{Names: []string{"M"}, Origin: Local}}
	site.Meters = []Member{{Names: []string{"Grid"}, Origin: Local}}
	window := []means{{2000, 9, 206, nil}, {1000, 7, 208, nil}, {1000, 7, 207, nil}, {2000, 9.4, 207, nil}, {nan, 12, 100, nil}, {5880, nan, nan, nil}}
	waked := func(f record.Record) (ids []string) {
		for id, v := range f.Turbines {
			if v.Waked {
				ids = append(ids, id)
			}
		}
		slices.Sort(ids)
		return ids
	}
	r := newRig(site)
	r.step(window)
	near(t, "speed", value(r.farm.WindSpeed), 9.2, 1e-6)
	near(t, "direction", value(r.farm.WindDirection), 207, 1e-6)
	near(t, "efficiency", value(r.farm.Efficiency), 0.75, 0)
	near(t, "electrical loss", value(r.farm.ElectricalLoss), 120, 0)
	if got := waked(r.farm); !slices.Equal(got, []string{"T01", "T02"}) {
		t.Errorf("waked: %v", got)
	}

	r.step(window, scaled(0, 0))
	if got := waked(r.farm); !slices.Equal(got, []string{"T02"}) {
		t.Errorf("waked behind a turbine that stands: %v", got)
	}
	if v := r.farm.Turbines["T00"]; v.PotentialFrom != fromAverage || math.Abs(value(v.PotentialPower)-4000.0/3) > 0.01 {
		t.Errorf("with nothing learned: %+v", v)
	}

	r.step(window, func(w []means) {
		for i := range 4 {
			w[i].speed, w[i].direction = nan, nan
		}
		w[1].flags = []string{record.FrozenLog}
	})
	near(t, "the real mast's speed", value(r.farm.WindSpeed), 12, 0)
	near(t, "its direction", value(r.farm.WindDirection), 100, 0)
	if r.farm.ElectricalLoss != nil {
		t.Error("there is an electrical loss without one turbine's power")
	}
}

func TestAnObstacleWakes(t *testing.T) {
	site := gridSite(2, 1)
	site.Obstacles = []Obstacle{{X: 0, Y: -500, Height: 30, Width: 30}}
	r := newRig(site)
	r.step([]means{{2000, 7, 180, nil}, {2000, 9, 180, nil}})
	if !r.farm.Turbines["T00"].Waked || r.farm.Turbines["T01"].Waked || value(r.farm.WindSpeed) != 9 {
		t.Errorf("%+v", r.farm.Farm)
	}
}

func turned(turbine int, by float64) fault {
	return func(w []means) { w[turbine].direction = angle.Compass(w[turbine].direction + by) }
}

func TestNorthOffsetsAndSteps(t *testing.T) {
	for _, n := range []int{2, 3, 4, 9} {
		site := gridSite(n, 3)
		w, r := newWorld(site, 3, false), newRig(site)
		wrong := []fault{turned(1, 86)}
		if n == 9 {
			wrong = append(wrong, turned(4, -170), turned(5, 12))
		}
		r.run(w.run(4*day), wrong...)
		near(t, "the offset", value(r.Neighbours("T01").NorthOffset), 86, 3)
		window := w.next()
		r.step(window, wrong...)
		near(t, "the corrected direction", angle.Signed(value(r.farm.WindDirection)-window[0].direction), 0, 10)
		if len(r.events) > 0 {
			t.Fatalf("%d turbines: %+v", n, r.events[0].Event)
		}

		stepped := r.window
		r.run(w.run(3*day), append(wrong, turned(0, 22.5))...)
		if got := r.begun(record.NorthShift); !slices.Equal(got, []string{"T00"}) {
			t.Fatalf("%d turbines: north_shift for %v", n, got)
		}
		near(t, "the step", value(r.events[0].Step), 22.5, 3)
		near(t, "its time in hours", r.events[0].Start.Sub(at(stepped)).Hours(), 0, 1)
		near(t, "the offset after it", value(r.Neighbours("T00").NorthOffset), 22.5, 3)
	}
}

func TestWakesAnchorNorth(t *testing.T) {
	long(t)
	for _, wrong := range []float64{0, 40, -130} {
		site := gridSite(6, 3)
		w, r := newWorld(site, 4, false), newRig(site)
		for range 19 * day {
			r.step(w.next(), func(w []means) {
				for i := range w {
					turned(i, wrong)(w)
				}
			})
		}
		// The wakes' drift of 2.5° and more cannot be told from an offset.
		if near(t, "the anchor", r.Anchor, wrong, 5); wrong == 0 && r.Anchor != 0 {
			t.Errorf("a north that is right is moved by %g°", r.Anchor)
		}
	}
}

func TestAnemometerDriftAndFill(t *testing.T) {
	long(t)
	site := gridSite(4, 1)
	w, r := newWorld(site, 5, false), newRig(site)
	r.run(w.run(25 * day))
	if checks := r.Neighbours("T01").Anemometers; len(checks) != 3 || !checks[0].Trusted {
		t.Fatalf("%+v", checks)
	}
	var squares, n float64
	for _, window := range w.run(day) {
		r.step(window, func(w []means) { w[1].speed, w[1].flags = 4, []string{record.Stuck + "wind_speed"} })
		v := r.farm.Turbines["T01"]
		if v.FilledFrom == "" {
			t.Fatalf("not filled: %+v", v)
		}
		squares, n = squares+math.Pow(*v.FilledWindSpeed-window[1].speed, 2), n+1
	}
	// Two anemometers with a noise of 0.46 m/s each differ by 0.65.
	near(t, "the error of the filled speeds", math.Sqrt(squares/n), 0.65, 0.4)

	r.run(w.run(20*day), func(w []means) { w[1].speed *= 0.9 })
	r.run(w.run(20 * day))
	if got := r.begun(record.AnemometerDrift); !slices.Equal(got, []string{"T01"}) || len(r.events) != 2 || r.events[1].State != record.End {
		t.Errorf("drift for %v, in %d events", got, len(r.events))
	}
}
