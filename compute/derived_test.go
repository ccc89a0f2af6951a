package compute_test

import (
	"math"
	"testing"
	"time"

	"windedge/compute"
)

func TestTorqueIsPerSample(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "power rotor_speed"))
	r.add(3000, 15.5) // 1848.251 kN·m
	r.add(300, 10)    // 286.4789
	r.add(-5, 0.5)    // too slow
	s := r.only().Signals["torque"]
	near(t, "max", s.Max, 1848.251)
	near(t, "mean", s.Mean, 1067.365)
	if s.Count != 2 {
		t.Errorf("count = %d, want 2", s.Count)
	}
}

func TestSlowSignalIsPairedUntilStale(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "power"), feed(5*time.Second, "rotor_speed"))
	r.Add(1, noon, compute.Row{Values: v(15.5)})
	r.run(time.Minute, func(w float64) []float64 { return v(1000 + w) })
	if n := r.only().Signals["torque"].Count; n != 15 {
		t.Errorf("%d samples were paired, want those of three slow intervals, 15", n)
	}
}

func TestYawErrorAndWindDirection(t *testing.T) {
	for _, c := range []struct {
		signals             string
		values              []float64
		yawError, direction float64
	}{
		{"wind_direction nacelle_direction", v(5, 355), 10, 5},
		{"wind_direction nacelle_direction", v(350, 10), -20, 350},
		{"vane nacelle_direction", v(15, 350), 15, 5},
		{"vane wind_direction nacelle_direction", v(3, 100, 90), 3, 100},
		{"vane wind_direction nacelle_direction", v(nan, 100, 90), 10, 100},
		{"nacelle_direction", v(90), nan, nan},
	} {
		r := newRig(t, turbine(), feed(time.Second, c.signals))
		r.add(c.values...)
		s := r.only().Signals
		near(t, c.signals+": yaw error", s["yaw_error"].Mean, c.yawError)
		near(t, c.signals+": direction", s["wind_direction"].Mean, c.direction)
	}
}

func TestYawMoves(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "nacelle_direction"))
	at := 355.0
	turn := func(step float64) {
		r.run(20*time.Second, func(float64) []float64 { at += step; return v(math.Mod(at, 360)) })
	}
	r.run(time.Minute, func(w float64) []float64 { return v(at + 0.1 - 0.1*w) }) // an encoder's noise
	turn(0.5)
	turn(0)
	turn(0.25)
	turn(-0.5)
	s := r.only()
	near(t, "travel", s.YawTravel, 25)
	if *s.YawMoves != 3 {
		t.Errorf("%d moves, want 3", *s.YawMoves)
	}
}

func TestTINeedsWind(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "wind_speed"))
	r.run(10*time.Minute, func(w float64) []float64 { return v(0.9 + w/10) })
	near(t, "TI", r.summaries()[0].TI, nan)
}

func TestAirDensity(t *testing.T) {
	high := turbine()
	high.Elevation, high.HubHeight = 920, 80 // the standard atmosphere has 898.746 hPa at 1000 m
	for _, c := range []struct {
		asset   compute.Asset
		signals string
		values  []float64
		want    float64
	}{
		{turbine(), "temperature pressure humidity", v(6.85, 900, 50), 1.1174},
		{turbine(), "temperature pressure humidity", v(16.85, 1000, 50), 1.1970},
		{turbine(), "temperature", v(15), 1.2250},
		{high, "temperature", v(8.5), 1.1116},
	} {
		r := newRig(t, c.asset, feed(time.Second, c.signals))
		r.add(c.values...)
		if got := *r.only().AirDensity; math.Abs(got-c.want) > 1e-4 {
			t.Errorf("%s %v: %v, want %v", c.signals, c.values, got, c.want)
		}
	}
}

func TestEta(t *testing.T) {
	for name, c := range map[string]struct {
		signals       string
		values        []float64
		expected, eta float64
	}{
		"no thermometer": {"wind_speed power", v(8.5, 810), 900, 0.9},
		// 0.729 of the standard density is 0.9 of the speed.
		"thin air":        {"wind_speed power temperature pressure", v(10, 1000, 15, 738.6519), 1000, 1},
		"beyond the end":  {"wind_speed power", v(25.5, 1500), nan, nan},
		"before it":       {"wind_speed power", v(3.5, 20), nan, nan},
		"stopped":         {"wind_speed power", v(8, -3), 800, nan},
		"alarm":           {"wind_speed power alarm", v(8, 400, 7), 800, nan},
		"curtailed":       {"wind_speed power curtailed", v(8, 400, 1), 800, nan},
		"no anemometer":   {"power", v(400), nan, nan},
		"nonsense pitch":  {"wind_speed power pitch", v(8, 400, -170), 800, 0.5},
		"power not known": {"wind_speed power", v(8, nan), 800, nan},
	} {
		r := newRig(t, turbine(), feed(10*time.Minute, c.signals))
		r.add(c.values...)
		s := r.only()
		near(t, name+": expected", s.ExpectedPower, c.expected)
		near(t, name+": η", s.EtaPower, c.eta)
	}
}

func mast() compute.Asset {
	return compute.Asset{ID: "T1", Kind: compute.Mast, Heights: map[string]float64{
		"wind_speed": 80, "wind_speed_mid": 60, "wind_speed_low": 30, "wind_direction": 80, "wind_direction_low": 30,
	}}
}

func TestShearAndVeer(t *testing.T) {
	for _, c := range []struct {
		values      []float64
		shear, veer float64
	}{
		{v(8.233488072, 8, 7.464263932, 8, 2), 0.1, 0.12},
		{v(8.233488072, nan, 7.464263932, 2, 356), 0.1, 0.12},
		{v(8, nan, nan, 350, 5), nan, -0.3},
		{v(2, 1.2, 0.4, 8, nan), nan, nan},
	} {
		r := newRig(t, mast(), feed(time.Second, "wind_speed wind_speed_mid wind_speed_low wind_direction wind_direction_low"))
		r.add(c.values...)
		s := r.only()
		near(t, "shear", s.Shear, c.shear)
		near(t, "veer", s.Veer, c.veer)
	}
}
