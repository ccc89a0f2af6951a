package bins_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"windedge/compute/internal/bins"
)

func TestPercentilesMatchSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	whole := bins.Bins{Rated: 2000}
	var powers []float64
	for range 1000 {
		p := 700 + 90*rng.NormFloat64()
		powers = append(powers, p)
		whole.Add(7.75+0.499*rng.Float64(), p)
	}
	slices.Sort(powers)
	got := whole.Spreads(36)
	if len(got) != 1 || got[0].N != 1000 {
		t.Fatalf("got %+v, want one bin of 1000", got)
	}
	for i, p := range []float64{got[0].P10, got[0].P50, got[0].P90} {
		if want := powers[100+400*i]; math.Abs(p-want) > 3 {
			t.Errorf("percentile %d = %v, want %v", 10+40*i, p, want)
		}
	}
}

func TestMeansDropOutliers(t *testing.T) {
	b := bins.Bins{Rated: 2000}
	for _, p := range []float64{780, 820, 780, 820, 100} {
		b.Add(8, p)
	}
	b.Add(9, 1000)
	b.Add(31, 1000)
	b.Add(8, math.NaN())
	got := b.Means(2, 1.5)
	if want := []bins.Mean{{Speed: 8, Power: 800, Std: 20, N: 4}}; !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
