//go:build linux

package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"windedge/compute/record"
)

var (
	crashKills = flag.Int("kills", 8, "how many times the crash test kills the daemon")
	crashSeed  = flag.Uint64("kill-seed", 1, "the crash test's seed")
)

// abuseLink cuts, stalls and flaps the link until stop is called.
func (s *crashSite) abuseLink(rng *rand.Rand) (stop func()) {
	done := make(chan struct{})
	var wg sync.WaitGroup
	hold := func(set func(), longest int) bool {
		set()
		select {
		case <-done:
			return false
		case <-time.After(time.Duration(1+rng.IntN(longest)) * time.Millisecond):
			return true
		}
	}
	wg.Go(func() {
		for fault := 0; hold(s.link.Restore, 2000); fault++ {
			switch fault % 3 {
			case 0:
				hold(s.link.Stall, 2000)
			case 1:
				hold(s.link.Cut, 2000)
			default:
				for range 20 {
					hold(s.link.Cut, 20)
					hold(s.link.Restore, 40)
				}
			}
		}
	})
	return func() { close(done); wg.Wait(); s.link.Restore() }
}

// settle ends a run cleanly, and checks that one stream has one summary for
// each window, which is that of the raw samples. It returns their tickets.
func (s *crashSite) settle(window time.Duration) (kept map[int64]bool) {
	s.t.Helper()
	s.awaitPolls(1)
	s.awaitWindow()
	s.end(syscall.SIGTERM)

	var out, errs bytes.Buffer
	if execute(s.t.Context(), []string{"export", "raw", "--format", "jsonl", "--config", s.config}, &out, &errs) != 0 {
		s.t.Fatal(&errs)
	}
	kept = map[int64]bool{}
	counts, sums := map[int64]int{}, map[int64]float64{}
	for line := range bytes.Lines(out.Bytes()) {
		var sample struct {
			Time    time.Time
			Signals struct{ Ticket int64 }
		}
		if s.must(json.Unmarshal(line, &sample)); sample.Signals.Ticket == 0 || kept[sample.Signals.Ticket] {
			s.t.Fatalf("a sample is empty, or is there twice: %s", line)
		}
		start := sample.Time.Truncate(window).Unix()
		kept[sample.Signals.Ticket] = true
		counts[start]++
		sums[start] += float64(sample.Signals.Ticket)
	}

	all, streams := s.arrived()
	if streams != 1 {
		s.t.Errorf("%d streams, want 1", streams)
	}
	var last time.Time
	for _, r := range all {
		if r.Summary == nil {
			continue
		}
		if !last.IsZero() && r.Start.Sub(last) != window {
			s.t.Errorf("after the window of %v comes that of %v", last, r.Start)
		}
		last = r.Start
		got, n := r.Signals["ticket"], counts[last.Unix()]
		if got.Count != n || n > 0 && math.Abs(*got.Mean*float64(n)/sums[last.Unix()]-1) > 1e-5 {
			s.t.Errorf("seq %d counts %d samples, but the recorder has %d, or their mean differs", r.Seq, got.Count, n)
		}
	}
	return kept
}

func TestKillsAndABadLinkLoseNoRecord(t *testing.T) {
	s, rng := newCrashSite(t, "1s"), rand.New(rand.NewPCG(*crashSeed, 0))
	stop := sync.OnceFunc(s.abuseLink(rand.New(rand.NewPCG(*crashSeed, 1))))
	defer stop()
	var killedAt []int64
	for i := range *crashKills {
		s.start()
		life := 60 * time.Millisecond // while it starts
		if i%4 != 0 {
			s.awaitPolls(1)
			life = 1500 * time.Millisecond
		}
		time.Sleep(time.Duration(rng.Int64N(int64(life))))
		s.end(syscall.SIGKILL)
		killedAt = append(killedAt, s.tickets.Load())
	}
	stop()
	s.start()
	kept := s.settle(time.Second)

	const interval = int(crashCheckpoint / crashPoll)
	var ticket int64
	var total, most, over int
	for _, last := range killedAt {
		lost := 0
		for ; ticket < last; ticket++ {
			if !kept[ticket+1] {
				lost++
			}
		}
		if total, most = total+lost, max(most, lost); lost > interval {
			over++
		}
	}
	all, _ := s.arrived()
	t.Logf("%d kills, %d records, %d repeated; of %d samples %d were lost, at most %d in one kill; %d kills lost more than the interval's %d",
		len(killedAt), len(all), s.repeats, ticket, total, most, over, interval)
	// A kill inside a commit also loses the samples taken since that began, and
	// on a busy disk that can be many.
	if over > len(killedAt)/3 || len(kept) == 0 {
		t.Error("kills lose more than a checkpoint interval")
	}
}

