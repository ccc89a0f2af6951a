package agent

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/collect"
	"windedge/collect/modbus/modbustest"
)

// A pacedClock has a poller run flat out: time passes only when a poll is answered.
type pacedClock struct{ elapsed time.Duration }

func (c *pacedClock) Now() time.Time                   { return onDayStart.Add(c.elapsed) }
func (c *pacedClock) Elapsed() time.Duration           { return c.elapsed }
func (c *pacedClock) Real(time.Duration) time.Duration { return 0 }

var onDayStart = onDay("10:00:00")

// A gatedSource reads only when it is told to, and says when the poller is back.
type gatedSource struct {
	collect.Source
	gate chan struct{}
}

func (g gatedSource) Read(ctx context.Context, s *collect.Sample) error {
	for range 2 { // once to report, once to go on
		select {
		case g.gate <- struct{}{}:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return g.Source.Read(ctx, s)
}

// samplePath returns a function that makes one poll of 20 changing floats go the
// daemon's whole way: poller, Modbus TCP, scales, window, detectors, recorder and
// the source's health. Nothing is committed.
func samplePath(tb testing.TB) (poll func(), a *Agent) {
	names := strings.Fields(`wind_speed power rotor_speed generator_speed pitch wind_direction nacelle_direction vane
		temperature pressure power_setpoint a b c d e f g h i`)
	means := []float64{8, 900, 12, 1400, 1, 250, 248, 2, 5, 990, 2000, 1, 2, 3, 4, 5, 6, 7, 8, 9}
	server := orFatal(modbustest.NewServer("127.0.0.1:0"))(tb)
	tb.Cleanup(server.Close)
	text := fmt.Sprintf("compute.window = \"1h\"\n%s[[source]]\nasset = \"T01\"\nurl = %q\ninterval = \"20ms\"\ntimeout = \"1m\"\n", bubbleSite, server.URL())
	for i, name := range names {
		text += fmt.Sprintf("tags.%s = { holding = %d, type = \"float32\" }\n", name, 2*i)
	}
	clock, gate := new(pacedClock), make(chan struct{})
	a = orFatal(New(configIn(tb, tb.TempDir(), text), Options{Clock: clock}))(tb)
	open := a.open
	a.open = func(c config.Source) (collect.Source, error) {
		s, err := open(c)
		return gatedSource{s, gate}, err
	}
	a.startSources(a.cfg, nil)
	tb.Cleanup(func() {
		stopSources(a.sources)
		a.store.Close()
	})
	<-gate
	registers := make([]uint16, 2*len(means))
	return func() {
		clock.elapsed += 20 * time.Millisecond
		for i, mean := range means {
			bits := math.Float32bits(float32(mean * (1 + 0.001*math.Sin(clock.elapsed.Seconds()+float64(i)))))
			registers[2*i], registers[2*i+1] = uint16(bits>>16), uint16(bits)
		}
		server.SetHolding(1, 0, registers...)
		<-gate
		<-gate
	}, a
}

func TestSampleAllocatesNothing(t *testing.T) {
	poll, a := samplePath(t)
	for range 2000 { // until the recorder's buffer has its size
		poll()
	}
	if n := testing.AllocsPerRun(500, poll); n != 0 {
		t.Errorf("%v allocations a poll", n)
	}
	a.pipeline.engine.Finish(0)
	h := a.pipeline.take(a.sources, false)
	for _, r := range h.records {
		if r.Summary != nil && r.Signals["torque"].Count == 2501 && len(h.blocks) > 0 {
			return
		}
	}
	t.Errorf("the polls did not reach the window and the recorder: %d blocks, records %+v", len(h.blocks), h.records)
}

// BenchmarkSample's few bytes a poll are the recorder's finished blocks, one
// allocation for each 48 KB.
func BenchmarkSample(b *testing.B) {
	poll, _ := samplePath(b)
	b.ReportAllocs()
	for b.Loop() {
		poll()
	}
}
