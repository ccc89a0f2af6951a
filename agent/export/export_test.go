package export

import (
	"errors"
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/agent/internal/recorder"
	"windedge/collect"
	"windedge/store"
)

var noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

// stored returns an exporter of a store that holds b, and the store's stream.
func stored(t *testing.T, b store.Batch) (e Exporter, stream string) {
	t.Helper()
	var cfg config.Config
	cfg.Store.Options = store.Options{Dir: t.TempDir(), MaxSize: 1e6}
	s, err := store.Open(cfg.Store.Options, store.Hooks{})
	if err != nil {
		t.Fatal(err)
	}
	s.Commit(b)
	stream = s.Health().Stream
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	if e.Archive, err = agent.OpenArchive(t.Context(), &cfg); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Archive.Close() })
	return e, stream
}

// records completes records that are given from their asset on.
func records(kind string, rests ...string) (out [][]byte) {
	for _, rest := range rests {
		out = append(out, []byte(`{"schema":1,"kind":"`+kind+`","site":"s","agent":"box","asset":`+rest+`}`))
	}
	return out
}

// block packs samples a step apart.
func block(asset, signals string, start time.Time, step time.Duration, rows ...[]float64) store.Block {
	names := strings.Fields(signals)
	scales := make([]collect.Scale, len(names))
	for i := range scales {
		scales[i].Factor = 1
	}
	w := recorder.NewWriter(asset, names, scales)
	for i, row := range rows {
		w.Add(start.Add(time.Duration(i)*step), row)
	}
	return w.Flush()[0]
}

