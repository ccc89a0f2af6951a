package power_test

import (
	"math"
	"strings"
	"testing"

	"windedge/compute/power"
)

func curve(pairs ...float64) (*power.Curve, error) {
	var points []power.Point
	for i := 0; i < len(pairs); i += 2 {
		points = append(points, power.Point{WindSpeed: pairs[i], Power: pairs[i+1]})
	}
	return power.NewCurve(points)
}

func TestCurve(t *testing.T) {
	c, err := curve(25, 2000, 2, 0, 3, 20, 12, 2000, 26, 0, 30, 0)
	if err != nil {
		t.Fatal(err)
	}
	if c.CutIn() != 3 || c.CutOut() != 25 || c.Peak() != 2000 {
		t.Errorf("cut-in %v, cut-out %v, peak %v", c.CutIn(), c.CutOut(), c.Peak())
	}
	for v, want := range map[float64]float64{2: 0, 2.5: 10, 7.5: 1010, 25: 2000} {
		if got := c.At(v); got != want {
			t.Errorf("at %v m/s: %v, want %v", v, got, want)
		}
	}
	for _, v := range []float64{1.9, 25.1, math.NaN()} {
		if got := c.At(v); !math.IsNaN(got) {
			t.Errorf("at %v m/s, beyond the curve: %v", v, got)
		}
	}
}

func TestWrongCurves(t *testing.T) {
	for want, pairs := range map[string][]float64{
		"two points":  {5, 100},
		"twice":       {5, 100, 5, 110},
		"above zero":  {4, 0, 5, 0},
		"not a point": {100, 4, 2000, 12},
	} {
		if _, err := curve(pairs...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: %v, want %q", pairs, err, want)
		}
	}
}
