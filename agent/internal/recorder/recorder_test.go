package recorder

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"windedge/collect"
	"windedge/compute/record"
	"windedge/store"
)

var noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

// mixed returns blocks of every kind of column, and what went into them.
func mixed(seed uint64, n int) (blocks []store.Block, times []time.Time, rows [][]float64) {
	rng := rand.New(rand.NewPCG(seed, 7))
	scales := []collect.Scale{unscaled, {Factor: 0.1, Offset: -40}, {Factor: 0.001}, unscaled, unscaled}
	odd := []float64{0, math.NaN(), math.Inf(1), math.Inf(-1), math.MaxFloat64, -math.MaxFloat64, 5e-324, 1 << 53, -7, 0.5}
	w := NewWriter("T1", []string{"single", "integer", "scaled", "double", "odd"}, scales)
	t := noon
	for range n {
		t = t.Add(time.Duration(98+rng.IntN(5)) * time.Millisecond)
		if rng.IntN(2000) == 0 {
			t = t.Add(time.Duration(rng.IntN(9)-4) * time.Hour)
		}
		row := []float64{
			float64(float32(rng.NormFloat64())), scales[1].Apply(float64(rng.IntN(3) + 650)),
			scales[2].Apply(float64(float32(1e6 + 1e4*rng.NormFloat64()))), rng.Float64(), odd[rng.IntN(len(odd))],
		}
		if rng.IntN(20) == 0 {
			row[rng.IntN(4)] = odd[rng.IntN(len(odd))]
		}
		w.Add(t, row)
		times, rows = append(times, t), append(rows, row)
	}
	return w.Flush(), times, rows
}

func TestSamplesComeBackExactly(t *testing.T) {
	for seed := range uint64(5) {
		blocks, times, rows := mixed(seed, 10_000)
		i := 0
		for _, b := range blocks {
			r, err := NewReader(b)
			if err != nil {
				t.Fatal(err)
			}
			for ; r.Next(); i++ {
				same := func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }
				if !r.Time.Equal(times[i]) || !slices.EqualFunc(r.Values, rows[i], same) || r.Time.After(b.End) {
					t.Fatalf("seed %d, sample %d: %v %v, want %v %v", seed, i, r.Time, r.Values, times[i], rows[i])
				}
			}
			if r.Err() != nil || r.Asset != "T1" || r.Signals[4] != "odd" {
				t.Fatalf("%s %v: %v", r.Asset, r.Signals, r.Err())
			}
		}
		if i != len(rows) {
			t.Fatalf("seed %d: %d samples, want %d", seed, i, len(rows))
		}
	}
}

func FuzzReader(f *testing.F) {
	blocks, _, _ := mixed(1, 20)
	f.Add(blocks[0].Data)
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := NewReader(store.Block{Data: data})
		for n := 0; err == nil && r.Next(); n++ {
			if n > 8*len(data) {
				t.Fatal("more samples than bits")
			}
		}
	})
}

func TestCaptures(t *testing.T) {
	var ring []store.Block
	for minute := range 30 {
		for _, asset := range []string{"T1", "T2"} {
			start := noon.Add(time.Duration(minute) * time.Minute)
			ring = append(ring, store.Block{Label: asset, Start: start.Add(time.Second), End: start.Add(59 * time.Second)})
		}
	}
	var c Captures
	begin := func(minute time.Duration) {
		c.Note(record.Record{Agent: "box", Asset: "T1", Start: noon.Add(minute * time.Minute), Event: &record.Event{State: record.Begin}})
	}
	take := func(minute int, want string) {
		t.Helper()
		old := ring[:2*minute-2]
		blocks, _ := c.Take(noon.Add(time.Duration(minute)*time.Minute), ring[len(old):2*minute], func(_, _ time.Time, each func(store.Block) error) error {
			for _, b := range old {
				each(b)
			}
			return nil
		})
		got := ""
		for _, b := range blocks {
			got += fmt.Sprintf("%s:%d ", b.Label, b.Start.Minute())
		}
		if got != want {
			t.Errorf("at minute %d: %q, want %q", minute, got, want)
		}
	}
	begin(10)
	take(11, "")
	take(13, "T1:5 T1:6 T1:7 T1:8 T1:9 T1:10 T1:11 ")
	begin(13)
	take(16, "T1:12 T1:13 T1:14 ")
	take(20, "")
}

func TestCapturesBeyondTheLimitAreToldOf(t *testing.T) {
	var c Captures
	c.Note(record.Record{Asset: "T1", Start: noon, Event: &record.Event{State: record.Begin}})
	fresh := slices.Repeat([]store.Block{{Label: "T1", Start: noon, End: noon, Data: make([]byte, 1<<20)}}, 20)
	blocks, err := c.Take(noon.Add(3*time.Minute), fresh, func(_, _ time.Time, _ func(store.Block) error) error { return nil })
	if len(blocks) != 16 || err == nil {
		t.Errorf("%d blocks, %v", len(blocks), err)
	}
}

// BenchmarkAdd packs 20 float32 with 1 % of noise, in blocks of 30 s at 10 Hz.
func BenchmarkAdd(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	rows := make([][]float64, 300)
	for i := range rows {
		for j := range 20 {
			rows[i] = append(rows[i], float64(float32(float64(j+1)*(1+0.01*rng.NormFloat64()))))
		}
	}
	w := NewWriter("T1", slices.Repeat([]string{"wind_direction"}, 20), slices.Repeat([]collect.Scale{unscaled}, 20))
	size := 0
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		if w.Add(noon.Add(time.Duration(i)*100*time.Millisecond), rows[i%300]); i%300 == 299 {
			size += len(w.Flush()[0].Data)
		}
	}
	b.ReportMetric(float64(8*size)/float64(20*b.N), "bits/value")
}
