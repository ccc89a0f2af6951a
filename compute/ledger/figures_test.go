package ledger_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"windedge/compute/ledger"
	"windedge/compute/record"
)

func TestSectors(t *testing.T) {
	c := newClerk()
	for _, s := range []struct {
		direction, wind, kW float64
		edits               []edit
	}{
		{355, 9, 1000, nil}, {5, 9, 1000, nil}, {355, 5, 140, nil},
		{90, 9, 900, nil},
		{180, 9, 900, []edit{flag(record.Waked)}},
		{260, 5, 140, nil}, // low only because its wind is light
	} {
		c.repeat(36, s.wind, s.kW, append(s.edits, mean("wind_direction", s.direction))...)
	}
	got := c.figures().Sectors
	if len(got) != 4 {
		t.Fatalf("%+v", got)
	}
	for i, want := range []struct {
		direction, eta, relative, share float64
		waked, weak                     bool
	}{
		{0, 2140.0 / 2200, 2140.0/1940 - 1, 2140.0 / 4080, false, false},
		{100, 0.9, 2700.0/2900 - 1, 900.0 / 4080, false, true},
		{180, 0.9, 2700.0/2900 - 1, 900.0 / 4080, true, false},
		{260, 0.7, 0, 140.0 / 4080, false, false},
	} {
		s := got[i]
		equal(t, "η", s.Eta, want.eta)
		equal(t, "share of energy", s.EnergyShare, want.share)
		if s.Direction != want.direction || s.Waked != want.waked || s.Weak != want.weak || math.Abs(*s.Relative-want.relative) > 1e-6 {
			t.Errorf("%+v, relative %v; want %+v", s, *s.Relative, want)
		}
	}
}

func TestClassesAndTurbulence(t *testing.T) {
	c := newClerk()
	for _, w := range [][4]float64{{0.04, -0.01, -0.2, 1200}, {0.05, 0, 0.1, 1080}, {0.07, 0.15, 0, 1080}, {0.2, 0.21, 0.3, 960}} {
		c.add(10, w[3], func(r *record.Record) { r.TI, r.MastShear, r.MastVeer = &w[0], &w[1], &w[2] })
	}
	f := c.figures()
	want := map[string]float64{
		"ti_low": 1, "ti_medium": 0.9, "ti_high": 0.8, "shear_reverse": 1, "shear_low": 0.9, "shear_medium": 0.9, "shear_high": 0.8,
		"veer_backing": 1, "veer_low": 0.9, "veer_veering": 0.8,
	}
	for _, class := range f.Classes {
		equal(t, class.Name, class.Eta, want[class.Name])
	}
	if len(f.Classes) != len(want) {
		t.Errorf("%+v", f.Classes)
	}
	b := f.Turbulence.Bins[0]
	equal(t, "class B at 10 m/s", b.Limit, 0.1834)
	equal(t, "representative", &b.Representative, 0.09+1.28*0.06442049)
	equal(t, "over the limit", f.Turbulence.OverLimit, 0.25)
}

func TestCurveDropsOutliers(t *testing.T) {
	c := newClerk()
	for _, kW := range []float64{960, 980, 1000, 1020, 1040, 300} {
		c.add(9, kW)
		c.now = c.now.Add(day)
	}
	c.repeat(3, 10, 1080)
	curve := c.figures().Curve
	if b := curve.Bins[0]; b.WindSpeed != 9 || b.Power != 1000 || b.Count != 5 || math.Abs(b.Std-math.Sqrt(800)) > 0.3 {
		t.Errorf("%+v", b)
	}
	equal(t, "deviation at 10 m/s", curve.Bins[1].Deviation, -0.1)
	equal(t, "area ratio", curve.AreaRatio, 2080.0/2200)
	if curve.AEP != nil {
		t.Errorf("an AEP from two bins: %+v", curve.AEP)
	}
}

func TestWeibullAndAEP(t *testing.T) {
	c := newClerk()
	const n = 3000
	for i := range n {
		wind := 8 * math.Pow(-math.Log((float64(i)+0.5)/n), 1/2.2)
		c.add(wind, 0.9*c.Warranted(wind))
	}
	f := c.figures()
	near(t, "A", f.Wind.WeibullA, 8, 0.002)
	near(t, "k", f.Wind.WeibullK, 2.2, 0.01)
	// ∫P dF is the slope of the ramp times ∫(1 − F), less what lies beyond cut-out.
	const mean = 7
	ramp := 200 * mean * (math.Erf(14*math.Sqrt(math.Pi)/2/mean) - math.Erf(4*math.Sqrt(math.Pi)/2/mean))
	want := 8.76 * (ramp - 2000*math.Exp(-math.Pi/4*25*25/(mean*mean)))
	aep := f.Curve.AEP[mean-4]
	near(t, "warranted AEP", aep.WarrantedMWh, want, 0.001)
	near(t, "AEP", &aep.MWh, 0.9*want, 0.005)
}

