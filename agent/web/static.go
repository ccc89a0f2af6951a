package web

import (
	"cmp"
	"embed"
	"fmt"
	"io"
	"net/http"
	"path"
	"strings"
)

//go:embed static/*.js static/*.css static/*.html static/*.svg
var static embed.FS

// The mime package would ask the system, and keep its whole table.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

func serveStatic(w http.ResponseWriter, r *http.Request) {
	name := cmp.Or(r.PathValue("file"), "index.html")
	f, err := static.Open("static/" + name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	defer f.Close()
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	io.Copy(w, f)
}

// staticText returns a file that is known to be there.
func staticText(name string) string {
	text, err := static.ReadFile("static/" + name)
	if err != nil {
		panic(err)
	}
	return string(text)
}

// bundle makes one script of a module and all that it imports, as a page that is
// opened from a disk can load none. Each becomes a function that returns its
// exports. It knows only the forms that eslint.config.js lets through.
func bundle(entry string) string {
	var out strings.Builder
	out.WriteString("\"use strict\";\nconst modules = {};\n")
	seen := map[string]bool{}
	var add func(name string)
	add = func(name string) {
		if seen[name] {
			return
		}
		seen[name] = true
		var body strings.Builder
		var exports []string
		for line := range strings.Lines(staticText(name)) {
			if rest, ok := strings.CutPrefix(line, "import "); ok {
				names, from, _ := strings.Cut(rest, ` from "./`)
				from, _, _ = strings.Cut(from, `"`)
				add(from)
				line = fmt.Sprintf("const %s = modules[%q];\n", names, from)
			} else if rest, ok := strings.CutPrefix(line, "export "); ok {
				words := strings.FieldsFunc(strings.TrimPrefix(rest, "async "), func(r rune) bool { return r == ' ' || r == '(' })
				line, exports = rest, append(exports, words[1])
			}
			body.WriteString(line)
		}
		fmt.Fprintf(&out, "modules[%q] = (() => {\n%sreturn { %s };\n})();\n", name, &body, strings.Join(exports, ", "))
	}
	add(entry)
	return out.String()
}
