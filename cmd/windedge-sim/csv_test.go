package main

import (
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
