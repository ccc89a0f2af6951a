package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"windedge/compute/synth"
)

const (
	site       = "demo"
	configName = "windedge.toml"
	curveName  = "sim-curve.csv"
	signature  = "# Written by windedge-sim, which overwrites this file while this line is here.\n"
)

// A setup is the agent's configuration for a simulated farm.
type setup struct {
	farm *synth.Farm

	plant    *plant // nil when the data is a file
	interval time.Duration
	timeout  time.Duration
	broker   string // URL
	extra    string // more sections
}

// write puts the configuration and the curve into dir, and returns the former's path.
func (s setup) write(dir string) (string, error) {
	path := filepath.Join(dir, configName)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	old, err := os.ReadFile(path)
	if !errors.Is(err, fs.ErrNotExist) && !bytes.HasPrefix(old, []byte(signature)) {
		return "", errors.Join(err, fmt.Errorf("%s is not the simulator's to overwrite; name another folder", path))
	}
	curve := []byte("wind_speed,power,ct\n")
	for _, p := range s.farm.CurvePoints() {
		curve = fmt.Appendf(curve, "%g,%g,%g\n", p.WindSpeed, p.Power, p.Ct)
	}
	if err := os.WriteFile(filepath.Join(dir, curveName), curve, 0o666); err != nil {
		return "", err
	}
	return path, os.WriteFile(path, s.text(), 0o666)
}

func (s setup) text() []byte {
	b := fmt.Appendf(nil, "%s\n[site]\nname = %q\nagent = \"sim\"\npower_curve = %q\n\n[compute]\nwindow = \"10m\"\n",
		signature, site, curveName)
	if s.plant != nil {
		b = append(b, "\n[store]\ndir = \"data\"\n"...)
	}
	if s.broker != "" {
		b = fmt.Appendf(b, "\n[mqtt]\nbroker = %q\n", s.broker)
	}
	b = append(b, s.extra...)
	for i, a := range s.farm.Assets() {
		b = fmt.Appendf(b, "\n[[turbine]]\nid = %q\nrated_power = %g\nrotor_diameter = %g\nhub_height = %g\nx = %g\ny = %g\n",
			a.ID, a.RatedPower, a.RotorDiameter, a.HubHeight, a.Position.X, a.Position.Y)
		if s.plant != nil {
			b = s.appendSource(b, a.ID, i+1)
		}
	}
	return b
}

// appendSource reads odd turbines by Modbus and even ones by OPC UA, if both are served.
func (s setup) appendSource(b []byte, id string, number int) []byte {
	p := s.plant
	byModbus := p.opcua == nil || p.modbus != nil && number%2 == 1
	b = fmt.Appendf(b, "\n[[source]]\nasset = %q\n", id)
	if byModbus {
		b = fmt.Appendf(b, "url = %q\nunit = %d\n", p.modbus.URL(), number)
	} else {
		b = fmt.Appendf(b, "url = %q\n", p.opcua.URL())
	}
	b = fmt.Appendf(b, "interval = %q\ntimeout = %q\n\n[source.tags]\n", s.interval, s.timeout)
	for _, t := range tags {
		if byModbus {
			b = fmt.Appendf(b, "%s = { holding = %d, type = %q }\n", t.signal, t.holding, t.modbusType())
		} else {
			b = fmt.Appendf(b, "%s = { node = \"nsu=%s;s=%s\" }\n", t.signal, namespace, t.nodeName(id))
		}
	}
	return b
}
