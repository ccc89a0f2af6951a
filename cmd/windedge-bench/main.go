//go:build linux

// Command windedge-bench measures the daemon's CPU time and memory, beside a bare
// loop and Telegraf on the same load. It holds the servers and the broker, and
// runs each of the others as a process. docs/performance.md has the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"
)

// A bench is one run's settings.
type bench struct {
	programs string // the folder that holds windedge and bare
	peer     string // Telegraf; "" for none
	duration time.Duration
	full     bool
	history  int // days
}

func main() {
	var b bench
	flag.StringVar(&b.peer, "peer", "", "the `path` of a Telegraf binary")
	flag.DurationVar(&b.duration, "duration", 20*time.Second, "how long to measure each program on each load")
	flag.BoolVar(&b.full, "full", true, "at scale 1, also measure the daemon with a full store")
	flag.IntVar(&b.history, "history", 0, "at scale 1, also measure the daemon after so many simulated `days`")
	names := flag.String("loads", strings.Join(loadNames(), ","), "the `loads` to run")
	scales := flag.String("scales", "1,10", "the `factors` by which to multiply each load")
	flag.Parse()

	chosen, err := chooseLoads(*names, *scales)
	if err = errors.Join(err, b.check()); err != nil {
		fmt.Fprintln(os.Stderr, "windedge-bench:", err)
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	if err := b.run(ctx, chosen, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "windedge-bench:", err)
		os.Exit(1)
	}
}

func (b *bench) check() error {
	if b.duration < 2*time.Second {
		return errors.New("the duration must be at least 2s")
	}
	self, err := os.Executable()
	b.programs = filepath.Dir(self)
	if err == nil && b.peer != "" {
		b.peer, err = exec.LookPath(b.peer)
	}
	return err
}

// window is short enough for a whole one to end while a program is measured.
func (b bench) window() time.Duration {
	for _, seconds := range []time.Duration{60, 30, 10, 5, 2} {
		if 2*seconds*time.Second <= b.duration {
			return seconds * time.Second
		}
	}
	return time.Second
}

func (b bench) run(ctx context.Context, loads []load, out io.Writer) error {
	average, _ := os.ReadFile("/proc/loadavg")
	busy, _, _ := strings.Cut(string(average), " ")
	fmt.Fprintf(out, "%s/%s, %d cores, load average %s. Each row is %v, with windows of %v.\n",
		runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), busy, b.duration, b.window())
	r := report{out: out}
	for _, l := range loads {
		if err := b.runLoad(ctx, l, &r); err != nil {
			return fmt.Errorf("%s: %w", l, err)
		}
	}
	return nil
}

func (b bench) runLoad(ctx context.Context, l load, r *report) error {
	dir, err := os.MkdirTemp("", "windedge-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	subjects := []subject{b.daemon(daemonName), b.bare()}
	if b.peer != "" {
		subjects = append(subjects, b.telegraf())
	}
	if b.full && l.scale == 1 {
		subjects = append(subjects, b.daemon(fullName))
	}
	if b.history > 0 && l.scale == 1 {
		subjects = append(subjects, b.aged(ctx))
	}
	r.begin(l)
	for _, s := range subjects {
		switch s.name {
		case fullName:
			err = fillStore(ctx, filepath.Join(dir, storeFolder))
		case agedName:
			err = os.RemoveAll(filepath.Join(dir, storeFolder))
		}
		if err != nil {
			return fmt.Errorf("prepare the store: %w", err)
		}
		m, err := b.measure(ctx, l, s, dir)
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		r.row(l, s.name, m)
	}
	r.ratios(l)
	return nil
}
