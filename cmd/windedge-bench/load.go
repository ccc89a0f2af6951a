//go:build linux

package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"windedge/compute/synth"
)

// A load is devices that each have the same tags: float32 on Modbus, Double on OPC UA.
type load struct {
	name          string
	devices, tags int
	interval      time.Duration
	opcua         bool
	scale         int

	// The most that the daemon should take, at scale 1, of what another takes; 0 for no aim.
	cpuOfPeer, rssOfPeer, cpuOfBare float64
}

var loads = []load{
	{name: "modbus10", devices: 1, tags: 200, interval: 100 * time.Millisecond, cpuOfPeer: 0.5, rssOfPeer: 0.65, cpuOfBare: 1.5},
	{name: "modbus50", devices: 1, tags: 200, interval: 20 * time.Millisecond, cpuOfPeer: 0.5, rssOfPeer: 0.65, cpuOfBare: 1.5},
	{name: "farm", devices: 100, tags: 50, interval: time.Second, cpuOfPeer: 0.6, rssOfPeer: 0.65},
	{name: "opcua", devices: 1, tags: 200, interval: 100 * time.Millisecond, opcua: true, cpuOfPeer: 0.6, rssOfPeer: 0.7},
}

// largestScale is what the synthetic farm has turbines for.
const largestScale = 10

func loadNames() (names []string) {
	for _, l := range loads {
		names = append(names, l.name)
	}
	return names
}

// chooseLoads takes lists that are parted by commas or spaces.
func chooseLoads(names, scales string) (chosen []load, err error) {
	list := func(s string) []string { return strings.Fields(strings.ReplaceAll(s, ",", " ")) }
	for _, name := range list(names) {
		i := slices.Index(loadNames(), name)
		if i < 0 {
			return nil, fmt.Errorf("%q is not a load: use %s", name, strings.Join(loadNames(), ", "))
		}
		for _, scale := range list(scales) {
			l := loads[i]
			if l.scale, err = strconv.Atoi(scale); err != nil || l.scale < 1 || l.scale > largestScale {
				return nil, fmt.Errorf("%q is not a scale: use 1 to %d", scale, largestScale)
			}
			if l.devices > 1 {
				l.devices *= l.scale
			} else {
				l.tags *= l.scale
			}
			chosen = append(chosen, l)
		}
	}
	return chosen, nil
}

func (l load) String() string {
	protocol := "Modbus"
	if l.opcua {
		protocol = "OPC UA"
	}
	return fmt.Sprintf("%s × %d (%s, %d × %d tags at %g Hz)", l.name, l.scale, protocol, l.devices, l.tags, 1/l.interval.Seconds())
}

// turbineSignals are the first tags of each device, so that the analytics have work.
var turbineSignals = synth.Signals()

func signalName(tag int) string {
	if tag < len(turbineSignals) {
		return turbineSignals[tag]
	}
	return nodeName(tag)
}

// The bare loop has these two written in as well.
const namespace = "urn:windedge:bench"

func nodeName(tag int) string { return fmt.Sprintf("tag%04d", tag) }
