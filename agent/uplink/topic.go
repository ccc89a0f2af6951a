package uplink

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	topicRoot   = "windedge"
	statusLevel = "status"
	resendLevel = "resend"
)

// Topic returns the topic with the given names, escaped, as its levels under the root.
func (o Options) Topic(levels ...string) string {
	topic := topicRoot
	for _, name := range levels {
		topic += "/" + o.level(name)
	}
	return topic
}

// level makes a name fit for one level of a topic. url.PathUnescape undoes it.
func (o Options) level(name string) string {
	return escape(name, func(r rune) bool {
		return strings.ContainsRune("/+#%", r) || r == ' ' && o.EscapeSpaces ||
			unicode.IsControl(r) || unicode.Is(unicode.Noncharacter_Code_Point, r) || r == utf8.RuneError
	})
}

// defaultClientID differs between any two agents, and keeps to characters that
// strict brokers allow.
func defaultClientID(id Identity) string {
	odd := func(r rune) bool {
		return r > unicode.MaxASCII || r != '-' && !unicode.IsLetter(r) && !unicode.IsDigit(r)
	}
	return topicRoot + "_" + escape(id.Site, odd) + "_" + escape(id.Agent, odd)
}

// escape writes each byte of the runes that unfit picks as %XX.
func escape(s string, unfit func(rune) bool) string {
	if !strings.ContainsFunc(s, unfit) {
		return s
	}
	var out []byte
	for s != "" {
		r, n := utf8.DecodeRuneInString(s)
		for _, c := range []byte(s[:n]) {
			if unfit(r) {
				out = fmt.Appendf(out, "%%%02X", c)
			} else {
				out = append(out, c)
			}
		}
		s = s[n:]
	}
	return string(out)
}
