//go:build peers

package main

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"
)

// A tool is the windedge program with one configuration.
type tool struct{ path, config string }

func (w tool) run(t *testing.T, args ...string) []byte {
	t.Helper()
	cmd, log := exec.CommandContext(t.Context(), w.path, append([]string{"--config", w.config}, args...)...), new(strings.Builder)
	cmd.Stderr = log
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", args, err, log)
	}
	return out
}

// report writes an HTML report, and returns its address.
func (w tool) report(t *testing.T, files ...string) string {
	t.Helper()
	return "file://" + writePageFile(t, "report.html", w.run(t, append([]string{"report", "--html"}, files...)...))
}

func writePageFile(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// csvColumns returns a function that gives a row's number by its column's name, or NaN.
func csvColumns(t *testing.T, text []byte) (rows [][]string, number func(row []string, name string) float64) {
	t.Helper()
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatalf("%v: %.200s", err, text)
	}
	header := rows[0]
	return rows[1:], func(row []string, name string) float64 {
		v, err := strconv.ParseFloat(row[slices.Index(header, name)], 64)
		if err != nil {
			return math.NaN()
		}
		return v
	}
}

// A handTally works out a cloud's figures point by point.
type handTally struct{ points, allPoints, kWh, allKWh, lpp float64 }

func (h *handTally) add(inside bool, kW, warrantedKW, seconds float64) {
	h.allPoints, h.allKWh = h.allPoints+1, h.allKWh+kW*seconds/3600
	if inside {
		h.points, h.kWh = h.points+1, h.kWh+kW*seconds/3600
		if !math.IsNaN(warrantedKW) {
			h.lpp += (warrantedKW - kW) * seconds / 3600
		}
	}
}

// expectCloud compares the page's cloud with a tally. Each cell's energy is kept
// to 0.01 kWh a day, which is what slack allows for.
func (b *browser) expectCloud(want handTally, slack float64) {
	b.t.Helper()
	b.await(`document.getElementById("download")`)
	var got map[string]any
	if err := json.Unmarshal([]byte(evaluate[string](b, `document.getElementById("cloud").dataset.figures`)), &got); err != nil {
		b.t.Fatal(err)
	}
	b.t.Logf("the page: %v\nthe export: %+v", got, want)
	for name, v := range map[string][2]float64{
		"points": {want.points, 0}, "point_share": {want.points / want.allPoints, 1e-9},
		"energy_kwh": {want.kWh, slack}, "energy_share": {want.kWh / want.allKWh, 2 * slack / want.allKWh},
		"lpp_kwh": {want.lpp, slack}, "lppt": {want.lpp / want.allKWh, 2 * slack / want.allKWh}, "lppc": {want.lpp / want.kWh, 2 * slack / want.kWh},
	} {
		if figure, ok := got[name].(float64); !ok || !(math.Abs(figure-v[0]) <= v[1]) {
			b.t.Errorf("%s is %v, want %v", name, got[name], v[0])
		}
	}
	shown := strings.ReplaceAll(evaluate[string](b, "document.body.innerText"), ",", "")
	for _, text := range []string{fmt.Sprintf("Points\n%.0f\n", want.points), fmt.Sprintf("\n%.0f points in ", want.points)} {
		if want.points < 10 || want.points == want.allPoints || !strings.Contains(shown, text) {
			b.t.Errorf("the page lacks %q, or the cloud proves nothing:\n%s", text, shown)
		}
	}
	const download = `document.getElementById("download").href`
	if strings.HasPrefix(evaluate[string](b, download), "http") {
		if rows := evaluate[float64](b, `fetch(`+download+`).then((r) => r.text()).then((text) => text.trim().split("\n").length - 1)`); rows != want.points {
			b.t.Errorf("the download has %v rows, want %v", rows, want.points)
		}
	}
}

func TestPeerPage(t *testing.T) {
	program := filepath.Join(t.TempDir(), "windedge")
	if out, err := exec.Command("go", "build", "-o", program, "windedge/cmd/windedge").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for name, test := range map[string]func(*testing.T, string){"demo": testDemoPage, "daemon": testDaemonPage, "field": testFieldReports} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, program)
		})
	}
}

