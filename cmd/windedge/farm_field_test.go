package main

import (
	"encoding/csv"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"windedge/agent/config"
	"windedge/compute"
	"windedge/compute/farm"
	"windedge/compute/record"
	"windedge/compute/signal"
)

var (
	allLosses  = flag.Bool("all-losses", false, "also inject losses of 5 % and 3 % into Kelmarsh")
	allSeasons = flag.Bool("all-seasons", false, "begin Kelmarsh's year in each quarter")
	learnDays  = flag.Int("learn-days", 180, "of Kelmarsh's year")
)

// A farmRun gives a monitor the summaries that replay made, with one turbine's changed.
type farmRun struct {
	*farm.Monitor
	events []record.Record
}

func newFarmRun(site farm.Site) *farmRun {
	r := new(farmRun)
	r.Monitor = farm.New(site, func(made record.Record) {
		if made.Event != nil && made.Name == record.Underperforming && made.State == record.Begin {
			r.events = append(r.events, made)
		}
	})
	return r
}

func (r *farmRun) step(window []record.Record, turbine string, factor float64) {
	for _, s := range window {
		if p := s.Signals[signal.Power]; s.Asset == turbine && p.Mean != nil {
			s.Summary = &record.Summary{Flags: s.Flags, Performance: s.Performance, Signals: map[string]record.Statistics{signal.Power: {Mean: new(*p.Mean * factor)}}}
		}
		r.Add(s)
	}
	r.Advance(window[0].Start.Add(time.Hour))
}

func TestFieldKelmarshFarm(t *testing.T) {
	text := kelmarshConfig + fmt.Sprintf("[farm]\nlearn = \"%dd\"\n", *learnDays)
	records := replayField(t, text, "kelmarsh/farm-2018-hourly.csv", "kelmarsh/farm-2018-stops.csv")
	year := time.Date(2018, 1, 1, 0, 0, 0, 0, time.UTC)
	var hours [][]record.Record
	var within, spans int
	var squares float64
	for _, r := range records {
		hour := int(r.Start.Sub(year).Hours())
		switch {
		case r.Summary != nil:
			hours = append(hours, make([][]record.Record, max(hour+1-len(hours), 0))...)
			hours[hour] = append(hours[hour], r)
		case r.Event != nil && r.Name == record.Underperforming:
			t.Errorf("on the data as it is: %s %s from %s: %s", r.Asset, r.State, r.Start, r.Detail)
		case r.Farm != nil && hour >= 24*(*learnDays+35) && hour%24 == 0:
			for id, v := range r.Turbines {
				if v.Eta == nil {
					t.Fatalf("%s has no η at %s", id, r.Start)
				}
				if spans, squares = spans+1, squares+*v.Eta**v.Eta; math.Abs(*v.Eta) <= 2**v.U {
					within++
				}
			}
		}
	}
	t.Logf("healthy 30-day spans: η is %.2f rms, and within 2u in %d of %d", math.Sqrt(squares/float64(spans)), within, spans)
	if within < spans*9/10 || spans < 500 {
		t.Error("the uncertainty is too small")
	}

	path := filepath.Join(t.TempDir(), "windedge.toml")
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(text, "DATA", fieldData(t))), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(path, 0)
	if err != nil {
		t.Fatal(err)
	}
	plan := compute.Plan{Assets: cfg.Assets, Learn: cfg.Farm.Learn, Settings: compute.Settings{Window: time.Hour}}
	for _, a := range cfg.Assets {
		plan.Feeds = append(plan.Feeds, compute.Feed{Asset: a.ID})
	}
	factors := []float64{0.92}
	if *allLosses {
		factors = append(factors, 0.95, 0.97)
	}
	days, others := map[float64][]float64{}, map[float64]int{}
	healthy := newFarmRun(plan.FarmSite())
	for hour, window := range hours {
		// Every 20 days from the end of the learning, while 45 days are left.
		if since := hour/24 - *learnDays - 5; hour%24 == 0 && since >= 0 && since%20 == 0 && hour/24 <= 320 {
			state := healthy.Save(nil)
			for _, factor := range factors {
				for k := range 6 {
					id, run, found := fmt.Sprintf("KWF%d", k+1), newFarmRun(plan.FarmSite()), math.Inf(1)
					if err := run.Load(state); err != nil {
						t.Fatal(err)
					}
					for n, later := range hours[hour:] {
						if run.step(later, id, factor); n > 60*24 && found < 365 {
							break
						}
						if math.IsInf(found, 1) && run.Neighbours(id).State == record.Underperforming {
							found = float64(n+1) / 24
						}
					}
					days[factor] = append(days[factor], found)
					for _, e := range run.events {
						if e.Asset != fmt.Sprintf("Kelmarsh %d", k+1) {
							others[factor]++
							t.Errorf("%s × %g from day %d: %s was named: %s", id, factor, hour/24, e.Asset, e.Detail)
						}
					}
				}
			}
		}
		healthy.step(window, "", 1)
	}
	for _, factor := range factors {
		d := slices.Sorted(slices.Values(days[factor]))
		found, _ := slices.BinarySearch(d, math.Inf(1))
		median := (d[len(d)/2] + d[(len(d)-1)/2]) / 2
		t.Logf("× %g: named by the end of the year in %d of %d cases, median %.1f days, longest %.1f; other turbines named: %d",
			factor, found, len(d), median, d[max(found-1, 0)], others[factor])
		if factor == 0.92 && (median > 21 || found < len(d)) {
			t.Errorf("× %g: days to detection: %.1f", factor, d)
		}
	}
}

