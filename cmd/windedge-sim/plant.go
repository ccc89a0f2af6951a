package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"syscall"
	"time"

	"windedge/collect/modbus/modbustest"
	"windedge/collect/opcua/opcuatest"
	"windedge/compute/signal"
	"windedge/compute/synth"
)

const (
	namespace = "urn:windedge:sim"
	anyPort   = "127.0.0.1:0"

	fastest = 1000 // times real time

	// A plant that has been held up makes up this much real time at most.
	longestCatchUp = 2 * time.Second
)

// A tag is where a controller shows a signal.
type tag struct {
	signal  string
	holding int
	integer bool   // a uint16, not a float32 in two registers
	node    string // after the turbine's id, in the manner of IEC 61400-25
}

const registers = 25 // that the tags take

// tags are in the order of synth.Signals.
var tags = []tag{
	{signal.WindSpeed, 0, false, "WMET.HorWdSpd"},
	{signal.Power, 2, false, "WTUR.W"},
	{signal.RotorSpeed, 4, false, "WROT.RotSpd"},
	{signal.GeneratorSpeed, 6, false, "WGEN.Spd"},
	{signal.Pitch, 8, false, "WROT.BlPthAngVal"},
	{signal.WindDirection, 10, false, "WMET.HorWdDir"},
	{signal.NacelleDirection, 12, false, "WNAC.Dir"},
	{signal.Vane, 14, false, "WMET.HorWdDirRel"},
	{signal.Temperature, 16, false, "WMET.EnvTmp"},
	{signal.Pressure, 18, false, "WMET.EnvPres"},
	{signal.PowerSetpoint, 20, false, "WTUR.DmdW"},
	{signal.Status, 22, true, "WTUR.TurSt"},
	{signal.Alarm, 23, true, "WALM.AlmCd"},
	{signal.Heartbeat, 24, true, "WTUR.Heartbeat"},
}

func (t tag) modbusType() string {
	if t.integer {
		return "uint16"
	}
	return "float32"
}

func (t tag) nodeName(turbine string) string { return turbine + "." + t.node }

// A plant is a farm behind its servers. It is also the collect.Clock of the
// farm's time, for an agent in the same process.
type plant struct {
	farm   *synth.Farm
	modbus *modbustest.Server // nil when off
	opcua  *opcuatest.Server  // nil when off
	nodes  [][]string         // by turbine and tag

	start   time.Time
	speed   float64
	elapsed atomic.Int64
}

// newPlant starts the servers whose address is not empty.
func newPlant(farm *synth.Farm, speed float64, modbusAddr, opcuaAddr string) (*plant, error) {
	if !(speed >= 0.01 && speed <= fastest) {
		return nil, usagef("--speed must be from 0.01 to %d, not %g", fastest, speed)
	}
	p := &plant{farm: farm, speed: speed}
	for _, a := range farm.Assets() {
		var names []string
		for _, t := range tags {
			names = append(names, t.nodeName(a.ID))
		}
		p.nodes = append(p.nodes, names)
	}
	var err error
	if modbusAddr != "" {
		if p.modbus, err = modbustest.NewServer(modbusAddr); err != nil {
			return nil, listenError("modbus", modbusAddr, err)
		}
	}
	if opcuaAddr != "" {
		if p.opcua, err = opcuatest.NewServer(opcuaAddr, namespace); err != nil {
			p.close()
			return nil, listenError("opcua", opcuaAddr, err)
		}
	}
	p.begin()
	if p.opcua != nil {
		for _, names := range p.nodes {
			for i, t := range tags {
				p.opcua.SetUnit(names[i], signal.Default(t.signal, 0).Unit)
			}
		}
	}
	return p, nil
}

// listenError explains why the server of the given flag could not start.
func listenError(flag, addr string, err error) error {
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%s is in use: stop what listens there (another windedge-sim?), or give --%s another port", addr, flag)
	}
	return fmt.Errorf("--%s %q: %w (it takes a host and a port, such as 127.0.0.1:15020)", flag, addr, err)
}

func (p *plant) close() {
	if p.modbus != nil {
		p.modbus.Close()
	}
	if p.opcua != nil {
		p.opcua.Close()
	}
}

// begin starts the plant's clock where the farm stands.
func (p *plant) begin() {
	p.start = p.farm.Now()
	p.show()
}

// show puts the farm's values on the servers.
func (p *plant) show() {
	for turbine, nodes := range p.nodes {
		var words [registers]uint16
		for i, v := range p.farm.Values(turbine) {
			if t := tags[i]; t.integer {
				words[t.holding] = uint16(v)
			} else {
				bits := math.Float32bits(float32(v))
				words[t.holding], words[t.holding+1] = uint16(bits>>16), uint16(bits)
			}
			if p.opcua != nil {
				p.opcua.Set(nodes[i], v)
			}
		}
		if p.modbus != nil {
			p.modbus.SetHolding(turbine+1, 0, words[:]...)
		}
	}
}

// run steps the farm at the plant's speed until ctx is done, but never past what
// limit returns.
func (p *plant) run(ctx context.Context, step time.Duration, limit func() time.Duration) {
	ticker := time.NewTicker(max(p.Real(step), time.Millisecond))
	defer ticker.Stop()
	origin := time.Now()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		now := p.Elapsed()
		if behind := time.Since(origin) - p.Real(now); behind > longestCatchUp+p.Real(step) {
			origin = origin.Add(behind - longestCatchUp)
		}
		due := min(time.Duration(float64(time.Since(origin))*p.speed), limit())
		for ; now+step <= due && ctx.Err() == nil; now += step {
			p.farm.Step(step)
		}
		p.show()
		p.elapsed.Store(int64(now))
	}
}

func (p *plant) Now() time.Time                     { return p.start.Add(p.Elapsed()) }
func (p *plant) Elapsed() time.Duration             { return time.Duration(p.elapsed.Load()) }
func (p *plant) Real(d time.Duration) time.Duration { return time.Duration(float64(d) / p.speed) }
