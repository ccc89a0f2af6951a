package agent

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"

	"windedge/collect/modbus/modbustest"
)

func TestPageFollowsReloadsAndNeverStopsTheAgent(t *testing.T) {
	t.Parallel()
	controller := orFatal(modbustest.NewServer("127.0.0.1:0"))(t)
	stopController := sync.OnceFunc(controller.Close)
	defer stopController()
	controller.SetHolding(1, 0, 8, 900)
	taken := orFatal(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer taken.Close()
	dir, log := t.TempDir(), new(logBuffer)
	with := func(keys string) string {
		text := "compute.window = '10s'\nhttp = { " + keys + " }\n" + bubbleSite + strings.Replace(bubbleT01, "modbus+tcp://127.0.0.1:502", controller.URL(), 1) + "timeout = '1m'\n"
		return strings.ReplaceAll(text, `"T01"`, `'T"1\'`)
	}
	a := orFatal(New(configIn(t, dir, with(fmt.Sprintf("listen = %q", taken.Addr()))), Options{
		Clock: newFastClock(onDay("10:00:00"), 100), Log: slog.New(slog.NewTextHandler(log, nil)),
	}))(t)
	keepRunning(t, a)
	collects := func() {
		t.Helper()
		before := a.Status()
		awaitThat(t, "it polls and stores", func() bool {
			s := a.Status()
			return s.Seq > before.Seq+1 && len(before.Sources) > 0 && s.Sources[0].Polls > before.Sources[0].Polls
		})
	}
	reload := func(keys, logged string) (addr string) {
		t.Helper()
		before := log.count(logged)
		orFatal(0, a.Reload(loaded(configIn(t, dir, with(keys)))))(t)
		awaitThat(t, "the log has "+logged, func() bool { return log.count(logged) > before })
		log.mu.Lock()
		defer log.mu.Unlock()
		for _, m := range regexp.MustCompile(`url=http://(\S+)/`).FindAllSubmatch(log.text, -1) {
			addr = string(m[1])
		}
		return addr
	}
	expect := func(url string, status int, lines ...string) {
		t.Helper()
		response := orFatal(http.Get(url))(t)
		defer response.Body.Close()
		body := string(orFatal(io.ReadAll(response.Body))(t))
		for _, line := range lines {
			if !strings.Contains("\n"+body, "\n"+line) {
				t.Errorf("%s lacks %q:\n%s", url, line, body)
			}
		}
		if response.StatusCode != status {
			t.Errorf("%s: %s", url, response.Status)
		}
	}

	awaitThat(t, "the port is reported", func() bool { return log.count("address already in use") == 1 })
	if faults := strings.Join(a.Status().Faults, "\n"); !strings.Contains(faults, "page: listen tcp") {
		t.Errorf("the faults are %q", faults)
	}
	collects()
	reload("listen = '127.0.0.1:0', cert_file = 'none.pem', key_file = 'none.pem'", "none.pem")
	collects()

	addr := reload("listen = '127.0.0.1:0'", "serving the page")
	stalled := orFatal(net.Dial("tcp", addr))(t)
	defer stalled.Close()
	// It asks for far more than the sockets' buffers take, and reads none of it.
	io.WriteString(stalled, strings.Repeat("GET /api/asset?asset=T%221%5C HTTP/1.1\r\nHost: localhost\r\n\r\nGET /page.css HTTP/1.1\r\nHost: localhost\r\n\r\n", 500))
	collects()
	expect("http://"+addr+"/", 200, "<!doctype html>")
	expect("http://"+addr+"/healthz", 200, "ok\n")
	expect("http://"+addr+"/metrics", 200, "# TYPE windedge_source_polls_total counter\n", "windedge_store_on_disk 1\n",
		`windedge_source_up{asset="T\"1\\",source="1",url="`+controller.URL()+`"} 1`)

	addr = reload("listen = '127.0.0.1:0', password = 'sesame'", "serving the page")
	expect("http://"+addr+"/api/now", 401)
	stopController()
	awaitThat(t, "the source has failed", func() bool { return len(a.Status().Faults) > 0 })
	expect("http://x:sesame@"+addr+"/healthz", 200, "ok\n", `T"1\: `)
	expect("http://x:sesame@"+addr+"/healthz?strict", 503, "faults\n")
	if log.count("sesame") > 0 {
		t.Error("the password is in the log")
	}
}