// altered returns the path of a copy of a field file, with each row's cells changed.
func altered(t *testing.T, name string, change func(row int, cells []string)) string {
	text, err := os.ReadFile(filepath.Join(fieldData(t), name))
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	for i, line := range lines[1:] {
		cells := strings.Split(strings.TrimSpace(line), ",")
		change(i, cells)
		lines[i+1] = strings.Join(cells, ",")
	}
	path := filepath.Join(t.TempDir(), "altered.csv")
	if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func changeCell(cell *string, f func(float64) float64) {
	if v, err := strconv.ParseFloat(*cell, 64); err == nil {
		*cell = fmt.Sprint(f(v))
	}
}

func TestFieldKelmarshLearnedFromHistory(t *testing.T) {
	const file, start = "kelmarsh/farm-2018-hourly.csv", 260 * 24
	learned := filepath.Join(t.TempDir(), "baseline.json")
	config := strings.Replace(kelmarshConfig, "[site]", fmt.Sprintf("[site]\nbaseline = %q", learned), 1)
	blank := func(cells []string) { clear(cells[1:]) }
	stdout, _ := runOnField(t, config, "learn", "--out", learned, altered(t, file, func(row int, cells []string) {
		if row >= 180*24 {
			blank(cells)
		}
	}))
	if !strings.Contains(stdout, "learned ratios alone") {
		t.Errorf("without thrust coefficients, learn says:\n%s", stdout)
	}
	stdout, _ = runOnField(t, config, "replay", altered(t, file, func(row int, cells []string) {
		if row < 180*24 {
			blank(cells)
		} else if row >= start {
			changeCell(&cells[2], func(kW float64) float64 { return 0.92 * kW })
		}
	}))
	events := ended(decodeRecords(t, stdout), record.Underperforming)
	if len(events) != 1 || events[0].Asset != "KWF2" || !events[0].Truncated || events[0].Cause != record.CauseDegradation {
		t.Fatalf("%d events: %+v", len(events), events)
	}
	t.Logf("from %s, %.0f kWh", events[0].Start, *events[0].LostKWh)
}

// One January has seen few of the year's winds, and the uncertainty must say so.
func TestFieldKelmarshAfterAShortLearning(t *testing.T) {
	stdout, _ := runOnField(t, kelmarshConfig+"[farm]\nlearn = \"30d\"\n", "replay", "DATA/kelmarsh/farm-2018-hourly.csv", "DATA/kelmarsh/farm-2018-stops.csv")
	if strings.Contains(stdout, `"underperforming"`) || !strings.Contains(stdout, `"state":"ok"`) {
		t.Error("a healthy turbine is named, or none is judged")
	}
}

// Winter's wakes are deeper than those that were learned in spring or summer.
func TestFieldKelmarshBegunInOtherSeasons(t *testing.T) {
	months, days := []string{"04"}, []int{90}
	if *allSeasons {
		months, days = []string{"01", "04", "07", "10"}, []int{90, 180}
	}
	named, years := 0, 0.0
	for _, month := range months {
		later := func(_ int, cells []string) {
			early := slices.ContainsFunc(cells, func(c string) bool { return c >= "2018-" && c < "2018-"+month })
			for i, c := range cells {
				if rest, ok := strings.CutPrefix(c, "2018-"); ok && early {
					cells[i] = "2019-" + rest
				}
			}
		}
		rows, stops := altered(t, "kelmarsh/farm-2018-hourly.csv", later), altered(t, "kelmarsh/farm-2018-stops.csv", later)
		for _, learn := range days {
			stdout, _ := runOnField(t, kelmarshConfig+fmt.Sprintf("[farm]\nlearn = \"%dd\"\n", learn), "replay", rows, stops)
			events := ended(decodeRecords(t, stdout), record.Underperforming)
			t.Logf("from month %s, %d days of learning: %d events", month, learn, len(events))
			if !strings.Contains(stdout, `"state":"ok"`) {
				t.Error("no turbine is judged")
			}
			named, years = named+len(events), years+6*float64(365-learn)/365
		}
	}
	if t.Logf("%d events in %.0f turbine-years", named, years); float64(named) >= years/10 {
		t.Error("want under one in ten")
	}
}

// Spells of wind along a row then look like losses.
func TestFieldKelmarshWithoutADirection(t *testing.T) {
	blind := altered(t, "kelmarsh/farm-2018-hourly.csv", func(_ int, cells []string) { cells[8] = "" })
	stdout, _ := runOnField(t, kelmarshConfig+"[farm]\nlearn = \"180d\"\n", "replay", blind)
	if strings.Contains(stdout, `"underperforming"`) || !strings.Contains(stdout, `"state":"ok"`) {
		t.Error("a healthy turbine is named, or none is judged")
	}
}

func TestFieldLaHauteBorneNorth(t *testing.T) {
	const stepAt = "2014-01-09"
	ids := []string{"R80711", "R80721", "R80736", "R80790"}
	offsets := func(records []record.Record) map[string]float64 {
		found := map[string]float64{}
		for _, r := range records {
			if r.Neighbours != nil && r.Neighbours.NorthOffset != nil {
				found[r.Asset] = *r.Neighbours.NorthOffset
			}
		}
		return found
	}
	own := offsets(replayField(t, laHauteBorneConfig, "la-haute-borne/scada.csv"))
	t.Logf("as it is: %v", own)
	for i, turned := range ids {
		stepped := ids[(i+1)%len(ids)]
		stdout, _ := runOnField(t, laHauteBorneConfig, "replay", altered(t, "la-haute-borne/scada.csv", func(_ int, cells []string) {
			by := 0.0
			if cells[0] == turned {
				by = 86
			} else if cells[0] == stepped && cells[1] >= stepAt {
				by = 22.5
			}
			for _, column := range []int{7, 8} {
				changeCell(&cells[column], func(d float64) float64 { return math.Mod(d+by, 360) })
			}
		}))
		records := decodeRecords(t, stdout)
		offset := offsets(records)[turned]
		shifts := slices.DeleteFunc(records, func(r record.Record) bool { return r.Event == nil || r.Name != record.NorthShift })
		if len(shifts) != 1 || shifts[0].Asset != stepped {
			t.Fatalf("%d shifts, want one of %s", len(shifts), stepped)
		}
		t.Logf("%s: offset %.1f°, of which %.1f° is its own; %s: step %.1f° at %s", turned, offset, own[turned], stepped, *shifts[0].Step, shifts[0].Start)
		if math.Abs(offset-own[turned]-86) > 3 || math.Abs(*shifts[0].Step-22.5) > 3 {
			t.Error("want 86° and 22.5°, within 3°")
		}
	}
}

// The measured powers are DTU's, of rows 2 to 7 in 8 m/s from 270 ± 2.5°.
func TestFieldHornsRev(t *testing.T) {
	const config = "[site]\nlayout = \"DATA/horns-rev/turbines.csv\"\npower_curve = \"DATA/horns-rev/v80-curve.csv\"\n"
	stdout, _ := runOnField(t, config, "wake", "--speed", "8")
	rows, err := csv.NewReader(strings.NewReader(stdout)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var sums [11]float64
	for _, row := range rows[1:] {
		if direction, _ := strconv.ParseFloat(row[1], 64); math.Abs(direction-270) <= 2.5 {
			for i, id := range rows[0][2:] {
				var column, line int
				if fmt.Sscanf(id, "C%dR%d", &column, &line); line >= 2 && line <= 7 {
					kW, _ := strconv.ParseFloat(row[i+2], 64)
					sums[column] += kW
				}
			}
		}
	}
	for column, want := range map[int]float64{2: 0.679, 5: 0.656, 10: 0.651} { // from NumPy
		if got := sums[column] / sums[1]; math.Abs(got-want) > 0.003 {
			t.Errorf("column %d has %.4f, want %g", column, got, want)
		}
	}
	text, err := os.ReadFile(filepath.Join(fieldData(t), "horns-rev/measured-270.dat"))
	if err != nil {
		t.Fatal(err)
	}
	var measured [11]float64
	for line := range strings.Lines(string(text)) {
		var column int
		var power float64
		if n, _ := fmt.Sscan(line, &column, &power); n == 2 {
			measured[column] = power
		}
	}
	mean := 0.0
	for column := 2; column <= 10; column++ {
		mean += math.Abs(sums[column]/sums[1]-measured[column]/measured[1]) / 9
	}
	if t.Logf("mean error %.4f", mean); !(mean <= 0.03) {
		t.Error("want at most 0.03")
	}
}
