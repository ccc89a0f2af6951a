package main

import (
	"context"
	"io"
	"math"
	"net"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"windedge/agent"
	"windedge/agent/config"
	"windedge/store"
)

// TestMain lets a test run this binary as the command.
func TestMain(m *testing.M) {
	if os.Getenv("WINDEDGE_SIM_AS_COMMAND") != "" {
		main()
	}
	os.Exit(m.Run())
}

var summaryLine = regexp.MustCompile(`(?m)^\S+ (\d\d:\d\d):00  (T0\d) +wind .* η +(\S+) *([^(\n]*)(\(late)?`)

func TestTheDemoTellsItsStory(t *testing.T) {
	out := runUntil(t, "The tour is over", "demo", "--speed", "1000", "--http", ":0")
	defer func() {
		if t.Failed() {
			t.Log(out)
		}
	}()

	type summary struct {
		eta   float64
		flags []string
		late  bool
	}
	got := map[string]summary{} // by turbine and start
	lines := summaryLine.FindAllStringSubmatch(out, -1)
	for _, m := range lines {
		eta, _ := strconv.ParseFloat(m[3], 64)
		got[m[2]+" "+m[1]] = summary{eta, strings.Fields(m[4]), m[5] != ""}
	}
	if len(lines) != 16*6 || len(got) != len(lines) {
		t.Errorf("%d summaries of %d windows, want one each from 06:00 to 08:30", len(lines), len(got))
	}

	for window, flag := range map[string]string{
		"T02 06:30": "frozen_log",
		"T03 07:00": "icing_sensor",
		"T04 07:10": "yaw_misaligned",
		"T05 07:30": "alarm",
		"T05 07:40": "stopped",
	} {
		cue := regexp.MustCompile(`>>> .*` + window[:3] + `.*` + flag).FindStringIndex(out)
		if !slices.Contains(got[window].flags, flag) || cue == nil || !strings.Contains(out[cue[0]:], "event "+flag+" begin") {
			t.Errorf("%s has %v; want %s, and its event after an announcement", window, got[window].flags, flag)
		}
	}
	checkHistory(t, out)
	checkVerdict(t, out)
	if !slices.Contains(got["T04 06:00"].flags, "waked") || slices.Contains(got["T02 06:00"].flags, "waked") {
		t.Error("in a south-west wind, T04 is in the wake of T02, which is free")
	}

	faulty := map[string][2]string{ // the first window and the last
		"T02": {"06:20", "06:40"}, "T03": {"06:50", "07:10"}, "T04": {"06:10", "07:30"},
		"T05": {"07:30", "07:50"}, "T06": {"06:00", "08:30"},
	}
	var sum, n float64
	for window, s := range got {
		turbine, start, _ := strings.Cut(window, " ")
		healthy := start < faulty[turbine][0] || start > faulty[turbine][1]
		if healthy && (len(s.flags) > 0 && s.flags[0] != "waked" || s.eta < 0.9 || s.eta > 1.1) {
			t.Errorf("%s is healthy, and has η %g and flags %v", window, s.eta, s.flags)
		}
		if healthy {
			sum, n = sum+s.eta, n+1
		}
		if (start == "08:00" || start == "08:10") && !s.late {
			t.Errorf("%s came while the link was cut", window)
		}
	}
	if mean := sum / n; !(mean >= 0.97 && mean <= 1.02) {
		t.Errorf("healthy windows have a mean η of %g", mean)
	}
	if m := regexp.MustCompile(`(\d+) live records so far, (\d+) have`).FindStringSubmatch(out); m == nil || m[1] != m[2] {
		t.Errorf("records are missing: %v", m)
	}
}

