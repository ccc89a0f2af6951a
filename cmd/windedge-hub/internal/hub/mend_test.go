package hub

import (
	"slices"
	"testing"

	"windedge/cmd/windedge-hub/internal/database"
	"windedge/cmd/windedge-hub/internal/message"
	"windedge/compute/record"
)

func TestMarkers(t *testing.T) {
	gap, newest := record.Range{Stream: "old", From: 3, To: 4}, record.Range{Stream: "new", From: 9, To: 9}
	round := database.Round{Stream: "old", Requests: []record.Range{gap}, Newest: newest}
	ms := markers{}
	if got := ms.mark(round); !slices.Equal(got, []record.Range{gap}) {
		t.Errorf("the first round asks for %v", got)
	}
	round.Earlier = 1
	if got := ms.mark(round); !slices.Equal(got, []record.Range{gap, newest}) {
		t.Errorf("the second round asks for %v", got)
	}
	arrival := func(seq int64) message.Message {
		return message.Message{Record: &message.Record{Stream: "new", Seq: seq}}
	}
	for i, step := range []struct {
		message.Message
		ends []string
	}{
		{arrival(9), nil}, // the broker has not yet passed the request on
		{message.Message{Request: &gap}, nil},
		{arrival(9), nil},
		{message.Message{Request: &newest}, nil},
		{arrival(10), nil},
		{arrival(9), []string{"old"}},
		{arrival(9), nil},
	} {
		if got := ms.hear(step.Message); !slices.Equal(got, step.ends) {
			t.Errorf("step %d ends %q, want %q", i, got, step.ends)
		}
	}
}
