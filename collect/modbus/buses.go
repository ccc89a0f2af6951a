package modbus

import (
	"fmt"
	"time"

	"windedge/collect/modbus/internal/frame"
)

// CheckBuses checks what concerns several sources at once. It reports sources
// that share a connection but disagree on its settings, and warns when polls
// cannot fit a line's baud rate. Both get an index into devices. A device that
// fails its own checks is left out.
func CheckBuses(devices []Device, report, warn func(device int, key, problem string)) {
	type member struct {
		index  int
		blocks []block
	}
	type shared struct {
		endpoint
		gap     time.Duration
		members []member
	}
	var buses []*shared
	byAddress := make(map[string]*shared)
	for i, d := range devices {
		e, fields, err := d.resolve()
		if err != nil {
			continue
		}
		b := byAddress[e.address]
		if b == nil {
			b = &shared{endpoint: e}
			byAddress[e.address] = b
			buses = append(buses, b)
		}
		if key, problem := e.conflict(b.endpoint); problem != "" {
			report(i, key, problem)
			continue
		}
		b.gap = max(b.gap, d.RequestGap)
		b.members = append(b.members, member{i, plan(fields, d.Options)})
	}

	for _, b := range buses {
		var round time.Duration // one poll of every source
		var load, heaviest float64
		var culprit int
		for _, m := range b.members {
			var poll time.Duration
			for _, block := range m.blocks {
				poll += b.line.exchange(block.request(0)) + b.line.silence() + max(b.line.silence(), b.gap)
			}
			round += poll
			if interval := devices[m.index].Interval; interval > 0 {
				share := float64(poll) / float64(interval)
				load += share
				if share > heaviest {
					heaviest, culprit = share, m.index
				}
			}
		}
		if load > 1 {
			warn(culprit, "interval", overload(b.endpoint, len(b.members), load, round))
		}
	}
}

// exchange is how long a request and its reply take on the line.
func (l line) exchange(r frame.Request) time.Duration {
	return l.carry(frame.RTURequestSize + frame.RTUOverhead + r.DataSize())
}

func overload(e endpoint, sources int, load float64, round time.Duration) string {
	limit, whose := "its request_gap", ""
	if e.line.baud != 0 {
		limit = fmt.Sprintf("%d baud", e.line.baud)
	}
	if sources > 1 {
		whose = fmt.Sprintf(" for each of its %d sources", sources)
	}
	// A quarter more leaves the units some time to think.
	const step = 10 * time.Millisecond
	fits := (round + round/4 + step - 1).Truncate(step)
	return fmt.Sprintf("the polls need %.0f%% of the time that %s has at %s, so some will be skipped (interval = %q%s would fit)",
		100*load, e.address, limit, fits.String(), whose)
}
