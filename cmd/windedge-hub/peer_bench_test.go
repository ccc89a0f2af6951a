//go:build peers

package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"syscall"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"windedge/cmd/windedge-hub/internal/peertest"
	"windedge/compute/record"
	"windedge/compute/synth"
)

const (
	fleetSize = 10_000 // turbines, each with an agent and a stream
	windows   = 4
)

// streamOf scatters the names, as random ones are.
func streamOf(turbine int) string { return fmt.Sprintf("%016x", uint64(turbine)*0x9e3779b97f4a7c15) }

// fleetRecord returns the nth summary, of the simulator's signals. No two in a
// row share a stream, which is the most work for the ledger.
func fleetRecord(n int, random *rand.Rand) (topic string, payload []byte) {
	value := func() *float64 { return new(float64(random.IntN(1e7)) / 1e4) }
	turbine, window := n%fleetSize, n/fleetSize
	r := record.Record{
		Schema: record.Schema, Kind: record.KindSummary, Site: fmt.Sprint("site-", turbine/50),
		Agent: fmt.Sprint("box-", turbine%50), Asset: fmt.Sprint("T", turbine%50),
		Stream: streamOf(turbine), Seq: uint64(window + 1),
		Start: time.Now().UTC().Truncate(time.Hour).Add(time.Duration(window) * 10 * time.Minute), Seconds: new(600.0), LostKWh: value(),
		Summary: &record.Summary{
			Signals: map[string]record.Statistics{}, Flags: []string{},
			TI: value(), AirDensity: value(), ExpectedPower: value(), EtaPower: value(),
			Performance: record.Performance{Valid: true, Category: record.CategoryNormal, EnergyKWh: value(), BaselinePower: value()},
		},
	}
	for _, name := range synth.Signals() {
		r.Signals[name] = record.Statistics{Mean: value(), Std: value(), Min: value(), Max: value(), Count: 6000, Coverage: 1}
	}
	payload, _ = json.Marshal(r)
	return fmt.Sprintf("windedge/%s/%s/summary", r.Site, r.Asset), payload
}

// BenchmarkHub times a hub until it has committed a backlog that waits in
// Mosquitto. PostgreSQL has its default settings, fsync included.
func BenchmarkHub(b *testing.B) {
	for _, window := range []int{20, 1000} {
		b.Run(fmt.Sprint("inflight=", window), func(b *testing.B) {
			for b.Loop() {
				drain(b, window)
			}
		})
	}
}

func drain(b *testing.B, window int) {
	const total = fleetSize * windows
	server := peertest.NewPostgres(b)
	c := centre{b, server.NewDatabase(b), peertest.NewMosquitto(b, "max_queued_messages 100000", fmt.Sprint("max_inflight_messages ", window))}
	cmd := exec.Command(os.Args[0], "--config", c.file("hub.toml", "mqtt.keep_alive = '10m'"), "--broker", c.broker.Window(b, window), "--database", string(c.db))
	cmd.Env = append(os.Environ(), actAsHub+"=1")
	hub := peertest.Start(b, cmd)
	hub.Await(b, "subscribed")
	hub.Await(b, "connected to the database")
	c.must(syscall.Kill(hub.Pid(), syscall.SIGSTOP))

	client, random, size := c.broker.Client(b), rand.New(rand.NewPCG(1, 2)), 0
	var last mqtt.Token
	for n := range total {
		topic, payload := fleetRecord(n, random)
		last, size = client.Publish(topic, 1, false, payload), size+len(payload)
	}
	last.Wait()

	began := time.Now()
	c.must(syscall.Kill(hub.Pid(), syscall.SIGCONT))
	c.db.Query(b, fmt.Sprintf(`SET statement_timeout = '10min'; DO $$ BEGIN
		WHILE NOT EXISTS (SELECT FROM streams WHERE stream = '%s' AND last_seq = %d) LOOP PERFORM pg_sleep(0.05); END LOOP;
		END $$`, streamOf(fleetSize-1), windows))
	elapsed := time.Since(began)
	c.db.Expect(b, counts, fmt.Sprintf("%d|%[1]d|0", total))

	memory, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", hub.Pid()))
	c.must(err)
	peak, _ := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(memory)[1]), 64)
	disk, _ := strconv.ParseFloat(c.db.Query(b, "SELECT sum(pg_total_relation_size(relid)) FROM pg_partition_tree('records')"), 64)
	commits, _ := strconv.ParseFloat(c.db.Query(b, "SELECT count(DISTINCT received_at) FROM records"), 64)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(total/commits, "records/commit")
	b.ReportMetric(total/elapsed.Seconds(), "records/s")
	b.ReportMetric(float64(size)/total, "json-B/record")
	b.ReportMetric(disk/total, "disk-B/record")
	b.ReportMetric(peak/1024, "hub-MiB")
	for _, p := range []struct {
		name string
		*peertest.Process
	}{{"hub", hub}, {"postgres", server.Process}, {"broker", c.broker.Process}} {
		state := p.Stop(syscall.SIGINT)
		b.ReportMetric((state.UserTime() + state.SystemTime()).Seconds(), p.name+"-cpu-s")
	}
}
