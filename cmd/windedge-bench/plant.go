//go:build linux

package main

import (
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"windedge/collect/modbus/modbustest"
	"windedge/collect/opcua/opcuatest"
	"windedge/compute/synth"
)

const anyPort = "127.0.0.1:0"

// A plant serves a load, a server a device, and notes when each is polled.
type plant struct {
	load    load
	farm    *synth.Farm
	devices []*device
	closers []func()
}

type device struct {
	address string // host and port
	polls   pollLog
	values  []float64
	show    func() // puts values on the server
}

func newPlant(l load) (*plant, error) {
	farm, err := synth.New(synth.Scenario{
		Seed: 1, Turbines: l.devices,
		Script: func(_ time.Duration, w *synth.Weather) { w.WindSpeed = 9 },
	})
	if err != nil {
		return nil, err
	}
	p := &plant{load: l, farm: farm}
	serve := p.serveModbus
	if l.opcua {
		serve = p.serveOPCUA
	}
	for range l.devices {
		d := &device{values: make([]float64, l.tags)}
		if err := serve(d); err != nil {
			p.close()
			return nil, err
		}
		p.devices = append(p.devices, d)
	}
	noise := rand.New(rand.NewPCG(1, 1))
	p.step(noise)
	done := make(chan struct{})
	p.closers = append(p.closers, func() { close(done) })
	go func() {
		// Halfway between polls, which all programs make on multiples of the interval.
		for {
			select {
			case <-done:
				return
			case <-time.After(time.Until(time.Now().Round(l.interval).Add(l.interval / 2))):
				p.step(noise)
			}
		}
	}()
	return p, nil
}

func (p *plant) close() {
	for _, each := range p.closers {
		each()
	}
}

// step changes every value. Noise in all digits is the recorder's worst case.
func (p *plant) step(noise *rand.Rand) {
	p.farm.Step(p.load.interval)
	for i, d := range p.devices {
		fillValues(d.values, p.farm.Values(i), noise)
		d.show()
	}
}

func fillValues(values, turbine []float64, noise *rand.Rand) {
	for tag := copy(values, turbine); tag < len(values); tag++ {
		values[tag] = float64(tag) + noise.NormFloat64()
	}
}

func (p *plant) serveModbus(d *device) error {
	server, err := modbustest.NewServer(anyPort)
	if err != nil {
		return err
	}
	p.closers = append(p.closers, server.Close)
	server.Intercept(func(r modbustest.Request) modbustest.Fault {
		if r.Address == 0 {
			d.polls.note()
		}
		return modbustest.Fault{}
	})
	d.address = strings.TrimPrefix(server.URL(), "modbus+tcp://")
	words := make([]uint16, 2*len(d.values))
	d.show = func() {
		for tag, v := range d.values {
			bits := math.Float32bits(float32(v))
			words[2*tag], words[2*tag+1] = uint16(bits>>16), uint16(bits)
		}
		server.SetHolding(1, 0, words...)
	}
	return nil
}

func (p *plant) serveOPCUA(d *device) error {
	server, err := opcuatest.NewServer(anyPort, namespace)
	if err != nil {
		return err
	}
	p.closers = append(p.closers, server.Close)
	listener, err := tap(strings.TrimPrefix(server.URL(), "opc.tcp://"), []byte(nodeName(0)), d.polls.note)
	if err != nil {
		return err
	}
	p.closers = append(p.closers, func() { listener.Close() })
	d.address = listener.Addr().String()
	d.show = func() {
		for tag, v := range d.values {
			server.Set(nodeName(tag), v)
		}
	}
	return nil
}
