package web

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"windedge/agent/report"
	"windedge/compute/record"
	"windedge/compute/synth"
	"windedge/store"
)

// The stop begins on the first day and reaches into the second.
var overnight = synth.Fault{Turbine: "T02", Kind: synth.Stop, At: 23 * time.Hour, For: 3 * time.Hour, Code: 3110}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-5*max(math.Abs(b), 1) }

func TestPeriodsAgreeWithTheRecords(t *testing.T) {
	r := newRig(t, t.TempDir(), 3, time.Minute, overnight).run(2*day + 5*time.Hour)
	records := r.records()
	for days, since := range map[int]time.Time{1: began.Add(2 * day), 2: began.Add(day), 30: began} {
		energy, windows := 0.0, 0
		whole := report.NewBuilder(r.cfg, report.Selection{From: since})
		for _, made := range records {
			if whole.Add(made); made.Summary != nil && made.Asset == "T02" && !made.Start.Before(since) {
				energy, windows = energy+*made.EnergyKWh, windows+1
			}
		}
		a, farm := answer[assetView](r, fmt.Sprint("/api/asset?asset=T02&days=", days)), answer[farmView](r, fmt.Sprint("/api/farm?days=", days))
		if p := a.Turbine.Production; !near(*p.ActualKWh, energy) || p.Seconds != float64(600*windows) || len(a.Recent) != min(windows, 144) {
			t.Errorf("%d days: %g kWh in %g s with %d recent, want %g kWh in %d windows", days, *p.ActualKWh, p.Seconds, len(a.Recent), energy, windows)
		}
		if len(farm.Turbines) != 3 || !reflect.DeepEqual(farm.Turbines[1].Production, a.Turbine.Production) {
			t.Errorf("%d days: the farm has %s", days, must(json.Marshal(farm.Turbines)))
		}
		if got, want := a.Turbine.Events, whole.Site().Turbines[1].Events; !reflect.DeepEqual(got, want) {
			t.Errorf("%d days: events %+v, want %+v", days, got, want)
		}
		if found := slices.ContainsFunc(farm.Findings, func(f report.Finding) bool { return f.Asset == "T02" && f.Kind == "alarm" }); found != (days > 1) {
			t.Errorf("%d days: findings %+v", days, farm.Findings)
		}
	}
	now := answer[nowView](r, "/api/now")
	if last := r.Now().Add(-10 * time.Minute); len(now.Windows) != 3 || !now.Windows["T03"].Start.Equal(last) || !now.Farm.Start.Equal(last) {
		t.Errorf("now: %+v", now)
	}
}

func TestLiveValuesAreFreshOrLeftOut(t *testing.T) {
	r := newRig(t, t.TempDir(), 1, time.Second)
	if now := answer[nowView](r, "/api/now"); len(now.Windows) > 0 || now.Farm != nil || now.Live["T01"][0].Value != nil {
		t.Errorf("before any sample: %+v", now)
	}
	if a := answer[assetView](r, "/api/asset?asset=T01"); a.Turbine != nil || a.Recent == nil {
		t.Errorf("with an empty store: %+v", a)
	}
	r.run(10 * time.Minute)
	live := map[string]float64{}
	for _, reading := range answer[nowView](r, "/api/now?asset=T01").Live["T01"] {
		live[reading.Signal+" "+reading.Unit] = *reading.Value
	}
	if power := live["power kW"]; power <= 0 || !near(live["torque kN·m"], power/(live["rotor_speed rpm"]*math.Pi/30)) {
		t.Errorf("live: %v", live)
	}
	r.farm.Step(3 * time.Second)
	if got := r.get("/api/now?asset=T01").Body.String(); strings.Contains(got, `"value"`) {
		t.Errorf("after three polls without a sample: %s", got)
	}
}

// The histograms come from the engine, and the points from the store.
func TestPointsAreThoseOfTheCloud(t *testing.T) {
	r := newRig(t, t.TempDir(), 2, 5*time.Second, synth.Fault{Turbine: "T01", Kind: synth.Cap, At: 2 * time.Hour, For: 2 * time.Hour, Size: 0.3}).run(8 * time.Hour)
	curves := answer[assetView](r, "/api/asset?asset=T01").Turbine.StateCurves
	if len(curves) != 12 {
		t.Fatalf("%d state curves", len(curves))
	}
	for _, c := range curves {
		mid := c.Cells[len(c.Cells)/2]
		x, y := mid[0]+c.X.Step*0.6, mid[1]+c.Y.Step*0.6
		polygon := [][2]float64{{c.X.Min - 1, c.Y.Min - 1}, {x, c.Y.Min - 1}, {x, y}, {c.X.Min - 1, c.Y.Max + 1}}
		query := fmt.Sprintf("?asset=T01&of=%s&x=%s&y=%s&x_step=%g&y_step=%g&polygon=%s", c.Of, c.X.Signal, c.Y.Signal, c.X.Step, c.Y.Step,
			strings.NewReplacer("[", "", "]", "", " ", ",").Replace(fmt.Sprint(polygon)))
		want := int(c.Cloud(polygon).Points)
		got := answer[struct {
			Count  int
			Points []json.RawMessage
		}](r, "/api/points"+query)
		rows := strings.Count(r.get("/api/points.csv"+query).Body.String(), "\n") - 1
		if want == 0 || got.Count != want || rows != want || len(got.Points) > 4000 || len(got.Points) < min(want, 2000) {
			t.Errorf("%s of %s: %d points, %d shown and %d rows, want %d", c.Name, c.Of, got.Count, len(got.Points), rows, want)
		}
	}
}

