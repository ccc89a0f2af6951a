//go:build peers

package deploy_test

import (
	"encoding/json"
	"math"
	"os/user"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

const airTemperature = 12.5 // °C, as the simulator is told

// startFarm runs windedge-sim, and returns the host and port of its two servers.
func startFarm(t *testing.T) (modbus, opcua string) {
	buildSim(t)
	sim := start(t, filepath.Join(built, "windedge-sim"), "serve", "--turbines", "4", "--wind", "9", "--temperature", "12.5",
		"--modbus", "127.0.0.1:0", "--opcua", "127.0.0.1:0")
	address := func(scheme string) (found string) {
		pattern := regexp.MustCompile(regexp.QuoteMeta(scheme) + `://(127\.0\.0\.1:\d+)\s`)
		eventually(t, "the simulator serves "+scheme, func() bool {
			if m := pattern.FindStringSubmatch(sim.output()); m != nil {
				found = m[1]
			}
			return found != ""
		})
		return found
	}
	return address("modbus+tcp"), address("opc.tcp")
}

func startMosquitto(t *testing.T, config string) *process {
	me, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "mosquitto.conf")
	write(t, path, "user "+me.Username+"\nlog_type all\n"+config)
	broker := start(t, "mosquitto", "-c", path)
	broker.await(t, " running")
	return broker
}

// A subscriber is mosquitto_sub on every topic.
type subscriber struct{ *process }

func subscribe(t *testing.T, broker *process, id string, args ...string) subscriber {
	s := start(t, append([]string{"mosquitto_sub", "-h", "127.0.0.1", "-i", id, "-q", "1", "-t", "#", "-v"}, args...)...)
	broker.await(t, "Sending SUBACK to "+id)
	return subscriber{s}
}

type message struct {
	topic      string
	Kind, Name string
	Stream     string
	Start      time.Time
	Seq        int
	Signals    map[string]struct{ Mean float64 }
	Missing    []string
	Shear      float64
}

// records returns those that have come, without statuses.
func (s subscriber) records() (all []message) {
	for line := range strings.Lines(s.output()) {
		var m message
		topic, payload, _ := strings.Cut(line, " ")
		if json.Unmarshal([]byte(payload), &m) == nil && m.Kind != "" {
			m.topic = topic
			all = append(all, m)
		}
	}
	return all
}

// awaitTurbine waits for a summary with the farm's values, of a window that began after a time.
func (s subscriber) awaitTurbine(t *testing.T, id string, after time.Time) {
	t.Helper()
	eventually(t, "a summary of "+id+" has the simulator's values", func() bool {
		return slices.ContainsFunc(s.records(), func(m message) bool {
			return m.topic == "windedge/demo/"+id+"/summary" && m.Start.After(after) && m.Signals["power"].Mean > 100 &&
				math.Abs(m.Signals["temperature"].Mean-airTemperature) < 0.5 && math.Abs(m.Signals["wind_speed"].Mean-9) < 4
		})
	})
}

// A site is the simulator, an open Mosquitto and a subscriber.
type site struct {
	subscriber
	modbus, opcua, broker string
}

func startSite(t *testing.T) site {
	var s site
	s.modbus, s.opcua = startFarm(t)
	port := freePort(t)
	s.broker = "127.0.0.1:" + port
	s.subscriber = subscribe(t, startMosquitto(t, "allow_anonymous true\nlistener "+port+" 127.0.0.1\n"), "watcher", "-p", port)
	return s
}

// configure points the starter configuration at the site, with short windows.
func (s site) configure(t *testing.T, starter string) string {
	starter = regexp.MustCompile(`(?ms)^\[http\].*?\n\n`).ReplaceAllString(starter, "")
	return edit(t, starter, `"10m"`, `"1s"`, `timeout = "1s"`, `timeout = "20s"`,
		"127.0.0.1:5020", s.modbus, "127.0.0.1:1883", s.broker) + "\n[http]\nlisten = \"\"\n"
}

// mainJob runs a daemon until it has published new values, and calls meanwhile.
func (s site) mainJob(t *testing.T, meanwhile func(*process), command ...string) {
	t.Helper()
	before := time.Now()
	daemon := start(t, command...)
	daemon.await(t, "msg=started")
	s.awaitTurbine(t, "T01", before)
	if meanwhile != nil {
		meanwhile(daemon)
	}
	stopDaemon(t, daemon)
}

func stopDaemon(t *testing.T, daemon *process) {
	t.Helper()
	status := daemon.stop(syscall.SIGTERM)
	if status != 0 || regexp.MustCompile(`level=ERROR|empty windows|learning anew`).MatchString(daemon.output()) {
		t.Fatalf("the daemon ended with status %d, or lost its state", status)
	}
}

// wantOneStream fails unless all records so far came from one store, without a gap.
func (s site) wantOneStream(t *testing.T) {
	t.Helper()
	all, next := s.records(), 1
	for _, m := range all {
		if m.Stream != all[0].Stream || m.Seq > next || m.Name == "store_reset" || m.Name == "data_loss" {
			t.Fatalf("after %s %d came %+v", all[0].Stream, next-1, m)
		}
		next = max(next, m.Seq+1)
	}
}
