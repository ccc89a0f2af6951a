package sparkplug

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

var tenThirty = time.Date(2026, 1, 5, 10, 30, 0, 0, time.UTC)

func newTestNode(now *time.Time) *Node {
	n := NewNode("demo", "box", "1.2.3", func() time.Time { return *now })
	n.Will()
	return n
}

// show renders messages as their verb, sequence number and metrics, with a star
// on historical ones.
func show(messages ...Message) string {
	var lines []string
	for _, m := range messages {
		head, metrics := strings.Split(m.Topic, "/")[2], ""
		eachField(m.Payload, func(field protowire.Number, v uint64, b []byte) {
			switch field {
			case 2:
				metrics += " " + showMetric(b)
			case 3:
				head += fmt.Sprint(" #", v)
			}
		})
		lines = append(lines, head+metrics)
	}
	return strings.Join(lines, "\n")
}

func showMetric(m []byte) (text string) {
	eachField(m, func(field protowire.Number, v uint64, b []byte) {
		switch field {
		case 1:
			text = string(b)
		case 5:
			text += "*"
		case 7:
			text += "=null"
		case 11, 14:
			text += fmt.Sprint("=", v)
		case 15:
			text += "=" + string(b)
		}
	})
	if !strings.Contains(text, "=") { // a double, which is last
		text += fmt.Sprint("=", math.Float64frombits(binary.LittleEndian.Uint64(m[len(m)-8:])))
	}
	return text
}

func want(t *testing.T, messages []Message, lines ...string) {
	t.Helper()
	if got, want := show(messages...), strings.Join(lines, "\n"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestNewMetricBringsABirthAndAMissingOneIsNull(t *testing.T) {
	n := newTestNode(&tenThirty)
	want(t, n.Births(), "NBIRTH #0 bdSeq=0 Node Control/Rebirth=0 Properties/Version=1.2.3 status=null")
	want(t, n.Record("T01", []byte(`{"kind":"k","asset":"T01","seq":1,"a":{"x/y":1.5},"none":null}`), Live),
		"DBIRTH #1 k/seq=1 k/a/x%2Fy=1.5", "DDATA #2 k/seq=1 k/a/x%2Fy=1.5")
	want(t, n.Record("T01", []byte(`{"kind":"k","seq":2}`), Live), "DDATA #3 k/seq=2 k/a/x%2Fy=null")
	want(t, n.Record("T01", []byte(`{"kind":"k","seq":3,"flags":["f"],"on":true}`), Backlog),
		`DBIRTH #4 k/seq=3 k/a/x%2Fy=null k/flags=["f"] k/on=1`, `DDATA #5 k/seq*=3 k/a/x%2Fy*=null k/flags*=["f"] k/on*=1`)
	want(t, n.Record("T01", []byte(`{"kind":"k","seq":1,"on":"text"}`), Repeat),
		`DBIRTH #6 k/seq=3 k/a/x%2Fy=null k/flags=["f"] k/on=null`, `DDATA #7 k/seq*=1 k/a/x%2Fy*=null k/flags*=null k/on*=text`)
}

func TestBirthHasNoStaleValueAndKeepsEvents(t *testing.T) {
	now := tenThirty
	n := newTestNode(&now)
	n.Record("T01", []byte(`{"kind":"summary","start":"2026-01-05T10:20:00Z","seconds":600}`), Live)
	n.Record("T01", []byte(`{"kind":"event","name":"stopped","state":"begin","start":"2026-01-05T10:21:00Z"}`), Live)
	const event = "DBIRTH #1 event/stopped/start=1767608460000 event/stopped/state=begin "
	now = now.Add(20 * time.Minute)
	want(t, n.Births()[1:], event+"summary/start=1767608400000 summary/seconds=600")
	now = now.Add(time.Second)
	want(t, n.Births()[1:], event+"summary/start=null summary/seconds=null")
}

func TestSequenceNumbersWrapAfter255(t *testing.T) {
	n := newTestNode(&tenThirty)
	n.Births()
	for range 254 {
		n.Status(nil)
		n.Will()
	}
	want(t, []Message{n.Status([]byte("a")), n.Status([]byte("b"))}, "NDATA #255 status=a", "NDATA #0 status=b")
	want(t, []Message{n.Will(), n.Death(), n.Will()}, "NDEATH bdSeq=255", "NDEATH bdSeq=255", "NDEATH bdSeq=0")
}

func TestMetricsOfADeviceAreBounded(t *testing.T) {
	n := newTestNode(&tenThirty)
	for i := range 100 {
		var codes []string
		for j := range 100 {
			codes = append(codes, fmt.Sprintf(`"%d":1`, 100*i+j))
		}
		n.Record("T01", []byte(`{"kind":"summary",`+strings.Join(codes, ",")+`}`), Live)
	}
	if got := n.devices["T01"].size(); got > 4200 {
		t.Errorf("%d metrics are remembered", got)
	}
}

// rebirthRequest is what npm's sparkplug-payload encodes.
var rebirthRequest, _ = hex.DecodeString("08a3a0abd8a834121a0a144e6f646520436f6e74726f6c2f52656269727468200b7001")

func TestAsksRebirth(t *testing.T) {
	if !AsksRebirth(rebirthRequest) {
		t.Error("a request was not recognised")
	}
	last := len(rebirthRequest) - 1
	for name, payload := range map[string][]byte{
		"empty":          nil,
		"false":          append(slices.Clone(rebirthRequest[:last]), 0),
		"cut short":      rebirthRequest[:last],
		"another metric": []byte(strings.Replace(string(rebirthRequest), "Rebirth", "Restart", 1)),
	} {
		if AsksRebirth(payload) {
			t.Errorf("%s was taken for a request", name)
		}
	}
}

func FuzzAsksRebirth(f *testing.F) {
	f.Add(rebirthRequest)
	f.Fuzz(func(t *testing.T, payload []byte) {
		if AsksRebirth(payload) && !strings.Contains(string(payload), "Node Control/Rebirth") {
			t.Fatal("taken for a request without the metric's name")
		}
	})
}

func FuzzRecord(f *testing.F) {
	f.Add([]byte(`{"kind":"event","name":"a","seq":1,"start":"2026-01-05T10:20:00Z","seconds":1e999,"a":{"b":[1]}}`))
	f.Add([]byte(`null`))
	f.Fuzz(func(t *testing.T, data []byte) {
		n := newTestNode(&tenThirty)
		for _, m := range n.Record("T01", data, Live) {
			if !eachField(m.Payload, func(protowire.Number, uint64, []byte) {}) {
				t.Fatal("the payload is not well formed")
			}
		}
		if again := n.Record("T01", data, Live); len(again) != 1 {
			t.Fatalf("the same record brought another birth:\n%s", show(again...))
		}
	})
}
