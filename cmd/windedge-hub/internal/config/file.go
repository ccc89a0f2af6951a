package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

const maxFile = 1 << 20

// A path is relative to the file.
type path string

// targets returns where each key's value goes.
func (c *Config) targets() map[string]any {
	d, m := &c.Database, &c.MQTT
	return map[string]any{
		"hub.sites": &c.Sites, "hub.resend_after": &c.ResendAfter,

		"database.url": (*string)(&d.URL), "database.password": (*string)(&d.Literal),
		"database.password_file": (*path)(&d.File), "database.password_env": &d.Env,

		"mqtt.broker": &m.Broker, "mqtt.client_id": &m.ClientID, "mqtt.username": &m.Username,
		"mqtt.password": (*string)(&m.Literal), "mqtt.password_file": (*path)(&m.File), "mqtt.password_env": &m.Env,
		"mqtt.ca_file": (*path)(&m.CAFile), "mqtt.cert_file": (*path)(&m.CertFile), "mqtt.key_file": (*path)(&m.KeyFile),
		"mqtt.server_name": &m.ServerName, "mqtt.keep_alive": &m.KeepAlive, "mqtt.timeout": &m.Timeout,
		"mqtt.escape_spaces": &m.EscapeSpaces,
	}
}

// read takes in the file, and reports whether it could be parsed.
func (l *loader) read() bool {
	text, err := readFile(l.file)
	if err != nil {
		l.problems = append(l.problems, err.Error())
		return false
	}
	var document map[string]any
	if err := toml.Unmarshal(text, &document); err != nil {
		l.problems = append(l.problems, l.syntaxProblem(text, err))
		return false
	}
	l.locate(text)
	values := map[string]any{}
	for name, value := range document {
		section, ok := value.(map[string]any)
		if !ok {
			values[name] = value
		}
		for key, value := range section {
			values[name+"."+key] = value
		}
	}
	targets := l.targets()
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if targets[key] == nil {
			l.report(key, fmt.Sprintf("unknown key (did you mean %s?)", nearest(key, slices.Sorted(maps.Keys(targets)))))
		} else if problem := l.set(targets[key], values[key]); problem != "" {
			l.report(key, problem)
		}
	}
	return true
}

func readFile(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, maxFile+1))
	if len(text) > maxFile {
		err = fmt.Errorf("%s: longer than the limit of %d bytes", name, maxFile)
	} else if bytes.IndexByte(text, 0) >= 0 {
		err = fmt.Errorf("%s: not UTF-8 text (save it as UTF-8)", name)
	}
	return bytes.TrimPrefix(text, []byte("\uFEFF")), err
}

// syntaxProblem leaves out the parser's words where they may quote a password.
func (l *loader) syntaxProblem(text []byte, err error) string {
	syntax, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return fmt.Sprintf("%s: %v", l.file, err)
	}
	row, _ := syntax.Position()
	problem := strings.TrimPrefix(err.Error(), "toml: ")
	if lines := strings.Split(string(text), "\n"); row <= len(lines) {
		if line := lines[row-1]; strings.Contains(line, "password") || strings.Contains(line, "@") {
			problem = "not valid TOML (is the value in quotes, and the key given only once?)"
		}
	}
	return fmt.Sprintf("%s:%d: %s", l.file, row, problem)
}

// locate notes the line of each key.
func (l *loader) locate(text []byte) {
	var p unstable.Parser
	var table []string
	for p.Reset(text); p.NextExpression(); {
		e, line := p.Expression(), 0
		var key []string
		for parts := e.Key(); parts.Next(); {
			key, line = append(key, string(parts.Node().Data)), p.Shape(parts.Node().Raw).Start.Line
		}
		if e.Kind == unstable.KeyValue {
			key = slices.Concat(table, key)
		} else {
			table = key
		}
		l.origins[strings.Join(key, ".")] = fmt.Sprintf("%s:%d", l.file, line)
	}
}

// set returns the problem with a value, without quoting it.
func (l *loader) set(target, value any) string {
	text, ok := value.(string)
	switch t := target.(type) {
	case *bool:
		if *t, ok = value.(bool); !ok {
			return "must be true or false, without quotes"
		}
	case *time.Duration:
		d, err := time.ParseDuration(text)
		if err != nil {
			return `must be a duration in quotes, such as "30s"`
		}
		*t = d
	case *[]string:
		list, isList := value.([]any)
		if ok = true; !isList {
			list = []any{value}
		}
		for _, item := range list {
			if text, ok = item.(string); !ok {
				return "must be text in quotes, or a list of such"
			}
			*t = append(*t, text)
		}
	case *path:
		if text != "" && !filepath.IsAbs(text) {
			text = filepath.Join(filepath.Dir(l.file), text)
		}
		*t = path(text)
	case *string:
		*t = text
	}
	if !ok {
		return "must be text in quotes"
	}
	return ""
}

// nearest returns the key that shares most pairs of letters with name, for its length.
func nearest(name string, keys []string) string {
	likeness := func(key string) int {
		shared := 0
		for i := range len(key) - 1 {
			if strings.Contains(strings.ToLower(name), key[i:i+2]) {
				shared++
			}
		}
		return 1000 * shared / (len(key) + len(name))
	}
	return slices.MaxFunc(keys, func(a, b string) int { return likeness(a) - likeness(b) })
}