// checkHistory looks for each past fault in the count of events, and for the fast
// samples of the latest in the running agent's store.
func checkHistory(t *testing.T, out string) {
	past, live, _ := strings.Cut(out, "The page is at http://127.0.0.1:")
	for _, want := range []string{" 12 alarm", " curtailed", " derated", " icing_blade", " 1 north_shift", " 12 stopped", " 1 yaw_misaligned"} {
		if !strings.Contains(past, want) {
			t.Errorf("the history lacks%s", want)
		}
	}
	if raised := regexp.MustCompile(`derated|icing_(blade|stop|over)|no_data|clock_|north_shift|anemometer_drift`).FindString(live); raised != "" || live == "" {
		t.Errorf("live data raised %q, or there is no page", raised)
	}

	cfg, err := config.Load(regexp.MustCompile(`configuration +(.*)`).FindStringSubmatch(past)[1], config.NeedSources)
	if err != nil {
		t.Fatal(err)
	}
	archive, err := agent.OpenArchive(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	trip, captured := time.Date(2026, 4, 10, 2, 34, 30, 0, time.UTC), false
	err = archive.Blocks(true, trip, trip, func(b store.Block) error {
		captured = captured || b.Label == "T05"
		return nil
	})
	if err != nil || !captured {
		t.Errorf("T05's trip at 02:34 was not captured: %v", err)
	}
}

func checkVerdict(t *testing.T, out string) {
	events := regexp.MustCompile(`(T0\d) +event underperforming (.*)`).FindAllStringSubmatch(out, -1)
	if len(events) != 1 || events[0][1] != "T06" || !strings.HasPrefix(events[0][2], "begin, looks like degradation, lost") {
		t.Errorf("want T06 named and no other, got %q; if it is only late, make hiddenLoss begin earlier", events)
	}
	verdicts := regexp.MustCompile(`(\S+) +farm .* 5 ok, T06 underperforming \(η (\S+) ± (\S+) %`).FindAllStringSubmatch(out, -1)
	if len(verdicts) == 0 {
		t.Fatal("no farm line names T06")
	}
	t.Logf("T06 is named from the window of %s on", verdicts[0][1])
	last := verdicts[len(verdicts)-1]
	eta, _ := strconv.ParseFloat(last[2], 64)
	u, _ := strconv.ParseFloat(last[3], 64)
	if want := 100 * (1 - 1/hiddenLoss.Size); math.Abs(eta-want) > 2*u {
		t.Errorf("η is %g ± %g %%, want %g", eta, u, want)
	}
}

func TestThePageMovesOnlyIfItsAddressWasNotAskedFor(t *testing.T) {
	taken, err := net.Listen("tcp", anyPort)
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	addr := taken.Addr().String()
	if status, _, errs := runToEnd(t, "demo", "--http", addr); status != exitFailed || !strings.Contains(errs, addr+" is in use") {
		t.Errorf("exit status %d, with %q", status, errs)
	}
	other, err := reservePage(addr, false)
	if err != nil {
		t.Fatal(err)
	}
	other.Close()
}

func TestTheDemoLeavesNothingBehind(t *testing.T) {
	const inHistory = "SIGINT in the history"
	interrupt := func(p *os.Process, _ io.Closer) error { return p.Signal(os.Interrupt) }
	for name, end := range map[string]func(*os.Process, io.Closer) error{
		"SIGINT":        interrupt,
		inHistory:       interrupt,
		"SIGTERM":       func(p *os.Process, _ io.Closer) error { return p.Signal(syscall.SIGTERM) },
		"a closed pipe": func(_ *os.Process, out io.Closer) error { return out.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), deadline)
			defer cancel()
			dir := t.TempDir()
			cmd, mark := exec.CommandContext(ctx, os.Args[0], "demo", "--speed", "1000", "--http", ":0"), "simulated history"
			if name != inHistory {
				cmd.Args, mark = append(cmd.Args, "--no-history"), "m/s"
			}
			cmd.Env = append(os.Environ(), "WINDEDGE_SIM_AS_COMMAND=1", "TMPDIR="+dir)
			out, err := cmd.StdoutPipe()
			if err == nil {
				err = cmd.Start()
			}
			if err != nil {
				t.Fatal(err)
			}
			readUntil(out, mark)
			if used, _ := os.ReadDir(dir); len(used) == 0 {
				t.Error("the demo keeps its files somewhere else")
			}
			if err := end(cmd.Process, out); err != nil {
				t.Error(err)
			}
			err = cmd.Wait()
			if left, _ := os.ReadDir(dir); err != nil || len(left) > 0 {
				t.Errorf("it ended with %v, and left %v", err, left)
			}
		})
	}
}
