package compute_test

import (
	"math"
	"os"
	"testing"

	"windedge/compute"
	"windedge/compute/baseline"
	"windedge/compute/record"
)

// The file was learned from two turbines of which the second made 0.8 of the first.
// Every later release must judge by it.
func TestAFarmBaselineOfVersion1(t *testing.T) {
	text, err := os.ReadFile("../testdata/baseline-v1-farm.json")
	if err != nil {
		t.Fatal(err)
	}
	file, err := baseline.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	plan := compute.Plan{Settings: compute.DefaultSettings(), Farm: compute.FarmPlan{Baseline: file.Farm}}
	for _, id := range []string{"T1", "T2"} {
		a, f := turbine(), feed(window, "power")
		a.ID, f.Asset = id, id
		plan.Assets, plan.Feeds = append(plan.Assets, a), append(plan.Feeds, f)
	}
	var last record.Record
	e, err := compute.New(plan, func(r record.Record) { last = r })
	if err != nil {
		t.Fatal(err)
	}
	e.Add(0, noon, compute.Row{Values: v(1000)})
	e.Add(1, noon, compute.Row{Values: v(0.92 * 800)})
	e.Advance(noon.Add(window))
	if eta := last.Turbines["T2"].Eta; eta == nil || math.Abs(*eta+8.7) > 0.5 {
		t.Errorf("%+v", last.Farm)
	}
}
