package main

import (
	"strconv"
	"strings"
	"testing"
)

func TestTheFileHasARowForEachTurbineAndInterval(t *testing.T) {
	args := []string{"csv", "--turbines", "2", "--span", "2s", "--interval", "500ms", "--start", "2026-01-05T11:20:00+01:00"}
	status, out, errs := runToEnd(t, args...)
	rows := strings.Split(strings.TrimSpace(out), "\n")
	if status != 0 || len(rows) != 9 {
		t.Fatalf("exit status %d, with %q and:\n%s", status, errs, out)
	}
	for i, want := range map[int]string{
		0: "time,asset,wind_speed,power,rotor_speed,",
		1: "2026-01-05T10:20:00Z,T01,",
		8: "2026-01-05T10:20:01.5Z,T02,",
	} {
		if !strings.HasPrefix(rows[i], want) || strings.Count(rows[i], ",") != 15 {
			t.Errorf("row %d is %s, want %s and 16 columns", i, rows[i], want)
		}
	}
	if _, again, _ := runToEnd(t, args...); again != out {
		t.Error("one seed gave two files")
	}
	if _, other, _ := runToEnd(t, append(args, "--seed", "2")...); other == out {
		t.Error("two seeds gave one file")
	}
}

func TestWakesTakeWindFromAQuickFile(t *testing.T) {
	wind := func(flags string) (sum float64) {
		status, out, errs := runToEnd(t, strings.Fields("csv --quick --interval 1m --span 14d --turbines 2 --wind 8"+flags)...)
		if status != 0 {
			t.Fatal(errs)
		}
		for row := range strings.Lines(out) {
			v, _ := strconv.ParseFloat(strings.Split(row, ",")[2], 64)
			sum += v
		}
		return sum
	}
	// One of two turbines loses at most a quarter, and only in some directions.
	if left := wind(" --wakes") / wind(""); !(left > 0.875 && left < 0.999) {
		t.Errorf("wakes leave %g of the wind", left)
	}
}