func expect(t *testing.T, e Exporter, write func(Exporter) (int, error), want ...string) {
	t.Helper()
	var out strings.Builder
	e.Out = &out
	if _, err := write(e); err != nil {
		t.Fatal(err)
	}
	if want := strings.Join(want, "\n") + "\n"; out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

func sampleTable(from Origin) func(Exporter) (int, error) {
	return func(e Exporter) (int, error) { return e.SampleTable(from) }
}

func TestSelectionIsByStartAssetAndKind(t *testing.T) {
	e, stream := stored(t, store.Batch{Records: append(
		records("summary", `"T01","start":"2026-01-05T11:50:00Z"`, `"T01","start":"2026-01-05T12:00:00Z"`,
			`"T02","start":"2026-01-05T12:00:00Z"`, `"T01","start":"2026-01-05T12:10:00Z"`),
		records("event", `"T01","start":"2026-01-05T12:01:00Z"`)...)})
	e.Selection = Selection{From: noon, To: noon.Add(10 * time.Minute), Assets: []string{"T01"}, Kind: "summary"}
	expect(t, e, Exporter.RecordLines,
		`{"schema":1,"kind":"summary","site":"s","agent":"box","stream":"`+stream+`","seq":2,"asset":"T01","start":"2026-01-05T12:00:00Z"}`)
}

func TestRecordTableKeepsEveryValueInAColumnOfItsOwn(t *testing.T) {
	e, stream := stored(t, store.Batch{Records: records("summary",
		`"T01","start":"2026-01-05T12:00:00Z","signals":{"power":{"mean":-5.5,"std":2,"count":6,"coverage":0.5},`+
			`"power_std":{"mean":3,"count":6,"coverage":1},"seq":{"last":7,"count":1,"coverage":1},"time":{"mean":9,"count":1,"coverage":1}},"flags":["a","b"]`,
		`"T01","start":"2026-01-05T12:10:00Z","signals":{},"ti":0.1,"flags":[]`)})
	expect(t, e, Exporter.RecordTable,
		"time,asset,power,power.std,power_count,power_coverage,power_std,power_std_count,power_std_coverage,seq,seq_count,seq_coverage,"+
			"time_value,time_count,time_coverage,agent,flags,record.seq,site,stream,ti",
		"2026-01-05T12:00:00Z,T01,-5.5,2,6,0.5,3,6,1,7,1,1,9,1,1,box,a b,1,s,"+stream+",",
		"2026-01-05T12:10:00Z,T01,,,,,,,,,,,,,,box,,2,s,"+stream+",0.1")
}

func TestTextCannotBeAFormula(t *testing.T) {
	e, stream := stored(t, store.Batch{
		Records: append(
			records("event", `"=1+1","start":"2026-01-05T12:00:00Z","detail":" @SUM(A1), \"b\" \ud83d\ude00","step":-3`),
			records("summary", `"-T","start":"2026-01-05T12:00:00Z","signals":{},"category":"normal","flags":[]`)...),
		Raw: []store.Block{block("=1+1", "power", noon, time.Second, []float64{-2}, []float64{math.Inf(1)})},
	})
	expect(t, e, sampleTable(Ring), "time,asset,power", "2026-01-05T12:00:00.000Z,'=1+1,-2", "2026-01-05T12:00:01.000Z,'=1+1,NaN")
	expect(t, e, Exporter.OpenOA, openOAHeader, "2026-01-05 12:00:00,'-T,,,,,,")
	e.Kind = "event"
	expect(t, e, Exporter.RecordTable, "time,asset,agent,detail,seq,site,step,stream",
		`2026-01-05T12:00:00Z,'=1+1,box,"' @SUM(A1), ""b"" 😀",1,s,-3,`+stream)
}

const openOAHeader = "time,asset_id,WTUR_W,WMET_HorWdSpd,WMET_HorWdDir,WMET_HorWdDirRel,WROT_BlPthAngVal,WMET_EnvTmp"

func TestOpenOAHasNoDoubtfulValue(t *testing.T) {
	const signals = `"start":"2026-01-05T12:00:00Z","signals":{"power":{"mean":900},"wind_speed":{"mean":8},"wind_direction":{"mean":250},` +
		`"yaw_error":{"mean":-3},"pitch":{"mean":1},"temperature":{"mean":-4}}`
	turbine := func(id, flags string) string {
		return `"` + id + `",` + signals + `,"category":"normal","flags":[` + flags + `]`
	}
	e, _ := stored(t, store.Batch{Records: records("summary",
		turbine("well", ""), turbine("iced", `"icing_sensor"`), turbine("vane", `"stuck:wind_direction"`), turbine("cups", `"stuck:wind_speed"`),
		turbine("1970", `"clock_unsynced"`), turbine("twice", `"clock_step"`), `"mast",`+signals+`,"flags":[]`)})
	expect(t, e, Exporter.OpenOA, openOAHeader,
		"2026-01-05 12:00:00,well,900,8,250,-3,1,-4",
		"2026-01-05 12:00:00,iced,900,,,,1,-4",
		"2026-01-05 12:00:00,vane,900,8,,,1,-4",
		"2026-01-05 12:00:00,cups,900,,250,-3,1,-4")
}

func TestSamplesOfSeveralSourcesAreMerged(t *testing.T) {
	e, _ := stored(t, store.Batch{Raw: []store.Block{
		block("T01", "power", noon, time.Second, []float64{1}, []float64{math.NaN()}, []float64{0.1}),
		block("T01", "oil", noon.Add(500*time.Millisecond), time.Second, []float64{60}, []float64{61}),
		block("T01", "power", noon.Add(-time.Hour), time.Second, []float64{4}), // after a step back
	}})
	expect(t, e, sampleTable(Ring), "time,asset,power,oil",
		"2026-01-05T12:00:00.000Z,T01,1,", "2026-01-05T12:00:00.500Z,T01,,60", "2026-01-05T12:00:01.000Z,T01,NaN,",
		"2026-01-05T12:00:01.500Z,T01,,61", "2026-01-05T12:00:02.000Z,T01,0.1,", "2026-01-05T11:00:00.000Z,T01,4,")
	e.Selection = Selection{From: noon.Add(time.Second), To: noon.Add(2 * time.Second)}
	expect(t, e, func(e Exporter) (int, error) { return e.SampleLines(Ring) },
		`{"time":"2026-01-05T12:00:01.000Z","asset":"T01","signals":{}}`,
		`{"time":"2026-01-05T12:00:01.500Z","asset":"T01","signals":{"oil":61}}`)
}

func TestEventTakesItsSamplesFromCapturesAndRing(t *testing.T) {
	at := func(asset string, minutes time.Duration) store.Block {
		return block(asset, "power", noon.Add(minutes*time.Minute), time.Minute, []float64{float64(minutes)}, []float64{float64(minutes + 1)})
	}
	e, _ := stored(t, store.Batch{
		Records:  records("event", `"T01","start":"2026-01-05T12:00:00Z","name":"alarm"`, `"box","start":"2026-01-05T12:00:00Z","name":"clock_step"`),
		Captures: []store.Block{at("T01", -6), at("T01", -2), at("T01", -6)},
		Raw:      []store.Block{at("T01", -2), at("T01", 1), at("T02", 1)},
	})
	want := []string{"time,asset,power", "2026-01-05T11:55:00.000Z,T01,-5", "2026-01-05T11:58:00.000Z,T01,-2",
		"2026-01-05T11:59:00.000Z,T01,-1", "2026-01-05T12:01:00.000Z,T01,1", "2026-01-05T12:01:00.000Z,T02,1"}
	for seq, rows := range map[uint64]int{1: 5, 2: 6} {
		var err error
		if e.Selection, err = e.AroundEvent(seq); err != nil {
			t.Fatal(err)
		}
		expect(t, e, sampleTable(Both), want[:rows]...)
	}
	expect(t, e, sampleTable(Captures), want[:4]...)
	if _, err := e.AroundEvent(3); err == nil {
		t.Error("an event that is not there was found")
	}
}

func TestFailedWriteIsAnError(t *testing.T) {
	e, _ := stored(t, store.Batch{Records: records("summary", `"T01"`), Raw: []store.Block{block("T01", "power", noon, 0, []float64{1})}})
	r, w := io.Pipe()
	r.Close()
	e.Out = w
	for i, write := range []func(Exporter) (int, error){Exporter.RecordLines, Exporter.RecordTable, Exporter.OpenOA, sampleTable(Ring)} {
		if _, err := write(e); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("writer %d: %v", i, err)
		}
	}
}
