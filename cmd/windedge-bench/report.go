//go:build linux

package main

import (
	"fmt"
	"io"
	"time"
)

const leastPolls = 99.9 // percent

// A report prints measurements as they are made, and then compares them.
type report struct {
	out  io.Writer
	rows map[rowKey]measurement
}

type rowKey struct {
	load    string
	scale   int
	subject string
}

const columns = "%-21s %7s %9s %8s %8s %8s %10s %8s %9s %9s\n"

func (r *report) begin(l load) {
	fmt.Fprintf(r.out, "\n%s\n", l)
	fmt.Fprintf(r.out, columns, "", "CPU s", "CPU s/min", "peak RSS", "anon", "polls", "samples", "of due", "jitter 99", "worst")
}

func (r *report) row(l load, subject string, m measurement) {
	if r.rows == nil {
		r.rows = map[rowKey]measurement{}
	}
	r.rows[rowKey{l.name, l.scale, subject}] = m
	mib := func(kib int) string { return fmt.Sprintf("%.1fMiB", float64(kib)/1024) }
	ms := func(d time.Duration) string { return fmt.Sprintf("%.2fms", 1000*d.Seconds()) }
	samples, share := "-", "-"
	if m.samplesDue > 0 {
		samples, share = fmt.Sprint(m.samples), fmt.Sprintf("%.2f%%", percent(m.samples, m.samplesDue))
	}
	fmt.Fprintf(r.out, columns, subject, fmt.Sprintf("%.3f", m.cpu.Seconds()), fmt.Sprintf("%.3f", m.cpuPerMinute()),
		mib(m.rss), mib(m.anon), fmt.Sprintf("%.2f%%", percent(m.timing.made, m.timing.due)), samples, share,
		ms(m.timing.jitterAt(99)), ms(m.timing.jitterAt(100)))
}

func percent(part, whole int) float64 { return 100 * float64(part) / float64(whole) }

// ratios prints what the daemon takes of what the others do, and of what it took at scale 1.
func (r *report) ratios(l load) {
	own := r.rows[rowKey{l.name, l.scale, daemonName}]
	compare := func(other rowKey, name string, cpuAim, rssAim float64) {
		if m, ok := r.rows[other]; ok {
			fmt.Fprintf(r.out, "  against %s: CPU %s, peak RSS %s\n", name,
				verdict(own.cpuPerMinute()/m.cpuPerMinute(), cpuAim), verdict(float64(own.rss)/float64(m.rss), rssAim))
		}
	}
	if l.scale > 1 {
		compare(rowKey{l.name, 1, daemonName}, "scale 1", float64(l.scale), float64(l.scale))
		l.cpuOfBare, l.cpuOfPeer, l.rssOfPeer = 0, 0, 0
	}
	compare(rowKey{l.name, l.scale, bareName}, "the bare loop", l.cpuOfBare, 0)
	compare(rowKey{l.name, l.scale, telegrafName}, telegrafName, l.cpuOfPeer, l.rssOfPeer)
	if percent(own.timing.made, own.timing.due) < leastPolls {
		fmt.Fprintf(r.out, "  MISSED: %d of %d polls is under %g %%\n", own.timing.made, own.timing.due, leastPolls)
	}
}

func verdict(ratio, aim float64) string {
	switch {
	case aim == 0:
		return fmt.Sprintf("%.2f ×", ratio)
	case ratio <= aim:
		return fmt.Sprintf("%.2f × (within %g)", ratio, aim)
	}
	return fmt.Sprintf("%.2f × (MISSED %g)", ratio, aim)
}