func testDemoPage(t *testing.T, program string) {
	// At this speed no window closes between the page and the export.
	out := runUntil(t, "The page is at", "demo", "--speed", "1", "--http", ":0")
	w := tool{program, regexp.MustCompile(`configuration +(.+)`).FindStringSubmatch(out)[1]}
	b := newBrowser(t)
	b.open(regexp.MustCompile(`http://\S+`).FindString(out))
	for _, width := range []int64{390, 1360} {
		b.resize(width)
		b.show("farm", 1, "T06", " ± ", "wind from", "Findings")
		b.show("turbine/T02", 9, "Rotor speed", "Power curve", "Baseline", "Waked", "Losses by category", "Events")
		b.show("health", 0, "6 of 6 answering", "Backlog", "Clock")
		b.show("states/T02", 6, "Betz limit")
	}

	b.press("All")
	b.press("10-minute")
	rows, number := csvColumns(t, w.run(t, "export", "--format", "csv", "--asset", "T02"))
	var box, triangle handTally
	for _, row := range rows {
		wind, kW := number(row, "normalised_wind_speed"), number(row, "power")
		if math.IsNaN(wind+kW) || regexp.MustCompile("no_data|low_coverage|frozen_log").MatchString(strings.Join(row, " ")) {
			continue
		}
		box.add(wind >= 6.25 && wind < 12.25 && kW >= 287 && kW < 1517, kW, number(row, "expected_power"), 600)
		// By the middles of cells of 0.5 m/s and 82 kW. The slope passes midway between them.
		x, y := math.Round(wind/0.5)*0.5, math.Round(kW/82)*82
		triangle.add(x < 11.25 && y > 205 && y < 205+164*(x-5), kW, number(row, "expected_power"), 600)
	}
	b.drag("wind_power", 6.25, 287, 12.25, 1517)
	b.expectCloud(box, 0.005*box.points)
	b.press("Clear")
	b.press("Polygon")
	for _, corner := range [][2]float64{{5, 205}, {11.25, 205}, {11.25, 1230}, {5, 205}} {
		b.do(chromedp.MouseClickXY(b.pixel("wind_power", corner[0], corner[1])))
	}
	b.expectCloud(triangle, 0.005*triangle.points)

	b.open(w.report(t))
	b.show("health", 0, "Backlog", "The data behind this report")
	b.show("states/T02", 6)
	b.press("10-minute")
	b.drag("wind_power", 6.25, 287, 12.25, 1517)
	b.expectCloud(box, 0.005*box.points)
}

