package doc

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// mostSyntaxErrors is where Parse gives up: the file is hardly TOML.
const mostSyntaxErrors = 20

var (
	leadingKey = regexp.MustCompile(`^([\w-]+)[ \t]*=[ \t]*`)
	headerLine = regexp.MustCompile(`^\[\[?[\w. -]+\]\]?\s*(#.*)?$`)

	// The parser's messages quote a character, which could be a password's.
	quotedCharacter = regexp.MustCompile(`(?s)( but got|:)? U\+[0-9A-F]+( '.')?`)

	decimalComma = regexp.MustCompile(`^[-+]?\d+,\d|= *[-+]?\d+,\d`)
	leadingZero  = regexp.MustCompile(`^[-+]?0\d+\s*(#.*)?$|= *0\d`)
	capitalBool  = regexp.MustCompile(`(?i)^(true|false|yes|no|on|off)\s*(#.*)?$`)
)

// recover reports the parser's error, which is in the first expression from the
// given line on, and returns the line from which to go on.
func (p *parser) recover(from int) int {
	failed, reason := from, p.toml.Error().Error()
	if e, ok := errors.AsType[*unstable.ParserError](p.toml.Error()); ok {
		// The highlight is a part of the text, so their ends are the same.
		failed = p.line(min(cap(p.text)-cap(e.Highlight), len(p.text)-1))
	}
	first := min(from, failed)
	for first < failed && (len(p.lineText(first)) == 0 || p.lineText(first)[0] == '#') {
		first++
	}
	text := p.lineText(first)
	key := leadingKey.FindSubmatch(text)
	if key == nil {
		p.report(Pos{p.file, failed}, "not valid TOML: "+explain(reason, p.lineText(failed), nil))
		p.whole = false
	} else {
		name, at := string(key[1]), Pos{p.file, failed}
		problem := explain(reason, p.lineText(failed), text[len(key[0]):])
		switch {
		case strings.Contains(strings.ToLower(name), "pass"):
			problem = "write the value on one line, in single quotes"
		case failed > first && (strings.Contains(reason, "expected ','") || strings.Contains(reason, "incomplete") || headerLine.Match(p.lineText(failed))):
			at.Line, problem = first, fmt.Sprintf("a comma or a closing bracket is missing by line %d", failed)
		}
		p.report(at, Show(name)+": not valid TOML: "+problem)
		if p.table.Get(name) == nil {
			p.table.Add(&Node{Pos: at, Key: name, Kind: String, Faulty: true})
		}
	}
	if failed == first && !continues(text) {
		return first + 1
	}
	// Where the value ends is not known. The next header is a safe place.
	p.whole = false
	next := max(failed, first+1)
	for next <= len(p.starts) && !headerLine.Match(p.lineText(next)) {
		next++
	}
	return next
}

// continues reports whether a line seems to open a value that goes on below.
func continues(line []byte) bool {
	count := func(s string) int { return bytes.Count(line, []byte(s)) }
	return count("=") > 0 && (count("[")+count("{") > count("]")+count("}") || (count(`"""`)+count("'''"))%2 == 1)
}

// explain words a syntax error on a line without repeating any of the line.
// value is nil if the expression does not start with a key.
func explain(reason string, line, value []byte) string {
	switch {
	case strings.Contains(reason, "escape"):
		return `a backslash in double quotes starts an escape (use single quotes, or / in a path)`
	case bytes.ContainsAny(line, "“”„‘’"):
		return "the quotes are curly (use straight ones)"
	case bytes.ContainsAny(line, "\u00a0\u202f\u200b\ufeff"):
		return "the line has a no-break or invisible space (type it again)"
	case strings.Contains(reason, "new lines") || strings.Contains(reason, "terminated"):
		return "the closing quote is missing"
	case value == nil && bytes.HasPrefix(line, []byte("[")):
		return "a header looks like [site] or [[turbine]], alone on its line"
	case value == nil && strings.Contains(reason, "key"):
		return "a line is key = value, a [header] or a # comment"
	case value == nil:
	case len(value) == 0 || value[0] == '#':
		return "the value is missing"
	case decimalComma.Match(value):
		return "write a number with a decimal point, and nothing between the thousands"
	case leadingZero.Match(value):
		return "write a number without leading zeros, and text in quotes"
	case capitalBool.Match(value):
		return "write true or false, in lower case"
	case !bytes.ContainsAny(value[:1], `"'[{`) || strings.Contains(reason, "start of value") || strings.Contains(reason, "keyword"):
		return `put text in quotes, also a duration such as "10m"`
	}
	return quotedCharacter.ReplaceAllString(reason, "")
}
