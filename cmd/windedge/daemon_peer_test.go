//go:build peers

package main

import (
	"encoding/json"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"windedge/agent"
	"windedge/compute/record"
)

// An outsideProgram runs until the test ends.
type outsideProgram struct {
	*exec.Cmd
	t   *testing.T
	out sharedText
}

func startOutside(t *testing.T, name string, args ...string) *outsideProgram {
	t.Helper()
	p := &outsideProgram{Cmd: exec.Command(name, args...), t: t}
	p.Stdout, p.Stderr = &p.out, &p.out
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		p.Process.Kill()
		p.Wait()
		if text := p.out.String(); t.Failed() {
			t.Logf("%s ended with:\n%s", name, text[max(len(text)-4000, 0):])
		}
	})
	return p
}

// prints waits for output that matches, and returns the match's last group.
func (p *outsideProgram) prints(pattern string) string {
	p.t.Helper()
	var match []string
	pollUntil(p.t, p.Path+" prints "+pattern, func() bool {
		match = regexp.MustCompile(pattern).FindStringSubmatch(p.out.String())
		return match != nil
	})
	return match[len(match)-1]
}

// thirdPartySite reads each kind of server in the way that takes the most keys.
const thirdPartySite = `
site = { name = "north", agent = "box" }
compute.window = "1s"
store.dir = "data"
http.listen = ""
mqtt.broker = "tcp://op:hunter2@127.0.0.1:%s"
meter = [{ id = "Grid" }]
turbine = [{ id = "TCP", rated_power = 2000 }, { id = "RTU", rated_power = 2000 }, { id = "Dead", rated_power = 2000 },
  { id = "Polled", rated_power = 2000 }, { id = "Subscribed", rated_power = 2000 }]

[[source]]
asset = "TCP"
url = %[2]q
interval = "100ms"
[source.tags]
wind_speed = { holding = 0, type = "float32" }
power = { input = 2, type = "int32", order = "CDAB", unit = "W" }
temperature = { register = 40003, type = "int16", scale = 0.1 }
humidity = { holding = 3, missing = [0xFFFF] }
curtailed = { holding = 4, bit = 3 }
illegal = { holding = 5 }

[[source]]
asset = "Grid"
url = %[2]q
unit = 2
interval = "100ms"
tags.power = { holding = 65532, type = "float64", order = "DCBA", unit = "MW" }

[[source]]
asset = ["RTU", "Dead"]
url = "modbus+rtu://%[3]s?parity=none"
unit = [7, 8]
interval = "100ms"
map = "registers.csv"

[maps.wtg]
wind_speed = { node = "nsu=urn:wtg;s={asset}.WMET.HorWdSpd" }
power = { node = "nsu=urn:wtg;s={asset}.WTUR.W", unit = "W" }
pitch = { node = "nsu=urn:wtg;s={asset}.WROT.BlPthAngVal", index = 1 }
`

const thirdPartyOPCUA = `[[source]]
asset = %q
url = %q
subscribe = %v
interval = "100ms"
map = "wtg"
security_mode = "SignAndEncrypt"
server_fingerprint = %q
username = "scada"
password = "hunter2"
`

