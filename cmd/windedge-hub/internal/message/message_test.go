package message

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"windedge/compute/record"
)

const (
	summaryTopic = "windedge/north/T01/summary"
	summary      = `{"schema":1,"kind":"summary","site":"north","agent":"box","stream":"ab","seq":7,"asset":"T01","start":"2026-01-05T10:20:00Z","x":0}`
)

func with(old, new string) string { return strings.Replace(summary, old, new, 1) }
func withX(value string) string   { return with(`"x":0`, `"x":`+value) }

var readCases = []struct{ name, topic, payload, reason string }{
	{"plain", summaryTopic, summary, ""},
	{"unknown kind", "windedge/north/T01/spectrum", with("summary", "spectrum"), ""},
	{"later schema", summaryTopic, with(`"schema":1`, `"schema":2`), ""},
	{"key in another case", summaryTopic, withX(`0,"SEQ":"x"`), ""},
	{"escaped name", "windedge/north/T%200%2F1/summary", with("T01", "T 0/1"), ""},
	{"largest double", summaryTopic, withX("-1.7976931348623157e+308"), ""},
	{"smallest double", summaryTopic, withX("5e-324"), ""},
	{"long whole number", summaryTopic, withX(strings.Repeat("9", 308)), ""},
	{"text like a NUL or a number", summaryTopic, withX(`"\\u0000 \" 1e999 [[["`), ""},
	{"largest seq", summaryTopic, with(":7", ":9223372036854775806"), ""},

	{"empty", summaryTopic, "", BadJSON},
	{"cut off", summaryTopic, summary[:40], BadJSON},
	{"null", summaryTopic, "null", BadJSON},
	{"list", summaryTopic, "[1]", BadJSON},
	{"NaN", summaryTopic, withX("NaN"), BadJSON},
	{"Latin-1", summaryTopic, withX("\"\xb0C\""), BadJSON},
	{"raw NUL", summaryTopic, withX("\"\x00\""), BadJSON},
	{"NUL", summaryTopic, withX(`"a\u0000"`), BadValue},
	{"NUL in a key", summaryTopic, withX(`{"\u0000":1}`), BadValue},
	{"overflow", summaryTopic, withX("[1e309]"), BadValue},
	{"underflow", summaryTopic, withX("1e-400"), BadValue},
	{"wild exponent", summaryTopic, withX("0e999999"), BadValue},
	{"many digits", summaryTopic, withX(strings.Repeat("9", 310)), BadValue},
	{"deep", summaryTopic, withX(strings.Repeat("[", 100) + strings.Repeat("]", 100)), BadValue},
	{"oversize", summaryTopic, withX(`"` + strings.Repeat("a", MaxPayload) + `"`), Oversize},
	{"seq 0", summaryTopic, with(":7", ":0"), BadField},
	{"seq negative", summaryTopic, with(":7", ":-1"), BadField},
	{"seq fraction", summaryTopic, with(":7", ":7.5"), BadField},
	{"seq text", summaryTopic, with(":7", `:"7"`), BadField},
	{"seq at bigint's end", summaryTopic, with(":7", ":9223372036854775807"), BadField},
	{"seq beyond bigint", summaryTopic, with(":7", ":18446744073709551615"), BadField},
	{"no seq", summaryTopic, with(`"seq":7,`, ""), BadField},
	{"empty stream", summaryTopic, with(`"ab"`, `""`), BadField},
	{"long stream", summaryTopic, with("ab", strings.Repeat("a", 65)), BadField},
	{"no zone", summaryTopic, with(":00Z", ":00"), BadField},
	{"other site", "windedge/south/T01/summary", summary, Mismatch},
	{"other asset", "windedge/north/T02/summary", summary, Mismatch},
	{"other kind", "windedge/north/T01/event", summary, Mismatch},
	{"short topic", "windedge/north/summary", summary, BadTopic},
	{"long topic", summaryTopic + "/x", summary, BadTopic},
	{"empty level", "windedge//T01/summary", summary, BadTopic},
	{"NUL in a level", "windedge/north/%00/summary", summary, BadTopic},
	{"status of another", "windedge/north/box/status", `{"agent":"other"}`, Mismatch},
	{"status beyond bigint", "windedge/north/box/status", `{"stream":"ab","seq":1e30}`, BadField},
	{"negative backlog", "windedge/north/box/status", `{"stream":"ab","seq":3,"store":{"unsent":-1}}`, BadField},
}

