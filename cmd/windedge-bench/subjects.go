//go:build linux

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const (
	daemonName   = "windedge"
	fullName     = "windedge, full store"
	agedName     = "windedge, aged"
	bareName     = "bare loop"
	telegrafName = "Telegraf"

	storeFolder = "data"
	configName  = "windedge.toml"
)

// A subject is a program to be measured.
type subject struct {
	name string
	// prepare writes its files into dir, and returns its command line.
	prepare func(p *plant, broker, dir string) ([]string, error)
	// samples returns how many of them a message sums up. It is nil if nothing is published.
	samples func(payload []byte) (n int)
}

func (b bench) bare() subject {
	return subject{name: bareName, prepare: func(p *plant, _, _ string) ([]string, error) {
		command := []string{filepath.Join(b.programs, "bare"),
			fmt.Sprint("-opcua=", p.load.opcua), fmt.Sprint("-tags=", p.load.tags), fmt.Sprint("-interval=", p.load.interval)}
		for _, d := range p.devices {
			command = append(command, d.address)
		}
		return command, nil
	}}
}

// daemon has every default but the window and the page's port.
func (b bench) daemon(name string) subject {
	prepare := func(p *plant, broker, dir string) ([]string, error) {
		curve := []byte("wind_speed,power,ct\n")
		for _, point := range p.farm.CurvePoints() {
			curve = fmt.Appendf(curve, "%g,%g,%g\n", point.WindSpeed, point.Power, point.Ct)
		}
		if err := os.WriteFile(filepath.Join(dir, "curve.csv"), curve, 0o600); err != nil {
			return nil, err
		}
		page, err := freeAddress()
		if err != nil {
			return nil, err
		}
		text := fmt.Appendf(nil, `site = { name = "bench", agent = "box", power_curve = "curve.csv" }
compute.window = %q
store.dir = %q
mqtt.broker = %q
http.listen = %q

[maps.plc]
`, b.window(), storeFolder, broker, page)
		scheme := "modbus+tcp"
		for tag := range p.load.tags {
			if p.load.opcua {
				scheme = "opc.tcp"
				text = fmt.Appendf(text, "%s = { node = \"nsu=%s;s=%s\" }\n", signalName(tag), namespace, nodeName(tag))
			} else {
				text = fmt.Appendf(text, "%s = { holding = %d, type = \"float32\" }\n", signalName(tag), 2*tag)
			}
		}
		for i, a := range p.farm.Assets() {
			// In rows of ten.
			text = fmt.Appendf(text, "\n[[turbine]]\nid = %q\nrated_power = %g\nrotor_diameter = %g\nhub_height = %g\nx = %d\ny = %d\n",
				a.ID, a.RatedPower, a.RotorDiameter, a.HubHeight, i/10*700, i%10*450)
			text = fmt.Appendf(text, "[[source]]\nasset = %q\nurl = \"%s://%s\"\ninterval = %q\nmap = \"plc\"\n",
				a.ID, scheme, p.devices[i].address, p.load.interval)
		}
		path := filepath.Join(dir, configName)
		return []string{filepath.Join(b.programs, "windedge"), "run", "--config", path}, os.WriteFile(path, text, 0o600)
	}
	samples := func(payload []byte) (n int) {
		var r struct {
			Kind    string
			Signals map[string]struct{ Count int }
		}
		if json.Unmarshal(payload, &r) != nil || r.Kind != "summary" {
			return 0
		}
		for tag, s := range r.Signals {
			if tag != "torque" && tag != "yaw_error" { // derived, not read
				n += s.Count
			}
		}
		return n
	}
	return subject{name, prepare, samples}
}

// telegraf makes the same reads and statistics, and publishes only those, at QoS 1.
func (b bench) telegraf() subject {
	prepare := func(p *plant, broker, dir string) ([]string, error) {
		text := fmt.Appendf(nil, `[agent]
interval = %q
flush_interval = "1s"
omit_hostname = true
skip_processors_after_aggregators = true

[[aggregators.basicstats]]
period = %q
drop_original = true
stats = ["count", "min", "max", "mean", "stdev"]

[[outputs.mqtt]]
servers = [%q]
topic = "telegraf/{{ .Name }}"
qos = 1
keep_alive = 30
data_format = "json"
`, p.load.interval, b.window(), broker)
		for i, d := range p.devices {
			if p.load.opcua {
				text = fmt.Appendf(text, telegrafOPCUA, i, d.address)
			} else {
				text = fmt.Appendf(text, telegrafModbus, i, d.address)
			}
			for tag := range p.load.tags {
				if p.load.opcua {
					text = fmt.Appendf(text, "{ name = %q, namespace = \"2\", identifier_type = \"s\", identifier = %q },\n", signalName(tag), nodeName(tag))
				} else {
					text = fmt.Appendf(text, "{ name = %q, address = %d, type = \"FLOAT32\" },\n", signalName(tag), 2*tag)
				}
			}
			text = append(text, "]\n"...)
		}
		path := filepath.Join(dir, "telegraf.conf")
		return []string{b.peer, "--config", path}, os.WriteFile(path, text, 0o600)
	}
	samples := func(payload []byte) (n int) {
		var m struct{ Fields map[string]float64 }
		if json.Unmarshal(payload, &m) != nil {
			return 0
		}
		for name, v := range m.Fields {
			if strings.HasSuffix(name, "_count") {
				n += int(v)
			}
		}
		return n
	}
	return subject{telegrafName, prepare, samples}
}

const telegrafModbus = `
[[inputs.modbus]]
name = "plc"
name_override = "T%d"
controller = "tcp://%s"
timeout = "1s"
configuration_type = "request"
[[inputs.modbus.request]]
slave_id = 1
byte_order = "ABCD"
register = "holding"
fields = [
`

const telegrafOPCUA = `
[[inputs.opcua]]
name = "T%d"
endpoint = "opc.tcp://%s"
security_policy = "None"
security_mode = "None"
request_workarounds = { use_unregistered_reads = true }
nodes = [
`
