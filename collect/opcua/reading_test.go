package opcua

import (
	"errors"
	"strings"
	"testing"

	"windedge/collect"
	"windedge/collect/opcua/internal/channel"
)

// readHeader starts a good ReadResponse: its type, time, handle and status, and
// empty diagnostics, strings and additional header.
const readHeader = "\x01\x00\x7a\x02" + "timetime" + "hand" + "\x00\x00\x00\x00" + "\x00" + "\xff\xff\xff\xff" + "\x00\x00\x00"

// twoResults are a Float 7.5 with every optional field, and an array of Int16.
const twoResults = "\x02\x00\x00\x00" +
	"\x3f" + "\x0a\x00\x00\xf0\x40" + "\x00\x00\x96\x00" + "sourcets" + "ps" + "serverts" + "ps" +
	"\x01" + "\xc4\x02\x00\x00\x00\x01\x00\xfe\xff" + "\x01\x00\x00\x00\x02\x00\x00\x00"

func twoItems() []*item {
	return []*item{newItem(0, Tag{Node: "i=1"}), newItem(1, Tag{Node: "i=2", Index: new(1)})}
}

func TestResultsAreDecodedFromLiteralBytes(t *testing.T) {
	withStrings := readHeader[:20] + "\x01\x07\x00\x00\x00" + "\x01\x00\x00\x00\x02\x00\x00\x00hi" + "\x00\x00\x00"
	for _, header := range []string{readHeader, withStrings} {
		s := collect.NewSample(2)
		if err := deliverResults([]byte(header+twoResults), twoItems(), s); err != nil || s.Values[0] != 7.5 || s.Values[1] != -2 {
			t.Errorf("got %v and %v, want [7.5 -2]", s.Values, err)
		}
	}
}

func TestAMalformedReplyIsAnError(t *testing.T) {
	whole := readHeader + twoResults
	replies := []string{
		readHeader + "\x01\x00\x00\x00" + "\x00",                                               // too few results
		readHeader + "\x02\x00\x00\x00" + "\x01\x8b\xff\xff\xff\x7f\x00",                       // an array of two billion
		readHeader + "\x02\x00\x00\x00" + "\x01\x3e\x00",                                       // no such type
		readHeader + "\x02\x00\x00\x00" + "\x01" + strings.Repeat("\x18", 10_000) + "\x00\x00", // variants in variants
		"\x01\x00\x12\x02" + whole[4:],                                                         // another service's
	}
	for n := range len(whole) {
		replies = append(replies, whole[:n])
	}
	for _, reply := range replies {
		if err := deliverResults([]byte(reply), twoItems(), collect.NewSample(2)); !errors.Is(err, channel.ErrMalformed) {
			t.Errorf("%.60q: got %v", reply, err)
		}
	}
}

func FuzzReplies(f *testing.F) {
	f.Add([]byte(twoResults))
	f.Add([]byte("\x01\x00\x00\x00timetime\x01\x00\x00\x00\x01\x00\x2b\x03\x01\x0b\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x01\x01\x01"))
	f.Fuzz(func(t *testing.T, body []byte) {
		s := collect.NewSample(2)
		err := deliverResults(append([]byte(readHeader), body...), twoItems(), s)
		for i, v := range s.Values {
			if err == nil && (v-v == 0) != (s.Faults[i] == nil) {
				t.Errorf("value %v with fault %v", v, s.Faults[i])
			}
		}
		d := decoder{rest: body}
		sub := newSubscription(1, twoItems(), longEnough)
		if sub.receive(&d); d.err != nil && sub.sample(s) == nil {
			t.Error("a subscription goes on after a malformed notification")
		}
	})
}
