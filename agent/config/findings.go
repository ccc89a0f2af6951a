package config

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"windedge/agent/config/internal/doc"
)

// maxFindings is how many problems, or warnings, are listed.
const maxFindings = 500

// A finding is a problem or a warning.
type finding struct {
	doc.Pos
	subject string // the signal or key, if any
	text    string
}

// findings collects problems or warnings. One that holds for many assets, such as
// a mistake in a tag map, is kept once.
type findings struct {
	list   []finding
	assets map[finding][]string
	full   bool
}

func (fs *findings) any() bool { return len(fs.list) > 0 }

func (fs *findings) at(pos doc.Pos, text string) { fs.add("", finding{Pos: pos, text: text}) }

func (fs *findings) add(asset string, f finding) {
	assets, known := fs.assets[f]
	if !known {
		if fs.full = len(fs.list) == maxFindings; fs.full {
			return
		}
		fs.list = append(fs.list, f)
	}
	if fs.assets == nil {
		fs.assets = make(map[finding][]string)
	}
	if len(assets) == 0 || assets[len(assets)-1] != asset {
		fs.assets[f] = append(assets, asset)
	}
}

// addOnce is add for a finding that is listed only where it first comes up.
func (fs *findings) addOnce(asset string, f finding) {
	if i := slices.IndexFunc(fs.list, func(g finding) bool { return g.subject == f.subject && g.text == f.text }); i >= 0 {
		f = fs.list[i]
	}
	fs.add(asset, f)
}

// login matches the user and password of a URL.
var login = regexp.MustCompile(`://[^\s"]*@`)

// sorted returns the findings by line: first the main file's, then each other's.
func (fs *findings) sorted(main string) []Problem {
	var problems []Problem
	files := []string{main}
	for _, f := range fs.list {
		if !slices.Contains(files, f.File) {
			files = append(files, f.File)
		}
		assets := fs.assets[f]
		place, others := assets[0], ""
		if len(assets) > 1 && f.subject == "" {
			place += fmt.Sprintf(" and %d more", len(assets)-1)
		} else if len(assets) > 1 {
			others = fmt.Sprintf("; the same for %d more", len(assets)-1)
		}
		message := f.text + others
		if place = strings.TrimSpace(place + " " + f.subject); place != "" {
			message = place + ": " + message
		}
		message = strings.Map(printable, login.ReplaceAllString(message, "://"))
		problems = append(problems, Problem{File: f.File, Line: f.Line, Message: message})
	}
	slices.SortStableFunc(problems, func(a, b Problem) int {
		return cmp.Or(slices.Index(files, a.File)-slices.Index(files, b.File), a.Line-b.Line)
	})
	if fs.full {
		problems = append(problems, Problem{File: main, Message: fmt.Sprintf("there are more than these %d", maxFindings)})
	}
	return problems
}

func printable(r rune) rune {
	if unicode.IsControl(r) {
		return unicode.ReplacementChar
	}
	return r
}
