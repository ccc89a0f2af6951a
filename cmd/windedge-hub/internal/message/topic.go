package message

import (
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"windedge/agent/uplink"
)

const (
	root        = "windedge"
	statusLevel = "status"
	resendLevel = "resend"
)

// A topic is the levels under the root, unescaped. name is an asset's, or for a
// status or a request an agent's.
type topic struct{ site, name, kind string }

func splitTopic(text string) (topic, *Fault) {
	levels := strings.SplitN(text, "/", 5)
	if len(levels) != 4 || levels[0] != root {
		return topic{}, faultf(BadTopic, "not of the form %s/<site>/<asset>/<kind>", root)
	}
	for i, escaped := range levels {
		if name, err := url.PathUnescape(escaped); err == nil {
			levels[i] = name
		}
		if !fitName(levels[i], maxName) || !utf8.ValidString(escaped) {
			return topic{}, faultf(BadTopic, "each level must be text of 1 to %d bytes", maxName)
		}
	}
	return topic{levels[1], levels[2], levels[3]}, nil
}

// Filters returns the subscriptions for some sites, or with none for all. Agents
// may write a space either way, unless the broker allows only the escaped one.
func Filters(sites []string, escapeSpaces bool) []string {
	if len(sites) == 0 {
		return []string{root + "/#"}
	}
	var filters []string
	for _, site := range sites {
		filters = append(filters, uplink.Options{EscapeSpaces: escapeSpaces}.Topic(site)+"/#", uplink.Options{EscapeSpaces: true}.Topic(site)+"/#")
	}
	slices.Sort(filters)
	return slices.Compact(filters)
}

// ResendTopic returns where an agent takes requests. The topic of its status, if
// one has been seen, shows how it writes its names.
func ResendTopic(statusTopic, site, agent string, escapeSpaces bool) string {
	if prefix, ok := strings.CutSuffix(statusTopic, statusLevel); ok {
		return prefix + resendLevel
	}
	return uplink.Options{EscapeSpaces: escapeSpaces}.Topic(site, agent, resendLevel)
}
