package agent

import (
	"errors"
	"time"
)

// maxReasons is how many times one fault is logged as its reason changes, as from
// a refused connection to a refused certificate.
const maxReasons = 3

// settlePolls is how many good polls it takes for a fault to be over, so that a
// link that flaps fills neither the log nor the uplink.
func settlePolls(interval time.Duration) int {
	return int(min(max(time.Minute/interval, 2), 20))
}

// A fault is the state of a source or of one tag.
type fault struct {
	now  error // of the latest poll
	last error // the latest that there has been

	reason  string // the one last logged
	reasons int    // logged since the fault began; 0 when there is none
	good    int    // polls since last
	mended  bool   // there has been a good poll since the fault began
}

// news is what a poll adds to what is known of a fault.
type news int

const (
	noNews   news = iota
	failing       // it has begun, or has another reason
	mending       // the first good poll
	restored      // it is over
)

// note takes the outcome of a poll.
func (f *fault) note(err error, settle int) news {
	f.now = err
	switch {
	case err != nil:
		repeated := f.reasons > 0 && errors.Is(err, f.last) // spares wording it
		f.last, f.good = err, 0
		if repeated || f.reasons == maxReasons || f.reasons > 0 && err.Error() == f.reason {
			return noNews
		}
		f.reason = err.Error()
		f.reasons++
		return failing
	case f.reasons == 0:
		return noNews
	}
	if f.good++; f.good >= settle {
		*f = fault{last: f.last}
		return restored
	}
	if !f.mended {
		f.mended = true
		return mending
	}
	return noNews
}
