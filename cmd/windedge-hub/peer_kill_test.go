//go:build peers

package main

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"windedge/cmd/windedge-hub/internal/peertest"
	"windedge/collect/modbus/modbustest"
)

const agentConfig = `
site = { name = %q, agent = %q }
compute = { window = "1s" }
store = { dir = "data", max_size = "4MB" }
mqtt = { broker = %q }
http = { listen = "" }
turbine = [{ id = %q, rated_power = 2050 }]

[[source]]
asset = %[4]q
url = %q
unit = 1
interval = "100ms"
tags = { wind_speed = { holding = 0, type = "uint16" }, power = { holding = 1, type = "uint16" } }
`

// A daemon is `windedge run`.
type daemon struct {
	*peertest.Process
	program, config string
}

func (d daemon) command(args ...string) *exec.Cmd {
	return exec.Command(d.program, append(args, "--config", d.config)...)
}

func (d daemon) status() (s struct {
	Seq    int
	Store  struct{ Unsent int }
	Uplink struct{ Resent int }
}) {
	out, _ := d.command("status", "--json").Output()
	json.Unmarshal(out, &s) // all 0 until it is up
	return s
}

// pass waits until each agent has made two more records.
func (c centre) pass(agents []daemon) {
	c.Helper()
	var before []int
	for _, a := range agents {
		before = append(before, a.status().Seq)
	}
	for i, a := range agents {
		peertest.Eventually(c, "an agent makes records", func() bool { return a.status().Seq >= before[i]+2 })
	}
}

func (c centre) catchUp(agents []daemon) {
	c.Helper()
	total := 0
	for _, a := range agents {
		total += a.status().Seq
	}
	c.db.Await(c, fmt.Sprintf("SELECT count(*) > %d, (SELECT count(*) FROM gaps) FROM records", total), "t|0")
}

func TestPeerExactlyOnce(t *testing.T) {
	program := filepath.Join(t.TempDir(), "windedge")
	if out, err := exec.Command("go", "build", "-o", program, "windedge/cmd/windedge").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	server := peertest.NewPostgres(t, peertest.NoSync)
	c := centre{t, server.NewDatabase(t), peertest.NewMosquitto(t)}
	controller, err := modbustest.NewServer("127.0.0.1:0")
	c.must(err)
	defer controller.Close()
	controller.SetHolding(1, 0, 8, 750)

	hub := c.hub()
	var agents []daemon
	for i, site := range []string{"north", "north", "La Haute Borne"} {
		text := fmt.Sprintf(agentConfig, site, fmt.Sprint("box-", i), c.broker.URL(), fmt.Sprint("T", i), controller.URL())
		a := daemon{program: program, config: c.file("windedge.toml", text)}
		a.Process = peertest.Start(t, a.command("run"))
		agents = append(agents, a)
	}
	c.db.Await(c, "SELECT count(DISTINCT stream) FROM records", "3")

	hub.Stop(syscall.SIGKILL)
	c.pass(agents)
	hub = c.hub()
	c.catchUp(agents)

	c.broker.Stop(syscall.SIGKILL)
	c.pass(agents)
	c.broker.Start(t)
	c.catchUp(agents)

	server.Kill(t)
	c.pass(agents)
	server.Start(t)
	c.catchUp(agents)

	// Now the broker dies with records that it has acknowledged and the hub has not seen.
	hub.Stop(syscall.SIGKILL)
	c.pass(agents)
	for _, a := range agents {
		peertest.Eventually(t, "the backlog is gone", func() bool { return a.status().Store.Unsent == 0 })
	}
	c.broker.Stop(syscall.SIGKILL)
	c.broker.Start(t)
	c.hub()
	c.catchUp(agents)

	var made []string
	for _, a := range agents {
		if a.status().Uplink.Resent == 0 {
			t.Errorf("%s was never asked to resend", a.config)
		}
		a.Stop(syscall.SIGTERM)
		out, err := a.command("export", "--format", "jsonl").Output()
		c.must(err)
		made = append(made, strings.Split(strings.TrimSpace(string(out)), "\n")...)
	}
	c.db.Await(c, counts, fmt.Sprintf("%d|%[1]d|0", len(made)))
	c.db.Expect(c, "SELECT jsonb_array_elements($$["+strings.Join(made, ",")+"]$$) EXCEPT SELECT record FROM records")
	c.db.Expect(c, "SELECT (SELECT count(*) FROM conflicts), count(*) FROM set_aside", "0|0")
	c.db.Expect(c, "SELECT DISTINCT site, asset, power FROM summaries WHERE power IS NOT NULL ORDER BY 2",
		"north|T0|750", "north|T1|750", "La Haute Borne|T2|750")
	t.Logf("%d records, each once; %s arrived again", len(made), c.db.Query(c, "SELECT sum(repeats) FROM streams"))
}
