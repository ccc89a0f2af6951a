package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/agent/uplink/brokertest"
)

func TestTailFiltersAndFormats(t *testing.T) {
	const (
		summary = `{"kind":"summary","asset":"A/1","start":"2026-01-05T10:20:00Z","ti":0.1,"flags":[]}`
		event   = `{"kind":"event","asset":"T02","start":"2026-01-05T10:21:00Z","name":"stopped","state":"begin"}`
		status  = `{"online":true}`
	)
	messages := [][2]string{
		{"windedge/demo/A%2F1/summary", summary},
		{"windedge/demo/T02/event", strings.ReplaceAll(event, ",", ",\n ")},
		{"windedge/demo/box/status", status},
		{"windedge/demo/T02/summary", "\x1b[2J"},
	}
	for _, tc := range []struct {
		printer tailPrinter
		want    []string
	}{
		{tailPrinter{}, []string{summary, event}},
		{tailPrinter{assets: []string{"A/1"}}, []string{summary}},
		{tailPrinter{kinds: []string{"event", "status"}}, []string{event, status}},
		{tailPrinter{text: true, assets: []string{"T02"}}, []string{"2026-01-05 10:21:00  T02         event stopped begin"}},
	} {
		var out bytes.Buffer
		p := tc.printer
		p.out, p.log = &out, slog.New(slog.DiscardHandler)
		for _, m := range messages {
			if err := p.print(m[0], []byte(m[1])); err != nil {
				t.Fatal(err)
			}
		}
		if want := strings.Join(tc.want, "\n") + "\n"; out.String() != want {
			t.Errorf("%+v printed\n%swant\n%s", tc.printer, &out, want)
		}
	}
}

// A stopWriter ends a command once it has printed something.
type stopWriter struct {
	bytes.Buffer
	stop func()
}

func (w *stopWriter) Write(p []byte) (int, error) {
	w.stop()
	return w.Buffer.Write(p)
}

func TestTailPrintsJSONFromTheBrokerIntoAPipe(t *testing.T) {
	const payload = `{"kind":"summary","asset":"T01"}`
	server, err := brokertest.NewServer("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(server.URL()))
	if token := client.Connect(); !token.WaitTimeout(time.Minute) || token.Error() != nil {
		t.Fatal("connect:", token.Error())
	}
	defer client.Disconnect(0)
	if token := client.Publish("windedge/demo/T01/summary", 1, true, payload); !token.WaitTimeout(time.Minute) || token.Error() != nil {
		t.Fatal("publish:", token.Error())
	}

	a := &app{configPath: filepath.Join(t.TempDir(), "windedge.toml")}
	text := fmt.Appendf(nil, "[site]\nname = \"demo\"\n[mqtt]\nbroker = %q\n", server.URL())
	if err := os.WriteFile(a.configPath, text, 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	out, cmd := &stopWriter{stop: cancel}, a.tailCommand()
	cmd.SetArgs([]string{})
	cmd.SetOut(out)
	cmd.SetErr(io.Discard)
	if err := cmd.ExecuteContext(ctx); err != nil || out.String() != payload+"\n" {
		t.Errorf("printed %q, %v", out, err)
	}
}
