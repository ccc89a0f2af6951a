package main

import (
	"context"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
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
	out := runUntil(t, "The tour is over", "demo", "--speed", "600")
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
	if len(lines) != 19*6 || len(got) != len(lines) {
		t.Errorf("%d summaries of %d windows, want one each from 06:00 to 09:00", len(lines), len(got))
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
	if eta := got["T06 08:10"].eta; eta < 0.8 || eta > 0.9 {
		t.Errorf("η is %g with a loss of 15 %%", eta)
	}

	faulty := map[string][2]string{ // the first window and the last
		"T02": {"06:20", "06:40"}, "T03": {"06:50", "07:10"}, "T04": {"06:10", "07:30"},
		"T05": {"07:30", "07:50"}, "T06": {"08:00", "08:20"},
	}
	for window, s := range got {
		turbine, start, _ := strings.Cut(window, " ")
		healthy := start < faulty[turbine][0] || start > faulty[turbine][1]
		if healthy && (len(s.flags) > 0 || s.eta < 0.94 || s.eta > 1.06) {
			t.Errorf("%s is healthy, and has η %g and flags %v", window, s.eta, s.flags)
		}
		if (start == "08:30" || start == "08:40") && !s.late {
			t.Errorf("%s came while the link was cut", window)
		}
	}
	if m := regexp.MustCompile(`(\d+) records so far, (\d+) have`).FindStringSubmatch(out); m == nil || m[1] != m[2] {
		t.Errorf("records are missing: %v", m)
	}
}

func TestTheDemoLeavesNothingBehind(t *testing.T) {
	for name, end := range map[string]func(*os.Process, io.Closer) error{
		"SIGINT":        func(p *os.Process, _ io.Closer) error { return p.Signal(os.Interrupt) },
		"SIGTERM":       func(p *os.Process, _ io.Closer) error { return p.Signal(syscall.SIGTERM) },
		"a closed pipe": func(_ *os.Process, out io.Closer) error { return out.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), deadline)
			defer cancel()
			dir := t.TempDir()
			cmd := exec.CommandContext(ctx, os.Args[0], "demo", "--speed", "1000")
			cmd.Env = append(os.Environ(), "WINDEDGE_SIM_AS_COMMAND=1", "TMPDIR="+dir)
			out, err := cmd.StdoutPipe()
			if err == nil {
				err = cmd.Start()
			}
			if err != nil {
				t.Fatal(err)
			}
			readUntil(out, "m/s")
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
