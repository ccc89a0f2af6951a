// Package config gathers the hub's settings from a file, the environment and flags.
package config

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"

	"windedge/agent/uplink"
	"windedge/cmd/windedge-hub/internal/database"
	"windedge/collect/secret"
)

// The variables that stand in for flags, and keep a password off the command line.
const (
	EnvDatabase = "WINDEDGE_DATABASE"
	EnvBroker   = "WINDEDGE_BROKER"
)

const defaultResendAfter = 2 * time.Second

// Config is checked, and has its defaults filled in.
type Config struct {
	Sites       []string      // none for all
	ResendAfter time.Duration // before the first request for a gap
	Database    database.Options
	MQTT        uplink.Options // only the keys that concern the connection
}

// Flags are what the command line gives. They go before the environment, which
// goes before the file.
type Flags struct {
	File     string // "" for none
	Database string
	Brokers  []string
	Sites    []string
	ClientID string
}

// Problems is the error for a wrong configuration: a line for each thing wrong.
type Problems []string

func (p Problems) Error() string { return strings.Join(p, "\n") }

// Load returns the configuration, or Problems. The broker may be left out unless
// it is needed.
func Load(f Flags, needBroker bool) (*Config, error) {
	l := &loader{Config: &Config{ResendAfter: defaultResendAfter, MQTT: uplink.DefaultOptions()}, file: f.File, origins: map[string]string{}}
	if f.File != "" && !l.read() {
		return nil, l.problems
	}
	if url := os.Getenv(EnvDatabase); url != "" {
		l.Database.URL, l.origins["database.url"] = secret.Text(url), EnvDatabase
	}
	if url := os.Getenv(EnvBroker); url != "" {
		l.MQTT.Broker, l.origins["mqtt.broker"] = []string{url}, EnvBroker
	}
	if f.Database != "" {
		l.Database.URL, l.origins["database.url"] = secret.Text(f.Database), "--database"
	}
	if len(f.Brokers) > 0 {
		l.MQTT.Broker, l.origins["mqtt.broker"] = f.Brokers, "--broker"
	}
	if len(f.Sites) > 0 {
		l.Sites, l.origins["hub.sites"] = f.Sites, "--site"
	}
	if f.ClientID != "" {
		l.MQTT.ClientID, l.origins["mqtt.client_id"] = f.ClientID, "--client-id"
	}
	if l.check(needBroker); len(l.problems) > 0 {
		return nil, l.problems
	}
	l.MQTT.ClientID = cmp.Or(l.MQTT.ClientID, defaultClientID(l.Sites))
	return l.Config, nil
}

type loader struct {
	*Config
	file     string
	origins  map[string]string // where each section.key was given
	faulty   []string          // keys that have a problem
	problems Problems
}

// report tells of the first problem with a key.
func (l *loader) report(key, problem string) {
	if !slices.Contains(l.faulty, key) {
		l.faulty = append(l.faulty, key)
		l.problems = append(l.problems, fmt.Sprintf("%s: %s: %s", cmp.Or(l.origins[key], l.file, "windedge-hub"), key, problem))
	}
}

func (l *loader) section(name string) func(key, problem string) {
	return func(key, problem string) { l.report(name+"."+key, problem) }
}

func (l *loader) check(needBroker bool) {
	for _, site := range l.Sites {
		if site == "" || len(site) > 400 || strings.ContainsAny(site, "/+#") || strings.ContainsFunc(site, unicode.IsControl) {
			l.report("hub.sites", fmt.Sprintf("%.40q is not a site's name (to take every site, name none)", site))
		}
	}
	if l.ResendAfter < 50*time.Millisecond || l.ResendAfter > 10*time.Minute {
		l.report("hub.resend_after", `must be from "50ms" to "10m"`)
	}
	if l.Database.URL == "" {
		l.report("database.url", "no database is given; use --config, --database or "+EnvDatabase)
	} else {
		l.Database.Check(l.section("database"))
	}
	l.MQTT.Check(l.section("mqtt"))
	if !needBroker {
		return
	}
	if len(l.MQTT.Broker) == 0 {
		l.report("mqtt.broker", "no broker is given; use --config, --broker or "+EnvBroker)
	}
	l.MQTT.CheckAccess(l.section("mqtt"))
}

// defaultClientID stays the same across restarts, which keeps the broker's
// session, and differs between hosts and between sets of sites.
func defaultClientID(sites []string) string {
	host, _ := os.Hostname()
	sum := sha256.Sum256(fmt.Appendf(nil, "%q%q", host, slices.Compact(slices.Sorted(slices.Values(sites)))))
	return fmt.Sprintf("windedge-hub-%x", sum[:5])
}
