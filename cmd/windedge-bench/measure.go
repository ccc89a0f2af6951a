//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	startLimit  = 5 * time.Minute
	sampleEvery = 50 * time.Millisecond
)

// A measurement is one program on one load.
type measurement struct {
	span, cpu  time.Duration
	rss, anon  int // peaks since it started, in KiB
	timing     timing
	samples    int // that reached the broker in summaries
	samplesDue int // 0 if it publishes none
}

func (m measurement) cpuPerMinute() float64 { return m.cpu.Seconds() / m.span.Minutes() }

// measure runs a subject against servers and a broker of its own.
func (b bench) measure(ctx context.Context, l load, s subject, dir string) (m measurement, err error) {
	p, err := newPlant(l)
	if err != nil {
		return m, err
	}
	defer p.close()
	in, err := newInbox()
	if err != nil {
		return m, err
	}
	defer in.close()
	command, err := s.prepare(p, in.broker.URL(), dir)
	if err != nil {
		return m, err
	}
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		return m, err
	}
	defer log.Close()
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		return m, err
	}
	m, err = b.watch(&process{ctx: ctx, pid: cmd.Process.Pid}, p, in, s)
	cmd.Process.Signal(syscall.SIGTERM)
	defer time.AfterFunc(30*time.Second, func() { cmd.Process.Kill() }).Stop()
	cmd.Wait()
	if err != nil && ctx.Err() == nil {
		text, _ := os.ReadFile(log.Name())
		err = fmt.Errorf("%w; its log ends:\n%s", err, text[max(len(text)-2000, 0):])
	}
	return m, err
}

func (b bench) watch(proc *process, p *plant, in *inbox, s subject) (m measurement, err error) {
	started := time.Now()
	for slices.ContainsFunc(p.devices, func(d *device) bool { return len(d.polls.between(started, time.Now())) < 2 }) {
		if time.Since(started) > startLimit {
			return m, errors.New("it does not poll every device")
		}
		if err := proc.watchUntil(time.Now().Add(sampleEvery)); err != nil {
			return m, err
		}
	}
	// The span starts in the middle of the first whole window, and is a whole
	// number of windows, so each summary that comes within it should be full.
	window := b.window()
	from := time.Now().Truncate(window).Add(window + window/2)
	windows := int(b.duration / window)
	to := from.Add(time.Duration(windows) * window)
	if err := proc.watchUntil(from); err != nil {
		return m, err
	}
	before := proc.cpu
	if err := proc.watchUntil(to); err != nil {
		return m, err
	}
	m = measurement{span: to.Sub(from), cpu: proc.cpu - before, rss: proc.rss, anon: proc.anon}
	if s.samples != nil {
		m.samples, m.samplesDue = in.samples(s, from, to), p.load.devices*p.load.tags*int(m.span/p.load.interval)
		if m.samples == 0 {
			return m, errors.New("no sample reached the broker")
		}
	}
	for _, d := range p.devices {
		m.timing.add(d.polls.between(from, to), from, to, p.load.interval)
	}
	return m, nil
}

// A process is what the kernel has told of one so far.
type process struct {
	ctx       context.Context
	pid       int
	cpu       time.Duration // user and system, of all threads
	rss, anon int           // peaks, in KiB
}

func (p *process) watchUntil(end time.Time) error {
	for time.Now().Before(end) {
		select {
		case <-p.ctx.Done():
			return errors.New("interrupted")
		case <-time.After(min(sampleEvery, time.Until(end))):
		}
		if err := p.look(); err != nil {
			return err
		}
	}
	return nil
}

func (p *process) look() error {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.pid))
	if err != nil {
		return err
	}
	for key, peak := range map[string]*int{"VmHWM:": &p.rss, "RssAnon:": &p.anon} {
		var kib int
		_, rest, _ := strings.Cut(string(status), key)
		if _, err := fmt.Sscan(rest, &kib); err != nil {
			return errors.New("it has ended")
		}
		*peak = max(*peak, kib)
	}
	// This is the id that clock_getcpuclockid(3) gives. /proc counts only in ticks of 10 ms.
	var used unix.Timespec
	err = unix.ClockGettime(int32(^p.pid<<3|2), &used)
	p.cpu = time.Duration(used.Nano())
	return err
}
