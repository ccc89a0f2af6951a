package uplink

import (
	"slices"
	"strings"
	"testing"
)

func TestSparkplugRecordWithTooManyMetricsDoesNotStopItsDevice(t *testing.T) {
	t.Parallel()
	b := newScripted(t, when(hangUp, large))
	o := testOptions(b.url())
	o.Payload = "sparkplug"
	r := newRig(t, o)
	r.add(2, "T01", 0)
	r.addJSON(`{"kind":"summary","asset":"T01","` + strings.Repeat("x", 2000) + `":1}`)
	r.add(2, "T01", 0)
	r.start()
	r.waitSent(5)
	r.wantAside(3)
}

func TestSparkplugIsBornBeforeDataAndAgainAfterABacklog(t *testing.T) {
	t.Parallel()
	b := newScripted(t, nil)
	o := testOptions(b.url())
	o.Payload = "sparkplug"
	r := newRig(t, o)
	r.add(2, "T/1", 0)
	r.start()
	eventually(t, "the second status has come", func() bool { return len(b.on("spBv1.0/demo/NDATA/box")) == 2 })
	r.stop()
	var got []string
	for _, m := range b.all() {
		got = append(got, strings.TrimPrefix(m.topic, "spBv1.0/demo/"))
	}
	want := []string{
		"NBIRTH/box", "NDATA/box", "DBIRTH/box/T%2F1", "DDATA/box/T%2F1", "DDATA/box/T%2F1",
		"NBIRTH/box", "DBIRTH/box/T%2F1", "NDATA/box", "NDEATH/box",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}
