package collect

import (
	"context"
	"time"
)

// After a second failure in a row the poller pauses, twice as long each time.
// The longest pause grows with what a failure costs, so that a dead unit whose
// every read times out takes little of a bus that it shares.
const (
	firstPause      = 250 * time.Millisecond
	longestCheap    = 5 * time.Second
	longestPause    = 30 * time.Second
	pausePerFailure = 30 // times the duration of the failed read
)

// A Poller reads one source at a fixed rate.
type Poller struct {
	Source   Source
	Interval time.Duration
	Scales   []Scale // one a tag
	Clock    Clock

	// Deliver gets the outcome of each poll: the scaled sample, or the error.
	// skipped counts the polls since the last call that were not made, because
	// a read overran or the poller was backing off. The sample is valid only
	// during the call.
	Deliver func(s *Sample, skipped int, err error)
}

// Run polls until ctx is done, then closes the source. Polls fall on multiples
// of the interval, counted on the monotonic clock from the first, so lateness
// never accumulates and a step of the wall clock changes nothing.
func (p *Poller) Run(ctx context.Context) {
	defer p.Source.Close()
	sample := NewSample(len(p.Scales))
	timer := time.NewTimer(0)
	defer timer.Stop()

	now := p.Clock.Now()
	due := p.Clock.Elapsed() + now.Truncate(p.Interval).Add(p.Interval).Sub(now)
	var failures, skipped int
	for {
		timer.Reset(p.Clock.Real(due - p.Clock.Elapsed()))
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		}
		began := p.Clock.Elapsed()
		err := p.Source.Read(ctx, sample)
		if ctx.Err() != nil {
			return
		}
		ended := p.Clock.Elapsed()
		// A poll that is late by less than half an interval is still made.
		earliest := ended - p.Interval/2
		if err != nil {
			failures++
			earliest = ended + pause(failures, ended-began)
		} else {
			failures = 0
			for i, scale := range p.Scales {
				sample.Values[i] = scale.Apply(sample.Values[i])
			}
		}
		p.Deliver(sample, skipped, err)

		due += p.Interval
		skipped = 0
		if due < earliest {
			n := (earliest - due + p.Interval - 1) / p.Interval
			due += n * p.Interval
			skipped = int(n)
		}
	}
}

// pause is the wait after the given number of failures in a row, the last of
// which took cost.
func pause(failures int, cost time.Duration) time.Duration {
	if failures < 2 {
		return 0
	}
	longest := min(max(longestCheap, pausePerFailure*cost), longestPause)
	return min(firstPause<<min(failures-2, 10), longest)
}