func TestPeerRunPublishesWhatThirdPartyServersHold(t *testing.T) {
	dir := t.TempDir()
	file := func(name, text string) string {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	const scripts = "../../testdata/peers/"
	node := startOutside(t, "node", scripts+"opcua_server.js", "--pki", filepath.Join(dir, "pki"), "--secure", "--login=scada:hunter2", "--clock-offset=-900",
		"Polled.WMET.HorWdSpd=6.25:Float", "Polled.WTUR.W=400000:Int32", "Polled.WROT.BlPthAngVal=[1,2,3]",
		"Subscribed.WMET.HorWdSpd=11.5", "Subscribed.WTUR.W=1800000:UInt32", "Subscribed.WROT.BlPthAngVal=[4,5,6]:Float")
	tcp := startOutside(t, "/usr/bin/python3", scripts+"pymodbus_server.py", "--tcp", "0", "1:holding:0:float32=8.5", "1:input:2:int32:CDAB=912500",
		"1:holding:2:int16=-35,-1,8", "2:holding:65532:float64:DCBA=7.25")
	device, port := filepath.Join(dir, "device"), filepath.Join(dir, "port")
	startOutside(t, "socat", "-d", "-d", "pty,raw,echo=0,link="+device, "pty,raw,echo=0,link="+port).prints("starting data transfer")
	rtu := startOutside(t, "/usr/bin/python3", scripts+"pymodbus_server.py", "--rtu", device, "7:holding:0:float32=9.75", "7:input:0:uint16=1234")
	binary := filepath.Join(dir, "windedge")
	if out, err := exec.Command("go", "build", "-o", binary, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}

	me, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	mqttPort := fmt.Sprint(free.Addr().(*net.TCPAddr).Port)
	free.Close()
	broker := startOutside(t, "mosquitto", "-c", file("mosquitto.conf",
		fmt.Sprintf("user %s\nallow_anonymous true\nlog_type all\nlistener %s 127.0.0.1\n", me.Username, mqttPort)))
	broker.prints(" running")
	sub := startOutside(t, "mosquitto_sub", "-h", "127.0.0.1", "-p", mqttPort, "-q", "1", "-v", "-t", "windedge/#")
	broker.prints("Sending SUBACK")

	rtu.prints("ready")
	file("registers.csv", "Signal;Register;Type\nWind speed;40001;REAL\nPower;30001;WORD\n")
	url, fingerprint := node.prints(`ready (\S+)\n`), node.prints(`fingerprint (\S+)\n`)
	config := file("windedge.toml", fmt.Sprintf(thirdPartySite, mqttPort, tcp.prints(`(modbus\S+)\n`), port)+
		fmt.Sprintf(thirdPartyOPCUA, "Polled", url, false, fingerprint)+fmt.Sprintf(thirdPartyOPCUA, "Subscribed", url, true, fingerprint))
	daemon := startOutside(t, binary, "run", "--config", config)

	for asset, want := range map[string]map[string]float64{
		"TCP":        {"wind_speed": 8.5, "power": 912.5, "temperature": -3.5, "curtailed": 1},
		"Grid":       {"power": 7250},
		"RTU":        {"wind_speed": 9.75, "power": 1234},
		"Polled":     {"wind_speed": 6.25, "power": 400, "pitch": 2},
		"Subscribed": {"wind_speed": 11.5, "power": 1800, "pitch": 5},
	} {
		var all string
		for name := range want {
			all += name + "|"
		}
		// The first window in which every tag was read.
		line := sub.prints(fmt.Sprintf(`windedge/north/%s/summary (.*(?:"(?:%s)":\{.*){%d})\n`, asset, strings.TrimSuffix(all, "|"), len(want)))
		r, err := record.Parse([]byte(line))
		if err != nil || len(r.Signals) != len(want) {
			t.Fatalf("%v: %s", err, line)
		}
		for name, s := range r.Signals {
			if s.Mean == nil {
				s.Mean = s.Last
			}
			if math.Abs(*s.Mean-want[name]) > 1e-9 {
				t.Errorf("%s %s is %v, want %v", asset, name, *s.Mean, want[name])
			}
		}
	}
	sub.prints(`windedge/north/Dead/summary .*"no_data"`)
	sub.prints(`windedge/north/box/status .*"online".*TCP illegal: holding 5: device says illegal address`)

	// Killed, it leaves its will. Started again, it goes on with the same stream.
	daemon.Process.Kill()
	sub.prints(`windedge/north/box/status .*"offline"`)
	daemon.Wait()
	out, err := exec.Command(binary, "status", "--json", "--config", config).Output()
	var killed agent.Status
	if err != nil || json.Unmarshal(out, &killed) != nil {
		t.Fatalf("status: %v: %s", err, out)
	}
	again := startOutside(t, binary, "run", "--config", config)
	sub.prints(fmt.Sprintf(`"stream":"%s","seq":%d,"asset"`, killed.Stream, killed.Seq+6))
	again.Process.Signal(syscall.SIGHUP)
	again.prints("configuration reloaded")
	again.Process.Signal(syscall.SIGTERM)
	if err := again.Wait(); err != nil {
		t.Errorf("after SIGTERM: %v", err)
	}
	received := sub.out.String()
	for seq := range killed.Seq + 6 {
		if !strings.Contains(received, fmt.Sprintf(`"seq":%d,"asset"`, seq+1)) {
			t.Errorf("seq %d did not arrive", seq+1)
		}
	}
	if strings.Contains(received+daemon.out.String()+again.out.String(), "hunter2") {
		t.Error("a password is in the log or on the broker")
	}
}