func TestAFrozenLogGivesNoPoints(t *testing.T) {
	r := newRig(t, t.TempDir(), 1, 5*time.Second, synth.Fault{Turbine: "T01", Kind: synth.FrozenLog, At: 20 * time.Minute, For: 30 * time.Minute}).run(time.Hour)
	if n := answer[struct{ Count int }](r, "/api/points?asset=T01&of=samples").Count; n < 360-2 || n > 360+2 {
		t.Errorf("%d points, want those of 30 minutes", n)
	}
}

func TestTheAgentsOwnEventsAreListed(t *testing.T) {
	r := newRig(t, t.TempDir(), 1, time.Minute, synth.Fault{Turbine: "T01", Kind: synth.Stop, Code: 1}).run(time.Hour)
	r.batch.Records = [][]byte{[]byte(`{"kind":"event","agent":"box","asset":"box","start":"2026-06-01T01:00:00Z","name":"data_loss","state":"begin"}`)}
	r.commit()
	if got := answer[notices](r, "/api/events").Events; len(got) != 1 || got[0].Name != "data_loss" {
		t.Errorf("%+v", got)
	}
}

func TestCaptureShowsTheTrip(t *testing.T) {
	r := newRig(t, t.TempDir(), 2, time.Second, synth.Fault{Turbine: "T02", Kind: synth.Stop, At: 10 * time.Minute, Code: 3110}).run(20 * time.Minute)
	type trace struct {
		Signal   string
		Min, Max []*float64
	}
	for asset, code := range map[string]float64{"T01": 0, "T02": 3110} {
		signals := answer[struct{ Signals []trace }](r, "/api/capture?start=2026-06-01T00:10:00Z&asset="+asset).Signals
		alarm := signals[slices.IndexFunc(signals, func(t trace) bool { return t.Signal == "alarm" })]
		// Half-second steps from five minutes before, with a sample in every other one.
		if len(alarm.Max) != 840 || *alarm.Max[596] != 0 || alarm.Max[601] != nil || *alarm.Min[604] != code {
			t.Errorf("%s: %s", asset, must(json.Marshal(alarm.Max[590:610])))
		}
	}
}

func TestWrongQueriesAreRefused(t *testing.T) {
	r := newRig(t, t.TempDir(), 1, time.Minute)
	const cloud = "/api/points?asset=T01&x=wind_speed&y=power&polygon="
	for path, want := range map[string]string{
		"/api/asset?asset=T09":                                     "404 asset must be",
		"/api/now?asset=":                                          "404 asset must be",
		"/api/farm?days=0":                                         "400 days must be",
		"/api/farm?days=3661":                                      "400 days must be",
		"/api/capture?asset=T01&start=yesterday":                   "400 start must be",
		"/api/points.csv?asset=T01&of=all":                         "400 of must be",
		"/api/points?asset=T01&polygon=0,0,1,1,1,0&x=time&y=power": "400 x must be",
		cloud + "0,0,1,1":                                          "400 polygon must be",
		cloud + "0,0,1,1,1,NaN":                                    "400 polygon must be",
		cloud + strings.Repeat("1,", 401) + "1":                    "400 polygon must be",
		cloud + "0,0,1,1,1,0&y_step=0":                             "400 y_step must be",
		"/api/records":                                             "404 ",
		"/..%2fweb.go":                                             "404 ",
		cloud + strings.Repeat("1,", 399) + "1.5":                  "200 ",
	} {
		w := r.get(path)
		var refusal struct{ Error string }
		json.Unmarshal(w.Body.Bytes(), &refusal)
		if got := fmt.Sprint(w.Code, " ", refusal.Error); !strings.HasPrefix(got, want) {
			t.Errorf("%.80s: %s, want %s", path, got, want)
		}
	}
}

func TestWorkIsSlicedKeptAndDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, t.TempDir(), 1, time.Minute).run(time.Hour)
		runs := 0
		expect := func(when, want string) {
			t.Helper()
			w := httptest.NewRecorder()
			err := r.page.desk.serve(t.Context(), w, "slow", func(_ *index, pause pause) (any, error) {
				runs++
				for i := range 5 {
					if time.Sleep(400 * time.Millisecond); pause(float64(i+1)/5) != nil {
						return nil, errAbandoned
					}
				}
				return runs, nil
			})
			if got := fmt.Sprint(w.Code, " ", w.Body); err != nil || got != want {
				t.Fatalf("%s: %s, %v; want %s", when, got, err, want)
			}
		}
		expect("at first", `202 {"progress":0.60}`)
		expect("again", "200 1")
		time.Sleep(2 * time.Minute)
		expect("with no new record", "200 1")
		r.run(time.Hour)
		expect("with new records", `202 {"progress":0.60}`)
		expect("again", "200 2")
		r.run(time.Hour)
		time.Sleep(59 * time.Second)
		expect("before it has rested for 30 times its 2 s", "200 2")
		time.Sleep(11 * time.Minute)
		synctest.Wait()
		if r.page.desk.jobs != nil {
			t.Error("a page that nobody looks at keeps its answers")
		}
	})
}

func TestIndexFollowsTheStoreThroughEviction(t *testing.T) {
	s := must(store.Open(store.Options{Dir: t.TempDir(), MaxSize: 500_000}, store.Hooks{}))
	defer s.Close()
	const odd = `"kind":"event", <b>\`
	x, goOn := &index{store: s}, func(float64) error { return nil }
	for round := range 12 {
		var batch store.Batch
		for i := range 300 {
			r := record.Record{Kind: record.KindSummary, Site: odd, Asset: []string{"T01", odd, "T03"}[i*i%7%3], Start: began.Add(time.Duration(300*round+i) * time.Hour)}
			batch.Records = append(batch.Records, must(json.Marshal(r)))
		}
		s.Commit(batch)
		var got, want []time.Time
		since := began.Add(time.Duration(round) * day)
		s.Records(func(stored store.Record) error {
			if r, _ := record.Parse(stored.Data); r.Asset == odd && !r.Start.Before(since) {
				want = append(want, r.Start)
			}
			return nil
		})
		must(0, x.update(goOn))
		must(0, x.each(x.of(record.KindSummary, odd, since), goOn, func(r record.Record) error {
			got = append(got, r.Start)
			return nil
		}))
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Fatalf("round %d: %d records, want %d", round, len(got), len(want))
		}
	}
	if held := s.Held(); len(held) != 1 || held[0].From == 1 || held[0].To != s.Health().LastSeq {
		t.Errorf("held: %+v", held)
	}
}

func FuzzPeek(f *testing.F) {
	f.Add(`"asset":"x`, `T\"01 <é>`)
	f.Fuzz(func(t *testing.T, site, asset string) {
		peek([]byte(site))
		data := must(json.Marshal(record.Record{Kind: record.KindEvent, Site: site, Asset: asset, Start: began}))
		if r := must(record.Parse(data)); peek(data) != (head{r.Kind, r.Asset, r.Start}) {
			t.Errorf("%+v from %s", peek(data), data)
		}
	})
}

func TestTrendWeighsByExpectedPower(t *testing.T) {
	var eta trend
	for i, kW := range [][2]float64{{90, 100}, {330, 300}} {
		s := &record.Summary{Performance: record.Performance{Valid: true, EnergyKWh: new(kW[0] / 6)}}
		eta.add(record.Record{Start: began.Add(time.Duration(i) * 10 * time.Minute), Seconds: new(600.0), Summary: s}, &kW[1])
	}
	// 420/400, and the root of (100·0.15² + 300·0.05²)/400.
	if got := eta.spans(); len(got) != 1 || got[0].Eta != 1.05 || !near(got[0].Scatter, 0.0866025) {
		t.Errorf("%+v", got)
	}
}

// A stalledClient takes no byte until it is let go.
type stalledClient struct {
	http.ResponseWriter
	stalled, release chan struct{}
}

func (c stalledClient) Write(p []byte) (int, error) {
	select {
	case c.stalled <- struct{}{}:
	case <-c.release:
	}
	<-c.release
	return len(p), nil
}

// Whatever waited for them would wait until the test timed out.
func TestStalledClientsHoldUpNothing(t *testing.T) {
	r := newRig(t, t.TempDir(), 2, 5*time.Second).run(time.Hour)
	paths := []string{"/api/points.csv?asset=T01&of=samples", "/api/asset?asset=T01", "/api/now", "/api/farm", "/api/points?asset=T02"}
	client := stalledClient{stalled: make(chan struct{}), release: make(chan struct{})}
	defer close(client.release)
	for _, path := range paths {
		r.get(path)
		client.ResponseWriter = httptest.NewRecorder()
		go r.page.ServeHTTP(client, httptest.NewRequest(http.MethodGet, path, nil))
		<-client.stalled
	}
	r.run(time.Hour)
	if a := answer[assetView](r, "/api/asset?asset=T02"); len(a.Recent) != 12 {
		t.Errorf("%d windows were stored, want 12", len(a.Recent))
	}
	if w := r.get(paths[0]); w.Code != http.StatusServiceUnavailable {
		t.Errorf("a second download at once: status %d", w.Code)
	}
}
