package compute_test

import (
	"encoding/json"
	"maps"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"windedge/compute"
	"windedge/compute/signal"
)

func TestSummaryAsPublished(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "wind_speed power"))
	r.run(10*time.Minute, func(w float64) []float64 { return v(8+w, 760+10*w) })
	got, err := json.Marshal(r.records)
	const want = `[{"schema":1,"kind":"summary","site":"s","agent":"box","asset":"T1","start":"2026-01-05T12:00:00Z","seconds":600,"lost_kwh":0,` +
		`"signals":{"power":{"mean":760,"std":10,"min":750,"max":770,"count":600,"coverage":1},` +
		`"wind_speed":{"mean":8,"std":1,"min":7,"max":9,"count":600,"coverage":1}},` +
		`"ti":0.125,"expected_power":800,"eta_power":0.95,"valid":true,"normalised_wind_speed":8,"baseline":"learning",` +
		`"category":"normal","energy_kwh":126.6667,"operative_state":"full_performance","ramps_up":0,"ramps_down":0,"stationary":0,"flags":[]}]`
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v\nwant %s", got, err, want)
	}
}

func TestPlainStatisticsMatchTwoPasses(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, level := range []float64{0, -3, 1e9} { // the last defeats a sum of squares
		r := newRig(t, turbine(), feed(time.Second, "x"))
		var values []float64
		var sum, squares float64
		for range 500 {
			x := level + 0.5 + rng.NormFloat64()
			values, sum = append(values, x), sum+x
			r.add(x)
		}
		for _, x := range values {
			squares += (x - sum/500) * (x - sum/500)
		}
		s := r.only().Signals["x"]
		near(t, "mean", s.Mean, sum/500)
		near(t, "std", s.Std, math.Sqrt(squares/500))
		near(t, "coverage", &s.Coverage, 500.0/600)
	}
}

func TestAngles(t *testing.T) {
	for _, c := range []struct {
		signal    string
		values    []float64
		mean, std float64
	}{
		{"wind_direction", v(350, 10), 0, 10.00810},
		{"wind_direction", v(359, 1), 0, 1.0000008},
		{"wind_direction", v(0, 90), 45, 47.46127},
		{"wind_direction", v(360, 0, 720), 0, 0},
		{"wind_direction", v(359.99999999), 0, 0},
		{"wind_direction", v(0, 180), nan, 103.92305},
		{"nacelle_direction", v(-60, -90, 5), 310.066954, -1},
		{"vane", v(-60, -90, 5), -49.933046, -1},
		{"vane", v(179, -179), 180, 1.0000008},
		{"vane", v(355, 355), -5, 0},
	} {
		r := newRig(t, turbine(), feed(time.Second, c.signal))
		for _, x := range c.values {
			r.add(x)
		}
		s := r.only().Signals[c.signal]
		near(t, c.signal+" mean", s.Mean, c.mean)
		if c.std >= 0 {
			near(t, c.signal+" std", s.Std, c.std)
		}
	}
}

func TestBadSamplesAreCountedAndLeftOut(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "wind_speed power"))
	for _, bad := range v(nan, math.Inf(1), math.Inf(-1), -1) {
		r.add(bad, 20000) // ten times rated
	}
	r.run(596*time.Second, func(w float64) []float64 { return v(8+w, 800+w) })
	r.run(10*time.Minute, func(w float64) []float64 { return v(8+w, 800+w) })
	s := r.summaries()[0]
	near(t, "wind", s.Signals["wind_speed"].Mean, 8)
	near(t, "highest power", s.Signals["power"].Max, 801)
	near(t, "η", s.EtaPower, 1)
	if want := map[string]int{"wind_speed": 4, "power": 4}; !maps.Equal(s.Rejected, want) {
		t.Errorf("rejected = %v, want %v", s.Rejected, want)
	}
	r.wantFlags("out_of_range:wind_speed out_of_range:power", "")
}

