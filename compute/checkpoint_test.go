package compute_test

import (
	"encoding/json"
	"math/rand/v2"
	"testing"
	"time"

	"windedge/compute"
	"windedge/compute/record"
)

func TestRestartInsideAWindow(t *testing.T) {
	r := liveRig(t)
	r.run(3*time.Minute, producing)
	r.restart()
	r.now = r.now.Add(time.Minute + 30*time.Second)
	r.Start(r.now)
	r.run(5*time.Minute+30*time.Second, producing)
	r.wantStarts("26 12:00")
	near(t, "coverage", new(r.summaries()[0].Signals["power"].Coverage), 0.85)
	r.wantEvents("no_data", "begin 12:03:00", "end 12:03:00 90")
}

func TestDowntime(t *testing.T) {
	for _, c := range []struct {
		off       time.Duration
		summaries int
		end       string
	}{
		{30 * time.Minute, 4, "end 12:03:00 1800"},
		{30 * 24 * time.Hour, 2, "end 12:03:00 2.592e+06"},
	} {
		r := liveRig(t)
		r.run(3*time.Minute, producing)
		r.restart()
		r.now = r.now.Add(c.off)
		r.Start(r.now)
		r.run(7*time.Minute, producing)
		if n := len(r.summaries()); n != c.summaries {
			t.Errorf("off for %v: %d summaries, want %d", c.off, n, c.summaries)
		}
		r.wantEvents("no_data", "begin 12:03:00", c.end)
	}
}

// troubled runs six hours in which faults come and go, restarting by chance.
func troubled(t testing.TB, seed uint64, restarts float64) *rig {
	data, dice := rand.New(rand.NewPCG(seed, 1)), rand.New(rand.NewPCG(seed, 2))
	r := newRig(t, turbine(), feed(5*time.Second, "wind_speed vane power nacelle_direction temperature alarm power_setpoint rotor_speed heartbeat"))
	r.Start(noon)
	values, fault := make([]float64, 9), 0
	for i := range 6 * 720 {
		if data.Float64() < 0.005 {
			fault = data.IntN(8)
		}
		if fault != 1 {
			copy(values, v(8+data.NormFloat64(), 12+data.NormFloat64(), 800+50*data.NormFloat64(), float64(i/40*3%360), 1, 0, 2000, 12, float64(i%256)))
		}
		switch fault {
		case 2:
			values[0], values[1] = 0, 5
		case 3:
			values[2], values[5] = -3, 42
		case 4:
			values[6] = 820
		case 5:
			values[data.IntN(8)] = 1e6
		}
		if dice.Float64() < restarts {
			r.restart()
			r.Start(r.now)
		}
		if fault == 6 {
			r.now = r.now.Add(5 * time.Second)
		} else {
			r.add(values...)
		}
	}
	r.Advance(r.now)
	return r
}

func TestRestartsChangeNoRecord(t *testing.T) {
	long(t)
	for seed := range uint64(10) {
		want, _ := json.Marshal(troubled(t, seed, 0).records)
		got, _ := json.Marshal(troubled(t, seed, 0.03).records)
		if string(got) != string(want) || len(want) < 20_000 {
			t.Fatalf("seed %d: with restarts\n%s\nwithout\n%s", seed, got, want)
		}
	}
}

func TestPlanChangesInsideAWindow(t *testing.T) {
	r := liveRig(t)
	r.run(5*time.Minute, producing)
	r.plan.Feeds[0] = feed(500*time.Millisecond, "pitch power")
	r.plan.Settings.Window = time.Hour
	r.restart()
	r.Start(r.now)
	r.run(115*time.Minute, func(w float64) []float64 { return v(2, 500+w) })
	r.wantStarts("26 12:00", "26 12:10", "26 13:00")
	s := r.summaries()
	near(t, "power's coverage", new(s[0].Signals["power"].Coverage), 1)
	near(t, "pitch's coverage", new(s[0].Signals["pitch"].Coverage), 0.5)
	near(t, "the window between the two lengths", s[1].Seconds, 3000)
}

func TestRemovedAssetIsClosed(t *testing.T) {
	r := liveRig(t)
	r.run(15*time.Minute, func(w float64) []float64 { return v(8+w, -5+w) })
	r.plan.Assets[0].ID, r.plan.Feeds[0].Asset = "T2", "T2"
	r.restart()
	r.wantStarts("26 12:00", "26 12:10")
	near(t, "wind", r.summaries()[1].Signals["wind_speed"].Mean, 8)
	r.wantEvents("stopped", "begin 12:00:00", "end 12:00:00 600 truncated")
}

func FuzzRestore(f *testing.F) {
	whole := troubled(f, 1, 0)
	f.Add(whole.Checkpoint().Bytes())
	f.Add([]byte{2, 0})
	f.Fuzz(func(t *testing.T, checkpoint []byte) {
		e, err := compute.New(whole.plan, func(r record.Record) {
			if _, err := json.Marshal(r); err != nil {
				t.Errorf("a record cannot be published: %v", err)
			}
		})
		if err != nil {
			t.Fatal(err)
		}
		_ = e.Restore(checkpoint) // refused or not, the engine must run
		e.Start(whole.now)
		e.Add(0, whole.now, compute.Row{Values: make([]float64, 9)})
		e.Advance(whole.now.Add(time.Hour))
	})
}
