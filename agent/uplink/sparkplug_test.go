//go:build peers

package uplink

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"
)

func runDecoder(t *testing.T, input string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command("node", append([]string{"../../testdata/peers/sparkplug_decode.js"}, args...)...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %s", err, &stderr)
	}
	return out
}

// A decoded is a payload as sparkplug-payload reads it.
type decoded struct {
	Seq     *int
	Time    int64
	Metrics map[string]struct {
		Type       string
		Value      json.RawMessage
		Time       int64
		Historical bool
	}
}

func (d decoded) want(t *testing.T, historical bool, metrics map[string]string) {
	t.Helper()
	for name, want := range metrics {
		m := d.Metrics[name]
		if got := m.Type + " " + string(m.Value); got != want || m.Historical != historical {
			t.Errorf("%s is %s, historical %v; want %s, %v", name, got, m.Historical, want, historical)
		}
	}
}

// decodeAll returns the payloads by verb, and checks what holds for all of them.
func decodeAll(t *testing.T, messages []message) map[string][]decoded {
	var input strings.Builder
	for _, m := range messages {
		fmt.Fprintf(&input, "%x\n", m.payload)
	}
	output := json.NewDecoder(bytes.NewReader(runDecoder(t, input.String())))
	byVerb, next, born := map[string][]decoded{}, 0, decoded{}
	for _, m := range messages {
		var d decoded
		if err := output.Decode(&d); err != nil {
			t.Fatal(err)
		}
		verb := strings.Split(m.topic, "/")[2]
		byVerb[verb] = append(byVerb[verb], d)
		switch verb {
		case "NCMD", "NDEATH":
			if d.Seq != nil {
				t.Errorf("%s has a seq", verb)
			}
			continue
		case "NBIRTH":
			next, born = 0, decoded{}
		case "DBIRTH":
			born = d
		case "DDATA":
			for name, metric := range d.Metrics {
				if born.Metrics[name].Type != metric.Type {
					t.Errorf("%s was not in the birth", name)
				}
			}
		}
		if d.Seq == nil || *d.Seq != next || d.Time == 0 {
			t.Errorf("%s lacks its time or seq %d", verb, next)
		}
		next++
	}
	return byVerb
}

func TestPeerSparkplugPayloadDecodesBirthsDataAndDeaths(t *testing.T) {
	t.Parallel()
	m := startMosquitto(t)
	p := newProxy(t, m.addr())
	o := testOptions(p.URL())
	o.Payload = "sparkplug"
	seen, r := m.watch(), newRig(t, o)
	count := func(verb string, n int) {
		t.Helper()
		eventually(t, fmt.Sprint(n, " of ", verb), func() bool { return len(seen().on("spBv1.0/demo/"+verb)) == n })
	}
	add := func(kind, start, rest string) {
		r.addJSON(fmt.Sprintf(`{"schema":1,"kind":%q,"site":"demo","agent":"box","asset":"T01","start":%q,%s}`, kind, start, rest))
	}
	add("summary", "2026-01-05T10:20:00Z", `"seconds":600,"signals":{"power":{"mean":-3.25,"count":6000}},"ti":0.102,"flags":[]`)
	r.start()
	count("DBIRTH/box/T01", 2) // the second ends the backlog
	add("summary", time.Now().Format(time.RFC3339), `"seconds":600,"signals":{"power":{"mean":731.5,"count":5}},"flags":["low_coverage"]`)
	add("event", "2026-01-05T10:31:00Z", `"seconds":90,"name":"stopped","state":"end","truncated":true`)
	count("DDATA/box/T01", 3)
	request, err := hex.DecodeString(strings.TrimSpace(string(runDecoder(t, "", "rebirth"))))
	if err != nil {
		t.Fatal(err)
	}
	m.publish("spBv1.0/demo/NCMD/box", request)
	count("DBIRTH/box/T01", 4)
	count("NDATA/box", 3)
	p.Cut()
	count("NDEATH/box", 1)
	p.Restore()
	count("NBIRTH/box", 4)
	r.stop()
	count("NDEATH/box", 2)

	got := decodeAll(t, seen().all())
	got["NBIRTH"][2].want(t, false, map[string]string{"bdSeq": "Int64 0", "Node Control/Rebirth": "Boolean false"})
	got["NDEATH"][0].want(t, false, map[string]string{"bdSeq": "Int64 0"})
	if birth, death := string(got["NBIRTH"][3].Metrics["bdSeq"].Value), string(got["NDEATH"][1].Metrics["bdSeq"].Value); birth != death || birth == "0" {
		t.Errorf("the second connection has bdSeq %s at birth and %s at death", birth, death)
	}
	got["NDATA"][0].want(t, false, map[string]string{"status": `String "{\"online\":true,\"sent\":0}"`})
	got["DBIRTH"][0].want(t, false, map[string]string{"summary/signals/power/mean": "Double null"})
	got["DDATA"][0].want(t, true, map[string]string{
		"summary/signals/power/mean": "Double -3.25", "summary/ti": "Double 0.102", "summary/start": "DateTime 1767608400000",
		"summary/stream": `String "9f3c2a71d04be658"`, "summary/seq": "UInt64 1", "summary/flags": `String "[]"`,
	})
	if at := got["DDATA"][0].Metrics["summary/ti"].Time; at != 1767609000000 {
		t.Errorf("a metric's time is %d, want the window's end", at)
	}
	live := map[string]string{"summary/signals/power/mean": "Double 731.5", "summary/ti": "Double null", "summary/seq": "UInt64 2"}
	event := map[string]string{"event/stopped/state": `String "end"`, "event/stopped/seconds": "Double 90", "event/stopped/truncated": "Boolean true"}
	got["DDATA"][1].want(t, false, live)
	got["DDATA"][2].want(t, false, event)
	got["DBIRTH"][3].want(t, false, live)
	got["DBIRTH"][3].want(t, false, event)
}
