package compute_test

import (
	"math"
	"slices"
	"testing"

	"windedge/compute"
	"windedge/compute/record"
)

// T2 stands 5 diameters north of T1, makes 0.8 of its power, and has no anemometer.
func TestASummaryIsJudgedByTheNeighbours(t *testing.T) {
	first, second := turbine(), turbine()
	first.Position, first.RotorDiameter = &compute.Position{}, 80
	second.ID, second.Position, second.RotorDiameter, second.Curve = "T2", &compute.Position{Y: 400}, 80, nil
	feeds := []compute.Feed{feed(window, "power wind_direction"), feed(window, "power")}
	feeds[1].Asset = "T2"
	var records []record.Record
	e, err := compute.New(compute.Plan{Settings: compute.DefaultSettings(), Assets: []compute.Asset{first, second}, Feeds: feeds},
		func(r record.Record) { records = append(records, r) })
	if err != nil {
		t.Fatal(err)
	}
	now := noon
	add := func(kW, direction, share float64) record.Record {
		e.Add(0, now, compute.Row{Values: v(kW, direction)})
		e.Add(1, now, compute.Row{Values: v(share * kW)})
		now = now.Add(window)
		e.Advance(now)
		if last := records[len(records)-1]; last.Farm == nil {
			t.Fatalf("the window ends with a %s, not the farm's record", last.Kind)
		}
		for _, r := range slices.Backward(records) {
			if r.Summary != nil {
				return r
			}
		}
		return record.Record{}
	}

	r := add(1200, 90, 0)
	if near(t, "the loss by the farm's average", r.LostKWh, 200); r.PotentialFrom != "farm_average" || slices.Contains(r.Flags, record.Waked) {
		t.Errorf("%+v", r.Summary)
	}
	for i := range 3 * 144 {
		add(1000+600*math.Sin(float64(i)/9), 180+3*math.Cos(float64(i)), 0.8)
	}
	r = add(1200, 180, 0)
	if r.Category != record.CategoryDowntime || r.PotentialFrom != "neighbours" || !slices.Contains(r.Flags, record.Waked) || math.Abs(*r.LostKWh-160) > 2 {
		t.Errorf("%g kWh lost, want 160: %+v", *r.LostKWh, r.Summary)
	}
	if r = add(-3, 181, 1); r.Category != record.CategoryNormal {
		t.Errorf("a calm is booked as %s", r.Category)
	}
}
