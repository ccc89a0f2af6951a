package agent

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/collect"
	"windedge/compute/record"
)

// A handClock moves only when the test moves it, and no timer that it sets fires.
type handClock struct{ elapsed atomic.Int64 }

func (c *handClock) Now() time.Time                   { return onDay("10:00:00").Add(c.Elapsed()) }
func (c *handClock) Elapsed() time.Duration           { return time.Duration(c.elapsed.Load()) }
func (c *handClock) Real(time.Duration) time.Duration { return time.Hour }

const threeTurbines = `turbine = [{ id = "T1", rated_power = 2000 }, { id = "T2", rated_power = 2000 }, { id = "T3", rated_power = 2000 }]
`

// threePowers are in a wind that rises and falls over some hours.
func threePowers(window int, r *rand.Rand) (kW [3]float64) {
	for i := range kW {
		kW[i] = (900 + 600*math.Sin(float64(window)/17)) * (1 - 0.1*float64(i)) * (1 + 0.05*r.NormFloat64())
	}
	return kW
}

// learnThree writes the baseline of 20 days of them.
func learnThree(t *testing.T) (path string) {
	dir, r := t.TempDir(), rand.New(rand.NewPCG(1, 1))
	history := []byte("time,asset,power\n")
	for w := range 20 * 144 {
		for i, kW := range threePowers(w, r) {
			history = fmt.Appendf(history, "%d,T%d,%.1f\n", 1_700_000_400+600*w, i+1, kW)
		}
	}
	write := func(name string, text []byte) string {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	cfg := orFatal(config.Load(write("windedge.toml", []byte(threeTurbines)), 0))(t)
	data := orFatal(OpenFiles(t.Context(), cfg, []string{write("history.csv", history)}, nil))(t)
	defer data.Close()
	learned, missing, err := Learn(t.Context(), cfg, data)
	if err != nil || missing != nil {
		t.Fatal(err, missing)
	}
	return write("baseline.json", orFatal(learned.Bytes())(t))
}

func TestAgentsOnABrokerJudgeAsOneAgentDoes(t *testing.T) {
	s, clock, baseline := newWiredSite(t), new(handClock), learnThree(t)
	start := func(site, name, broker string, own ...string) *Agent {
		text := fmt.Sprintf("site = { name = %q, agent = %q, baseline = %q }\nstore.dir = \"data\"\nhttp.listen = \"\"\nmqtt.broker = %q\n%s", site, name, baseline, broker, threeTurbines)
		for _, id := range own {
			text += fmt.Sprintf("[[source]]\nasset = %q\nurl = \"modbus+tcp://127.0.0.1:502\"\ninterval = \"10m\"\ntags.power = { holding = 0 }\n", id)
		}
		path := filepath.Join(t.TempDir(), "windedge.toml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		log := new(logBuffer)
		a := orFatal(New(orFatal(config.Load(path, config.NeedWork|config.NeedBaseline))(t), Options{Clock: clock, Log: slog.New(slog.NewTextHandler(log, nil))}))(t)
		a.open = func(config.Source) (collect.Source, error) { return nil, errors.New("the test brings the samples") }
		keepRunning(t, a)
		awaitThat(t, name+" is up", func() bool {
			return len(a.Status().Sources) == len(own) && (len(own) == 3 || log.count("listening") > 0)
		})
		return a
	}
	direct := s.broker.URL()
	agents := []*Agent{
		start("north", "first", direct, "T1"), start("north", "second", s.link.URL(), "T2"), start("north", "third", direct, "T3"),
		start("north", "substation", direct), start("alone", "whole", direct, "T1", "T2", "T3"),
	}
	move := func(by time.Duration) {
		clock.elapsed.Add(int64(by))
		for _, a := range agents {
			a.do(func() error { return nil })
		}
	}
	farmOf := func(agent string, start time.Time) *record.Farm {
		all := s.inbox.all()
		if i := slices.IndexFunc(all, func(r record.Record) bool { return r.Farm != nil && r.Agent == agent && r.Start.Equal(start) }); i >= 0 {
			return all[i].Farm
		}
		return nil
	}

	r := rand.New(rand.NewPCG(2, 2))
	const windows, cut, restored = 60, 10, 25
	for w := range windows {
		begins := clock.Now().Truncate(10 * time.Minute)
		kW := threePowers(w, r)
		kW[1] *= 0.6
		for _, a := range agents {
			for _, source := range a.sources {
				a.pipeline.add(source, []float64{kW[source.cfg.Asset[1]-'1']})
			}
		}
		if w == cut {
			s.link.Cut()
		} else if w == restored {
			s.link.Restore()
		}
		move(begins.Add(10 * time.Minute).Sub(clock.Now()))
		awaitThat(t, "the one agent has judged", func() bool { return farmOf("whole", begins) != nil })
		if w >= cut && w < restored {
			awaitThat(t, "the others have heard each other", func() bool {
				return slices.ContainsFunc(s.inbox.all(), func(r record.Record) bool { return r.Agent == "third" && r.Start.Equal(begins) })
			})
			move(3 * time.Minute)
			if faults := agents[3].Status().Faults; w == restored-1 && !slices.Contains(faults, "T2, from another agent: its summaries have stopped") {
				t.Errorf("the substation's faults are %q", faults)
			}
			continue
		}
		for _, name := range []string{"first", "second", "third", "substation"} {
			awaitThat(t, fmt.Sprint(name, " has judged window ", w), func() bool { return farmOf(name, begins) != nil })
			// The window of the return may close before the whole backlog is in.
			if got, want := farmOf(name, begins), farmOf("whole", begins); w != restored && !reflect.DeepEqual(got, want) {
				t.Fatalf("window %d: %s has %+v, and the one agent %+v", w, name, got, want)
			} else if n := want.Turbines["T2"].N; n != w+1 {
				t.Fatalf("window %d: the verdict rests on %d", w, n)
			}
		}
	}
	var named []string
	for _, e := range s.inbox.all() {
		if e.Event != nil && e.Name == record.Underperforming {
			named = append(named, e.Agent+" "+e.Asset)
		}
	}
	if slices.Sort(named); !slices.Equal(slices.Compact(named), []string{"second T2", "substation T2", "whole T2"}) {
		t.Errorf("underperforming: %v", named)
	}
}

func TestWhatComesFromTheBrokerIsChecked(t *testing.T) {
	const good = `{"schema":1,"kind":"summary","site":"north","asset":"T2","start":"2026-01-05T10:00:00Z","seconds":600,"signals":{},"flags":[]}`
	if _, err := parseSummary("north", "T2", []byte(good)); err != nil {
		t.Fatal(err)
	}
	for _, test := range [][3]string{
		{"{", "<", "not a summary"},
		{`"summary"`, `"event"`, "not a summary"},
		{`,"seconds":600`, "", "not a summary"},
		{`,"signals":{},"flags":[]`, "", "not a summary"},
		{`"schema":1`, `"schema":2`, "schema 2"},
		{"T2", "T1", "than its topic"},
		{"north", "south", "than its topic"},
		{"{", "{" + strings.Repeat(" ", maxSummary), "over the limit"},
	} {
		if _, err := parseSummary("north", "T2", []byte(strings.Replace(good, test[0], test[1], 1))); err == nil || !strings.Contains(err.Error(), test[2]) {
			t.Errorf("%s changed: %v, want %q", test[0], err, test[2])
		}
	}
}