func TestBrokerDownAtStartThenAKillInsideAWindow(t *testing.T) {
	const window = 2 * time.Second
	s := newCrashSite(t, "2s")
	s.link.Cut()
	s.start()
	s.awaitPolls(int64(window / crashPoll))
	s.await("a window is half gone", func() bool { return time.Since(time.Now().Truncate(window))/(window/4) == 2 })
	s.end(syscall.SIGKILL)
	s.start()
	s.awaitPolls(5)
	if all, _ := s.arrived(); len(all) > 0 {
		t.Fatal("records came through a cut link")
	}
	s.link.Restore()
	if kept := s.settle(window); !kept[1] {
		t.Error("the first sample is lost")
	}
}

func TestSecondAgentExitsAndTheFirstRunsOn(t *testing.T) {
	s := newCrashSite(t, "1s")
	s.start()
	s.awaitPolls(1)
	second := s.command()
	if out, _ := second.CombinedOutput(); second.ProcessState.ExitCode() != 1 || !bytes.Contains(out, []byte("already running")) {
		t.Errorf("%v: %s", second.ProcessState, out)
	}
	s.settle(time.Second)
}

func TestTornFileIsSetAsideAndTheAgentRunsOn(t *testing.T) {
	s := newCrashSite(t, "1s")
	s.start()
	s.awaitWindow()
	s.end(syscall.SIGKILL)
	file, err := os.ReadFile(s.db)
	s.must(err)
	file = file[:len(file)-5000]
	s.must(os.WriteFile(s.db, file, 0o600))

	s.start()
	s.awaitPolls(1)
	s.awaitWindow()
	s.mu.Lock()
	defer s.mu.Unlock()
	resets := 0
	for _, r := range s.records {
		if r.Event != nil && r.Name == record.StoreReset && r.Seq == 1 {
			resets++
		}
	}
	if aside, err := os.ReadFile(s.db + ".damaged"); resets != 1 || !bytes.Equal(aside, file) {
		t.Errorf("%d resets; %d bytes are set aside, of %d: %v", resets, len(aside), len(file), err)
	}
}

func TestFailingDiskIsToldAndPublishingGoesOn(t *testing.T) {
	s := newCrashSite(t, "1s")
	s.start()
	s.awaitWindow()
	var old unix.Rlimit
	s.must(unix.Prlimit(s.daemon.Process.Pid, unix.RLIMIT_FSIZE, nil, &old))
	s.must(unix.Prlimit(s.daemon.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Max: old.Max}, nil))
	told := func() bool {
		return slices.ContainsFunc(s.status.Faults, func(f string) bool { return strings.HasPrefix(f, "store:") })
	}
	s.await("the status tells of it", told)
	s.awaitWindow()
	s.must(unix.Prlimit(s.daemon.Process.Pid, unix.RLIMIT_FSIZE, &old, nil))
	s.await("the status is clear again", func() bool { return !told() })
	s.end(syscall.SIGKILL)
	s.start()
	s.awaitWindow()

	all, streams := s.arrived()
	all = slices.DeleteFunc(all, func(r record.Record) bool { return r.Summary == nil })
	slices.SortFunc(all, func(a, b record.Record) int { return a.Start.Compare(b.Start) })
	for i, r := range all {
		if r.Start.Sub(all[0].Start) != time.Duration(i)*time.Second || streams != 2 {
			t.Fatalf("summary %d is of %v, and the first of %v; %d streams", i, r.Start, all[0].Start, streams)
		}
	}
}