// testDaemonPage gives the real daemon a turbine whose name is markup, and which trips.
func testDaemonPage(t *testing.T, program string) {
	const name, site = `<script>alert(1)`, `<img src=x onerror=alert(2)>`
	dir := t.TempDir()
	runUntil(t, "modbus+tcp://", "serve", "--turbines", "1", "--wind", "8", "--speed", "10", "--modbus", "127.0.0.1:0", "--opcua", "",
		"--fault", "T01:stop,at=2m,code=3110", "--write-config", dir)
	w := tool{program, filepath.Join(dir, configName)}
	text, err := os.ReadFile(w.config)
	if err != nil {
		t.Fatal(err)
	}
	text = regexp.MustCompile(`interval = .*`).ReplaceAll(text, []byte(`interval = "20ms"`))
	// It gets no broker, and without a temperature its wind needs no normalising.
	text = regexp.MustCompile(`(?s)\[(http|mqtt)\].*?\n\n|temperature = [^\n]*`).ReplaceAll(text, nil)
	edit := strings.NewReplacer(`"T01"`, strconv.Quote(name), `name = "demo"`, "name = "+strconv.Quote(site), `"10m"`, `"1s"`)
	config := "http.listen = \"127.0.0.1:0\"\n" + edit.Replace(string(text))
	if strings.Contains(config, "broker") {
		t.Fatal(config)
	}
	start := func(config string) (address string, stop func()) {
		if err := os.WriteFile(w.config, []byte(config), 0o600); err != nil {
			t.Fatal(err)
		}
		daemon := exec.CommandContext(t.Context(), program, "--config", w.config, "run")
		log, err := daemon.StderrPipe()
		if err != nil || daemon.Start() != nil {
			t.Fatal("the daemon does not start", err)
		}
		logged := readUntil(log, "serving the page")
		if address = regexp.MustCompile(`http://\S+`).FindString(logged); address == "" {
			t.Fatal(logged)
		}
		stop = func() { daemon.Process.Signal(syscall.SIGTERM); daemon.Wait() }
		t.Cleanup(stop)
		return address, stop
	}
	address, stop := start(config)
	b := newBrowser(t)
	expectText := func() {
		t.Helper()
		b.show("farm", 1, name, site)
		b.show("health", 0, name)
		b.show("turbine/"+url.PathEscape(name), 1, name)
		if evaluate[bool](b, `!!document.querySelector("main script, header script, img")`) {
			t.Error("a name has become markup")
		}
	}
	b.open(address)
	b.awaitText(name + ": Alarm 3110")
	b.do(chromedp.Navigate("about:blank"))
	stop()

	// With the controller out of reach, the samples hold still.
	address, _ = start(strings.Replace(config, "unit = 1", "unit = 9", 1))
	b.open(address)
	b.awaitText(name + " needs a look")
	expectText()
	b.press("Alarm 3110")
	b.awaitText("Fast samples: the least")
	b.press("Close")

	b.show("states", 6)
	b.press("Fast samples")
	rows, number := csvColumns(t, w.run(t, "export", "raw"))
	text, _ = os.ReadFile(filepath.Join(dir, curveName)) // csvColumns fails without it
	curve, point := csvColumns(t, text)
	var box handTally
	slices.SortFunc(rows, func(a, b []string) int { return cmp.Compare(number(a, "wind_speed"), number(b, "wind_speed")) })
	edge := math.Round(2*number(rows[len(rows)/2], "wind_speed"))/2 - 0.25 // of a cell, with some of the samples under it
	for _, row := range rows {
		wind, kW, warranted := number(row, "wind_speed"), number(row, "power"), 0.0
		for i := 1; i < len(curve); i++ {
			if v0, v1 := point(curve[i-1], "wind_speed"), point(curve[i], "wind_speed"); wind >= v0 && wind < v1 {
				warranted = point(curve[i-1], "power") + (wind-v0)/(v1-v0)*(point(curve[i], "power")-point(curve[i-1], "power"))
			}
		}
		if !math.IsNaN(wind + kW) {
			box.add(wind >= edge && wind < 14.25 && kW >= 123 && kW < 2009, kW, warranted, 0.02)
		}
	}
	b.drag("wind_power", edge, 123, 14.25, 2009)
	b.expectCloud(box, 0.15) // five deviations of a hundred cells' rounding

	b.open(w.report(t))
	expectText()
}

func testFieldReports(t *testing.T, program string) {
	data := os.Getenv("WINDEDGE_FIELD_DATA")
	if data == "" {
		t.Skip("WINDEDGE_FIELD_DATA does not name the folder of public field data")
	}
	data, _ = filepath.Abs(data)
	b := newBrowser(t)
	open := func(folder, curve, more string, files ...string) {
		t.Helper()
		at := func(name string) string { return filepath.Join(data, folder, name) }
		config := fmt.Sprintf("[site]\nlayout = %q\npower_curve = %q\n%s", at("turbines.csv"), at(curve), more)
		for i, name := range files {
			files[i] = at(name)
		}
		b.open(tool{program, writePageFile(t, configName, []byte(config))}.report(t, files...))
	}
	open("la-haute-borne", "mm82-curve.csv", "", "scada.csv")
	b.show("farm", 1, "R80711", "R80790", "Learning")
	b.show("turbine/R80721", 6, "Power curve", "Waked")
	b.show("states/R80721", 2)
	b.show("health", 0, "The data behind this report")

	open("kelmarsh", "mm92-curve.csv", "[replay]\nfile_assets = { 'turbine1-*' = 'Kelmarsh 1' }", "turbine1-2021h1.csv", "turbine1-status-2021h1.csv")
	b.show("farm", 1, "Kelmarsh 1")
	b.show("states/Kelmarsh%201", 6)
	b.press("Feathering in wind")
	b.awaitText("points in this file")
	b.show("turbine/Kelmarsh%201", 5, "Icing", "Baseline")
	b.press("Alarm")
	b.awaitText("the windows' means")
}
