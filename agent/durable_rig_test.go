package agent

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/agent/internal/recorder"
	"windedge/compute/record"
	"windedge/compute/synth"
	"windedge/store"
)

// A crankedFarm feeds an agent as fast as it can, with no pollers, and is also
// its clock. Every turbine is the one synthetic turbine, with noise of its own.
type crankedFarm struct {
	t       testing.TB
	cfg     *config.Config
	farm    *synth.Farm
	rng     *rand.Rand
	agent   *Agent
	elapsed time.Duration
	online  bool // records count as delivered once they are made
}

var crankStart = time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)

func (c *crankedFarm) Now() time.Time                     { return crankStart.Add(c.elapsed) }
func (c *crankedFarm) Elapsed() time.Duration             { return c.elapsed }
func (c *crankedFarm) Real(d time.Duration) time.Duration { return d }

// The tags are the farm's first ten analogue signals and then these, which
// follow power. All are float32 with noise down to the last bit, as a
// controller's unrounded values are.
var crankExtras = []struct {
	name              string
	idle, gain, noise float64
}{
	{"gearbox_temperature", 45, 20, 0.05}, {"generator_temperature", 50, 40, 0.05}, {"bearing_temperature", 30, 15, 0.05},
	{"oil_pressure", 2, 1, 0.03}, {"voltage", 690, 5, 1}, {"current", 10, 1700, 5}, {"frequency", 50, 0, 0.005},
	{"reactive_power", 0, 0, 20}, {"tower_x", 0, 0, 0.1}, {"tower_y", 0, 0, 0.1},
}

const crankSynthTags = 10

// crankedConfig describes turbines in a row, with the first so many of 20 tags.
func crankedConfig(head string, turbines, tags int, interval, url string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "site = { name = \"north\", agent = \"box\" }\nhttp.listen = \"\"\nstore.dir = \"store\"\n%s\n", head)
	for i := range turbines {
		fmt.Fprintf(&b, "[[turbine]]\nid = \"T%02d\"\nrated_power = 2000\nrotor_diameter = 90\nx = 0\ny = %d\n", i+1, 450*i)
	}
	fmt.Fprintf(&b, "[[source]]\nasset = \"T*\"\nurl = %q\nunit = \"{number}\"\ninterval = %q\n[source.tags]\n", url, interval)
	names := synth.Signals()[:crankSynthTags]
	for _, x := range crankExtras {
		names = append(names, x.name)
	}
	for i, name := range names[:tags] {
		fmt.Fprintf(&b, "%s = { holding = %d, type = \"float32\" }\n", name, 2*i)
	}
	return b.String()
}

const neverPolled = "modbus+tcp://127.0.0.1:502"

func crankMust(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func loadCranked(t testing.TB, dir, text string) *config.Config {
	t.Helper()
	path := filepath.Join(dir, "windedge.toml")
	crankMust(t, os.WriteFile(path, []byte(text), 0o600))
	cfg, err := config.Load(path, config.NeedSources|config.NeedAccess)
	crankMust(t, err)
	return cfg
}

func newCrankedFarm(t testing.TB, cfg *config.Config, faults ...synth.Fault) *crankedFarm {
	farm, err := synth.New(synth.Scenario{Seed: 3, Start: crankStart, Faults: faults})
	crankMust(t, err)
	return &crankedFarm{t: t, cfg: cfg, farm: farm, rng: rand.New(rand.NewPCG(3, 3))}
}

func (c *crankedFarm) start() {
	a, err := New(c.cfg, Options{Clock: c})
	crankMust(c.t, err)
	c.t.Cleanup(func() { a.store.Close() })
	for feed, s := range c.cfg.Sources {
		var names []string
		for _, spec := range s.Signals {
			names = append(names, spec.Name)
		}
		a.sources = append(a.sources, &source{cfg: s, feed: feed, recorder: recorder.NewWriter(s.Asset, names, s.Scales)})
	}
	c.agent = a
}

func (c *crankedFarm) stop() {
	c.agent.commit(true)
	crankMust(c.t, c.agent.store.Close())
}

// run commits at every checkpoint interval, which must divide the window or be
// a multiple of it.
func (c *crankedFarm) run(d time.Duration) {
	a, step := c.agent, c.cfg.Sources[0].Interval
	order, row := map[string]int{}, make([]float64, crankSynthTags+len(crankExtras))
	for i, name := range synth.Signals()[:crankSynthTags] {
		order[name] = i
	}
	for i, x := range crankExtras {
		order[x.name] = crankSynthTags + i
	}
	for end := c.elapsed + d; c.elapsed < end; {
		for _, s := range a.sources {
			c.sample(row)
			values := make([]float64, len(s.cfg.Signals))
			for slot, spec := range s.cfg.Signals {
				values[slot] = float64(float32(row[order[spec.Name]]))
			}
			a.pipeline.add(s, values)
		}
		c.farm.Step(step)
		if c.elapsed += step; c.elapsed%c.cfg.Store.Checkpoint != 0 {
			continue
		}
		_, waiting := a.pipeline.tick()
		if a.commit(false); waiting && c.online {
			h := a.store.Health()
			a.store.MarkSent(store.Position{Stream: h.Stream, Seq: h.LastSeq})
			a.store.Flush()
		}
	}
}

func (c *crankedFarm) sample(row []float64) {
	for i, v := range c.farm.Values(0)[:crankSynthTags] {
		row[i] = v + 0.01*c.rng.Float64()
	}
	load := math.Max(0, row[1]) / 2000
	for i, x := range crankExtras {
		row[crankSynthTags+i] = x.idle + x.gain*load + x.noise*c.rng.NormFloat64()
	}
}

func (c *crankedFarm) records() (all []record.Record) {
	c.t.Helper()
	crankMust(c.t, c.agent.store.Records(func(r store.Record) error {
		parsed, err := record.Parse(record.Stamp(r.Data, r.Stream, r.Seq))
		all = append(all, parsed)
		return err
	}))
	return all
}
