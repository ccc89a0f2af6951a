package config

import (
	"fmt"
	"os"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

const minCheckpoint = 100 * time.Millisecond

// site is the [site] section.
type site struct {
	Name       string `toml:"name"`
	Agent      string `toml:"agent"`
	Layout     string `toml:"layout,path"`
	PowerCurve string `toml:"power_curve,path"`
	Baseline   string `toml:"baseline,path"`
}

// sections checks the sections that are a single table.
func (l *loader) sections() {
	site := l.section("site")
	site.checkName("name", l.Site.Name)
	site.checkName("agent", l.Site.Agent)

	l.Compute.Check(l.section("compute").report)

	l.Replay.Check(l.section("replay").report)

	l.checkBroker()
	l.checkSignals()

	store := l.section("store")
	l.Store.Options.Check(store.report)
	if info, err := os.Stat(l.Store.Dir); l.needs&NeedAccess != 0 && err == nil && !info.IsDir() {
		store.report("dir", "is a file (name a directory, which is made if it is not there)")
	}

	if l.Store.Checkpoint < minCheckpoint {
		store.reportf("checkpoint", "%v is too short (use at least %v)", l.Store.Checkpoint, minCheckpoint)
	}
	l.checkPage()
}

func (l *loader) checkPage() {
	page := l.section("http")
	before := len(l.problems.list)
	l.HTTP.Check(page.report)
	// The daemon must collect even if its page cannot be served.
	if l.needs&(NeedAccess|NeedWork) == NeedAccess && len(l.problems.list) == before {
		l.HTTP.CheckAccess(page.report)
	}
}

func (l *loader) checkBroker() {
	const example = `broker = "tcp://127.0.0.1:1883"`
	mqtt := l.section("mqtt")
	if mqtt.node == nil {
		if l.needs&NeedBroker != 0 && !l.strayed["broker"] {
			l.problems.at(l.root.Pos, "this command needs a broker (add [mqtt] with "+example+")")
		}
		return
	}
	if site := l.section("site"); site.node != nil {
		site.need("name", "the MQTT topics hold it")
	} else if !l.strayed["name"] {
		mqtt.report("", "the topics need the site's name (add [site] with a name)")
	}
	mqtt.need("broker", "such as "+example)
	if mqtt.has("broker") && len(l.MQTT.Broker) == 0 {
		mqtt.report("broker", "the list is empty (write "+example+", or remove [mqtt])")
	}
	before := len(l.problems.list)
	l.MQTT.Check(mqtt.report)
	if l.needs&(NeedBroker|NeedAccess) != 0 && len(l.problems.list) == before {
		l.MQTT.CheckAccess(mqtt.report)
	}
}

// checkName reports a name that cannot be a level of an MQTT topic.
func (s scope) checkName(key, name string) {
	if problem := nameProblem(name); problem != "" {
		s.report(key, problem)
	}
	s.doubtSpelling(key, name)
}

// doubtSpelling warns of a name whose letters depend on a guessed code page.
func (s scope) doubtSpelling(key, name string) {
	if s.node == nil || len(name) == utf8.RuneCountInString(name) {
		return
	}
	if s.l.legacy[s.finding(key, "").File] {
		s.warn(key, "the file is not UTF-8, and was read as Windows-1252 (if this name looks wrong, save the file as UTF-8)")
	}
}

func nameProblem(name string) string {
	switch {
	case name == "":
		return "cannot be empty"
	case utf8.RuneCountInString(name) > maxName:
		return fmt.Sprintf("is longer than the limit of %d characters", maxName)
	case strings.ContainsAny(name, "/+#") || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) }):
		return fmt.Sprintf("%q cannot be part of an MQTT topic (leave out /, +, # and control characters)", name)
	case strings.TrimSpace(name) != name:
		return fmt.Sprintf("%q starts or ends with a space (remove it)", name)
	}
	return ""
}

// hostName is the agent's name when none is given.
func hostName() string {
	if name, err := os.Hostname(); err == nil && nameProblem(name) == "" {
		return name
	}
	return "windedge"
}