func TestTaylorsLaw(t *testing.T) {
	c := newClerk()
	random := rand.New(rand.NewPCG(3, 4))
	half := func(scatter float64) {
		share := 0.03 + 0.8*random.Float64()
		c.repeat(3, 9, 2000*share, deviation("power", 2000*0.14*math.Pow(share, 0.8)*scatter))
	}
	for range 480 {
		half(math.Exp(0.2 * random.NormFloat64()))
	}
	c.repeat(6, 15, 2000, deviation("power", 1)) // at rated power the law does not hold
	fits := c.figures().Taylor
	for i, scale := range []float64{600, 1800} {
		if fits[i].Seconds != scale || fits[i].Count != int64(480*1800/scale) {
			t.Fatalf("%+v", fits[i])
		}
		near(t, "λ", &fits[i].Lambda, 0.8, 0.03)
		near(t, "C0", &fits[i].C0, 0.14, 0.04)
		near(t, "band", &fits[i].Band, math.Exp(0.4), 0.03)
	}
	if hourly := fits[2]; hourly.Seconds != 3600 || hourly.C0 < 0.17 {
		t.Errorf("an hour must have the change between its halves too: %+v", hourly)
	}
	c.now = c.now.Add(23 * time.Hour)
	for _, scatter := range []float64{1, 1, 3, 1} {
		half(scatter)
	}
	c.sums()
	equal(t, "above the band", c.reports[len(c.reports)-1].Dynamics.AboveBand, 0.25)
}

// An anemometer whose gain changes by 0.1 % a degree hides a true offset of 4°.
// The neighbours do not.
func TestYawOffset(t *testing.T) {
	covered, seeds := 0, 20
	if testing.Short() {
		seeds = 2
	}
	for seed := range uint64(seeds) {
		c := newClerk()
		random := rand.New(rand.NewPCG(seed, 5))
		for range 2000 {
			wind, vane := 6+4*random.Float64(), 1+5*random.NormFloat64()
			free := c.Warranted(wind)
			kW := free * math.Pow(math.Cos((vane-5)*math.Pi/180), 2) * (1 + 0.03*random.NormFloat64())
			r := c.add(wind*(1+0.001*vane), kW, mean("yaw_error", vane))
			if seed > 0 {
				c.book.AddNeighbours(c.Machine, r, free, false)
			}
		}
		y := c.figures().YawOffset
		if daily := c.reports[len(c.reports)-1].YawOffset; *daily != *y {
			t.Errorf("the last day has %+v, the period %+v", daily, y)
		}
		switch {
		case seed == 0 && (!y.Indicative || y.Against != "anemometer" || y.Degrees > 2):
			t.Errorf("without neighbours: %+v", y)
		case seed > 0 && (y.Indicative || math.Abs(y.Degrees-4) > 1.5 || y.High-y.Low > 5):
			t.Errorf("seed %d: %+v", seed, y)
		case y.Low <= 4 && y.High >= 4:
			covered++
		}
	}
	if covered < 17 && !testing.Short() {
		t.Errorf("the interval held the truth %d times in 19", covered)
	}
}

func TestCloudsOfSamples(t *testing.T) {
	c := newClerk()
	sample := func(n int, wind, kW, rpm, pitch float64) {
		for range n {
			c.book.AddSample(c.Machine, ledger.Sample{
				Wind: wind, Power: kW, Rotor: rpm, Torque: kW / (rpm * math.Pi / 30), Pitch: pitch, Expected: c.Warranted(wind),
			}, time.Second)
		}
	}
	sample(3600, 8, 800, 12, 0)
	sample(7200, 16, 2000, 16, 12)
	sample(3600, 15, 480, 15, 22) // capped
	sample(1800, 9, 0, 0.5, 88)   // feathered
	sample(360, 22, 1600, 16, 24) // storm control
	sample(36, 8, 500, 12, 10)    // pitched too soon
	sample(10, 17, 2000, 18.5, 14)
	sample(20, 17, 2400, 16, 12)
	sample(360, 5, 0, 2, 30) // not yet started
	c.add(8, 800, mean("rotor_speed", 12))
	sums := c.sums()

	var names []string
	clouds := c.Figures(sums).Clouds
	for _, cloud := range clouds {
		names = append(names, cloud.Name)
	}
	want := []string{"derating_plateau", "feathering_in_wind", "storm_control", "cut_in_losses", "pitching_under_rated", "overspeed", "optimal_cp", "over_torque"}
	if !slices.Equal(names, want) {
		t.Fatalf("%q, want %q", names, want)
	}
	for i, lpp := range []float64{1520, 500, 40, 20, 3, 0, 0, -2.22} {
		equal(t, names[i], clouds[i].LPP, lpp)
	}
	equal(t, "the plateau's level", clouds[0].Level, 480)

	curves := c.Plots(sums).StateCurves
	drawn := curves[0].Cloud([][2]float64{{10, 300}, {20, 300}, {15, 700}})
	const all = 800 + 4000 + 480 + 160 + 5 + 18.89
	equal(t, "points", &drawn.PointShare, 3600.0/16986)
	equal(t, "energy", drawn.EnergyShare, 480/all)
	equal(t, "LPPT", drawn.LPPT, 1520/all)
	equal(t, "LPPC", drawn.LPPC, 1520.0/480)

	// 800 kW at 8 m/s and 12 rpm is cp 0.401 and λ 7.07, for 90 m at 1.225 kg/m³.
	torque := curves[1].Theory[0]
	end := torque.Points[len(torque.Points)-1]
	if torque.Name != "cp 0.40, λ 7.1" || math.Abs(end[1]/(end[0]*end[0])-636.62/144) > 1e-3 {
		t.Errorf("%s ends at %v", torque.Name, end)
	}
	for _, curve := range curves[:6] {
		if curve.Of != ledger.OfSamples || len(curve.Theory) == 0 {
			t.Errorf("%s of %s has %d theory lines", curve.Name, curve.Of, len(curve.Theory))
		}
	}
}

func BenchmarkAddSample(b *testing.B) {
	c := newClerk()
	for i := 0; b.Loop(); i++ {
		wind := float64(i%2000) / 100
		c.book.AddSample(c.Machine, ledger.Sample{Wind: wind, Power: float64(i % 1999), Rotor: wind, Torque: float64(i % 997), Pitch: wind}, time.Second)
	}
}
