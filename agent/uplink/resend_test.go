package uplink

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"windedge/compute/record"
)

func resendRequest(from, to uint64) []byte {
	return fmt.Appendf(nil, `{"stream":%q,"from":%d,"to":%d}`, testStream, from, to)
}

// startDrained starts an uplink whose n records were delivered before, and waits
// until it listens.
func startDrained(t *testing.T, b *scripted, o Options, n int) *rig {
	r := newRig(t, o)
	r.add(n, "T01", 0)
	r.cursor = uint64(n)
	r.start()
	eventually(t, "it is online", func() bool { return strings.Contains(b.lastStatus(), "true") })
	return r
}

func TestResendServesOnlyValidRequestsThatAreNotRetained(t *testing.T) {
	t.Parallel()
	b := newScripted(t, nil)
	b.retained[resendTopic] = resendRequest(1, 2)
	o := testOptions(b.url())
	o.ResendRate = 1000
	r := startDrained(t, b, o, 200)
	for _, payload := range [][]byte{
		[]byte("all of it"), resendRequest(9, 8), append(resendRequest(3, 4), bytes.Repeat([]byte(" "), 1<<20)...),
		[]byte(`{"stream":"another","from":1,"to":5}`),
		resendRequest(50, 1<<64-1), resendRequest(7, 7),
	} {
		b.publish(resendTopic, payload)
	}
	eventually(t, "152 are resent", func() bool { return r.Health().Resent == 152 })
	wantSeqs(t, b.seqs(), append(span(50, 200), 7))
	if r.sent() != 200 || len(b.connections()) != 1 {
		t.Errorf("the cursor is at %d after %d connections, want 200 after 1", r.sent(), len(b.connections()))
	}
}

func TestResendIsPacedAndYieldsToLiveRecords(t *testing.T) {
	t.Parallel()
	b := newScripted(t, nil)
	o := testOptions(b.url())
	o.ResendRate = 10
	r := startDrained(t, b, o, 5000)
	began := time.Now()
	b.publish(resendTopic, resendRequest(1, 5000))
	eventually(t, "the resend is under way", func() bool { return r.Health().Resent >= 5 })
	r.add(100, "T01", 0)
	r.waitSent(5100)
	if n, most := r.Health().Resent, 2+10*time.Since(began).Seconds(); float64(n) > most {
		t.Errorf("%d were resent, and the rate allows %.0f", n, most)
	}
}

func TestResendGoesOnPastARejectedRecord(t *testing.T) {
	t.Parallel()
	b := newScripted(t, when(hangUp, large))
	r := newRig(t, testOptions(b.url()))
	r.add(2, "T01", 0)
	r.add(1, "T01", 2000)
	r.add(2, "T01", 0)
	r.cursor = 5
	r.start()
	eventually(t, "it is online", func() bool { return b.lastStatus() != "" })
	b.publish(resendTopic, resendRequest(1, 5))
	eventually(t, "four are resent", func() bool { return r.Health().Resent == 4 })
	wantSeqs(t, b.firsts(), []uint64{1, 2, 4, 5})
}

func TestHugeRetainedRequestDoesNotStopRecords(t *testing.T) {
	t.Parallel()
	b := newScripted(t, nil)
	b.retained[resendTopic] = make([]byte, 5<<20)
	r := newRig(t, testOptions(b.url()))
	r.add(5, "T01", 0)
	r.start()
	r.waitSent(5)
	wantSeqs(t, b.firsts(), span(1, 5))
}

func TestWaitingRequestsAreBounded(t *testing.T) {
	s := newSession(newRig(t, DefaultOptions()).Uplink, nil, nil)
	for seq := range uint64(1000) {
		s.request(request{Range: record.Range{Stream: testStream, From: seq/2 + 1, To: seq/2 + 1}})
	}
	if got := s.resends.ranges; len(got) != 64 || got[63].From != 64 {
		t.Errorf("waiting: %v, want records 1 to 64 once each", got)
	}
}

var badRequests = []string{
	``, `null`, `[]`, `{}`, `{"stream":"a"}`, `{"from":1,"to":2}`, `{"stream":"a","from":3,"to":2}`,
	`{"stream":"a","from":-1,"to":2}`, `{"stream":"a","from":1.5,"to":2}`, `{"stream":"a","from":"1","to":2}`,
	`{"stream":"a","from":1,"to":18446744073709551616}`, `{"stream":"a","from":1,"to":2}x`,
}

func TestParseRequest(t *testing.T) {
	got, err := parseRequest([]byte(`{"to":9, "stream":"ab", "by":"hub"}`))
	if want := (record.Range{Stream: "ab", From: 1, To: 9}); got != want || err != nil {
		t.Errorf("got %v, %v, want %v", got, err, want)
	}
	for _, payload := range badRequests {
		if _, err := parseRequest([]byte(payload)); err == nil {
			t.Errorf("%s was accepted", payload)
		}
	}
}

func FuzzParseRequest(f *testing.F) {
	for _, payload := range append(slices.Clone(badRequests), string(resendRequest(1, 9))) {
		f.Add([]byte(payload))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		r, err := parseRequest(payload)
		if err != nil {
			return
		}
		if r.From == 0 || r.From > r.To || r.Stream == "" || len(payload) > 1024 {
			t.Fatalf("accepted %+v", r)
		}
		text, _ := json.Marshal(r)
		if again, err := parseRequest(text); err != nil || again != r {
			t.Fatalf("%+v was read again as %+v, %v", r, again, err)
		}
	})
}