func TestRead(t *testing.T) {
	for _, c := range readCases {
		m := Read(c.topic, []byte(c.payload))
		if c.reason == "" && (m.Fault != nil || m.Record == nil) {
			t.Errorf("%s: refused: %v", c.name, m.Fault)
		}
		if c.reason != "" && (m.Fault == nil || m.Fault.Reason != c.reason || m.Record != nil || m.Status != nil) {
			t.Errorf("%s: fault %v and record %v, want only %s", c.name, m.Fault, m.Record, c.reason)
		}
	}
	want := Record{Site: "north", Agent: "box", Asset: "T01", Kind: "summary", Stream: "ab", Seq: 7, Start: time.Date(2026, 1, 5, 10, 20, 0, 0, time.UTC)}
	if got := Read(summaryTopic, []byte(summary)).Record; *got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestStatus(t *testing.T) {
	for payload, want := range map[string]Status{
		`{"state":"online","stream":"ab","seq":9,"store":{"unsent":0}}`:  {Online: true, Stream: "ab", Seq: 9, Sent: 9, Drained: true},
		`{"state":"online","stream":"ab","seq":9,"store":{"unsent":4}}`:  {Online: true, Stream: "ab", Seq: 9, Sent: 5, Drained: true},
		`{"state":"online","stream":"ab","seq":9,"store":{"unsent":12}}`: {Online: true, Stream: "ab", Seq: 9},
		`{"state":"offline","stream":"ab","seq":9}`:                      {Stream: "ab", Seq: 9},
		`{"online":true,"truncated":true}`:                               {Online: true},
		`{"online":false,"truncated":true}`:                              {},
	} {
		want.Site, want.Agent = "north", "box"
		if got := Read("windedge/north/box/status", []byte(payload)).Status; got == nil || *got != want {
			t.Errorf("%s: got %+v, want %+v", payload, got, want)
		}
	}
	if m := Read("windedge/north/box/status", nil); m.Status != nil || m.Fault != nil {
		t.Errorf("a cleared status gave %+v", m)
	}
}

func TestLostRange(t *testing.T) {
	for lost, want := range map[string]*record.Range{
		`{"stream":"ab","from":2,"to":6}`:                    {Stream: "ab", From: 2, To: 6},
		`{"stream":"cd","from":2,"to":90}`:                   {Stream: "cd", From: 2, To: 90},
		`{"stream":"ab","from":2,"to":7}`:                    nil, // the event itself
		`{"stream":"cd","from":6,"to":2}`:                    nil,
		`{"stream":"cd","from":1,"to":18446744073709551615}`: nil,
		`{"stream":"","from":1,"to":2}`:                      nil,
		`3`:                                                  nil,
	} {
		payload := strings.Replace(withX(`0,"name":"data_loss","lost":`+lost), "summary", "event", 1)
		if r := Read("windedge/north/T01/event", []byte(payload)).Record; r == nil || !reflect.DeepEqual(r.Lost, want) {
			t.Errorf("%s: got %+v, want %v", lost, r, want)
		}
	}
}

func TestTopics(t *testing.T) {
	got := Filters([]string{"La Haute Borne", "100%"}, false)
	if want := []string{"windedge/100%25/#", "windedge/La Haute Borne/#", "windedge/La%20Haute%20Borne/#"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := Filters([]string{"a b"}, true); !slices.Equal(got, []string{"windedge/a%20b/#"}) {
		t.Errorf("with escape_spaces: %q", got)
	}
	if got := ResendTopic("", "a b", "A/3#2", false); got != "windedge/a b/A%2F3%232/resend" {
		t.Errorf("without a status: %s", got)
	}
	if got := ResendTopic("windedge/a%20b/box/status", "a b", "box", false); got != "windedge/a%20b/box/resend" {
		t.Errorf("with a status: %s", got)
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range readCases {
		f.Add(c.topic, []byte(c.payload[:min(len(c.payload), 1000)]))
	}
	f.Fuzz(func(t *testing.T, topic string, payload []byte) {
		m := Read(topic, payload)
		if m.Fault != nil && (m.Record != nil || m.Status != nil) {
			t.Fatalf("both taken and set aside: %+v", m)
		}
		if r := m.Record; r != nil {
			names := r.Site + r.Agent + r.Asset + r.Kind + r.Stream
			if r.Seq < 1 || r.Stream == "" || !utf8.ValidString(names) || strings.Contains(names, "\x00") {
				t.Fatalf("unfit for the database: %+v", r)
			}
			if back, fault := splitTopic(ResendTopic("", r.Site, r.Agent, false)); fault != nil || back.site != r.Site || back.name != r.Agent {
				t.Fatalf("%+v would be asked at %+v: %v", r, back, fault)
			}
		}
		if s := m.Status; s != nil && (s.Sent < 0 || s.Sent > s.Seq) {
			t.Fatalf("sent is out of range: %+v", s)
		}
	})
}