func TestStates(t *testing.T) {
	r := newRig(t, turbine(), feed(10*time.Second, "status"))
	for _, code := range v(3, 3, 3, 1, 3, 10, 11, 12, 13, 14, 15, 16, 17) {
		r.add(code)
	}
	s := r.only().Signals["status"]
	near(t, "last", s.Last, 17)
	near(t, "mean", s.Mean, nan)
	want := map[string]float64{"3": 40, "1": 10, "10": 10, "11": 10, "12": 10, "13": 10, "14": 10, "15": 10, "other": 20}
	if !maps.Equal(s.Seconds, want) {
		t.Errorf("seconds = %v, want %v", s.Seconds, want)
	}
}

func TestCounters(t *testing.T) {
	for name, c := range map[string]struct {
		wrap     float64
		values   []float64
		increase float64
	}{
		"rising":            {0, v(10, 12, 15), 5},
		"one reading":       {0, v(10), nan},
		"16 bits":           {0, v(65530, 65535, 4), 10},
		"signed 16 bits":    {0, v(32766, -32767), 3},
		"32 bits":           {0, v(4294967290, 5), 11},
		"scaled":            {6553.6, v(6553.0, 0.4), 1},
		"reset":             {0, v(40000, 40002, 0, 3), 5},
		"zero for a moment": {0, v(1e6, 1e6+1, 0, 0, 1e6+4), 4},
	} {
		f := feed(time.Second, "energy")
		f.Signals[0].Kind, f.Signals[0].Wrap = signal.Counter, c.wrap
		r := newRig(t, turbine(), f)
		for _, x := range c.values {
			r.add(x)
		}
		near(t, name, r.only().Signals["energy"].Increase, c.increase)
	}
}

func TestCounterIncreasesAddUpAcrossWindows(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Second, "heartbeat"))
	beat := 0.0
	r.run(20*time.Minute, func(float64) []float64 { beat++; return v(beat) })
	near(t, "first", r.summaries()[0].Signals["heartbeat"].Increase, 599)
	near(t, "second", r.summaries()[1].Signals["heartbeat"].Increase, 600)
}

func TestRowsOfStatistics(t *testing.T) {
	r := newRig(t, turbine(), feed(10*time.Minute, "wind_speed power"))
	r.Add(0, noon, compute.Row{Values: v(10, 1200), Std: v(1.5, nan), Min: v(6, nan), Max: v(14, nan)})
	s := r.only()
	near(t, "TI", s.TI, 0.15)
	near(t, "min", s.Signals["wind_speed"].Min, 6)
	near(t, "power's std", s.Signals["power"].Std, nan)
	near(t, "power's max", s.Signals["power"].Max, nan)
	r.wantFlags("")
}

func TestRowsArePooledIntoALongerWindow(t *testing.T) {
	r := newRig(t, turbine(), feed(10*time.Minute, "wind_speed power"))
	r.plan.Settings.Window = 20 * time.Minute
	r.build()
	// The samples 4, 10 and 12, 18 have a mean of 11 and a deviation of 5.
	r.Add(0, noon, compute.Row{Values: v(7, 600), Std: v(3, nan)})
	r.Add(0, noon.Add(10*time.Minute), compute.Row{Values: v(15, 2000), Std: v(3, 9)})
	s := r.only()
	near(t, "std", s.Signals["wind_speed"].Std, 5)
	near(t, "power's std", s.Signals["power"].Std, nan)
}

func TestHourlyRowsKeepTheirLength(t *testing.T) {
	r := newRig(t, turbine(), feed(time.Hour, "power"))
	r.add(500)
	s := r.only()
	near(t, "seconds", s.Seconds, 3600)
	near(t, "TI", s.TI, nan)
	r.wantFlags("")
}

func BenchmarkAdd(b *testing.B) {
	r := newRig(b, turbine(), feed(100*time.Millisecond, "wind_speed power rotor_speed pitch vane nacelle_direction temperature"))
	values := v(8, 800, 12, 0, 3, 270, 10)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		values[0], values[4] = 8+float64(i%7)/10, float64(i%11)
		r.add(values...)
		r.records = r.records[:0]
	}
}
