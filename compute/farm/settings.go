package farm

import (
	"fmt"
	"time"

	"windedge/compute/wake"
)

// Whose events an agent raises.
const (
	judgeOwn = "own" // the turbines that it polls
	judgeAll = "all"
)

// Settings are the farm's keys of [farm]. docs/farm.md explains each.
type Settings struct {
	Wait  time.Duration `toml:"wait"`  // for other agents' summaries; 0 goes by the window
	Judge string        `toml:"judge"` // "" is judgeOwn for an agent with one turbine, else judgeAll
	Meter string        `toml:"meter"` // "" is the only one

	MinLoss    float64 `toml:"min_loss"`    // %
	Deviations float64 `toml:"deviations"`  // of η, for an alarm
	NorthLimit float64 `toml:"north_limit"` // °

	Wake wake.Model `toml:"wake"`
}

// DefaultSettings returns the settings of a configuration that sets none.
func DefaultSettings() Settings {
	return Settings{MinLoss: 2.5, Deviations: 3.3, NorthLimit: 10, Wake: wake.DefaultModel()}
}

// Check reports each setting that is wrong, but for those of Wake.
func (s Settings) Check(report func(key, problem string)) {
	if s.Wait < 0 || s.Wait > 24*time.Hour {
		report("wait", fmt.Sprintf("%v must be at most 24h", s.Wait))
	}
	if s.Judge != "" && s.Judge != judgeOwn && s.Judge != judgeAll {
		report("judge", fmt.Sprintf("must be %q or %q", judgeOwn, judgeAll))
	}
	for _, n := range []struct {
		key              string
		value, low, high float64
	}{{"min_loss", s.MinLoss, 0, 50}, {"deviations", s.Deviations, 1, 20}, {"north_limit", s.NorthLimit, 3, 90}} {
		if !(n.value >= n.low && n.value <= n.high) {
			report(n.key, fmt.Sprintf("%g must be from %g to %g", n.value, n.low, n.high))
		}
	}
}
