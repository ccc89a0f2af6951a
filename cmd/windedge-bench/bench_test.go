//go:build linux

package main

import (
	"strings"
	"testing"
	"time"
)

func TestTimingCountsMissedPolls(t *testing.T) {
	at := func(ms int) time.Time { return time.UnixMilli(int64(ms)) }
	for name, c := range map[string]struct {
		polls            []int // ms, in a span of 500 with an interval of 100
		made, due, worst int
	}{
		"all":               {[]int{1, 101, 201, 301, 401}, 5, 5, 0},
		"on another phase":  {[]int{99, 199, 299, 399, 499}, 5, 5, 0},
		"one is late":       {[]int{10, 170, 210, 310, 410}, 5, 5, 60},
		"one is left out":   {[]int{10, 110, 310, 410}, 4, 5, 100},
		"it starts late":    {[]int{260, 360, 460}, 3, 5, 0},
		"it stops too soon": {[]int{10, 110}, 2, 5, 0},
		"none":              {nil, 0, 5, 0},
	} {
		var polls []time.Time
		for _, ms := range c.polls {
			polls = append(polls, at(ms))
		}
		var got timing
		got.add(polls, at(0), at(500), 100*time.Millisecond)
		if worst := int(got.jitterAt(100).Milliseconds()); got.made != c.made || got.due != c.due || worst != c.worst {
			t.Errorf("%s: %d of %d, worst %d ms", name, got.made, got.due, worst)
		}
	}
}

func TestReportStatesMisses(t *testing.T) {
	chosen, err := chooseLoads("modbus10", "1, 10")
	if err != nil || chosen[1].tags != 2000 {
		t.Fatal(chosen, err)
	}
	var out strings.Builder
	r, all := report{out: &out}, timing{made: 600, due: 600}
	r.row(chosen[0], daemonName, measurement{span: time.Minute, cpu: 400 * time.Millisecond, rss: 18000, timing: all})
	r.row(chosen[0], bareName, measurement{span: time.Minute, cpu: 200 * time.Millisecond, rss: 6000, timing: all})
	r.row(chosen[0], telegrafName, measurement{span: time.Minute, cpu: time.Second, rss: 24000, timing: all})
	r.ratios(chosen[0])
	r.row(chosen[1], daemonName, measurement{span: time.Minute, cpu: 4400 * time.Millisecond, rss: 36000, timing: timing{made: 599, due: 600}})
	r.ratios(chosen[1])
	for _, want := range []string{
		"against the bare loop: CPU 2.00 × (MISSED 1.5), peak RSS 3.00 ×\n",
		"against Telegraf: CPU 0.40 × (within 0.5), peak RSS 0.75 × (MISSED 0.65)\n",
		"against scale 1: CPU 11.00 × (MISSED 10), peak RSS 2.00 × (within 10)\n",
		"MISSED: 599 of 600 polls",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%q is not in:\n%s", want, &out)
		}
	}
}
