package message

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	maxDepth  = 64
	maxDigits = 400 // characters of a number; a float64 written in full has up to 326
)

// An object is a JSON object's fields, matched by their exact names as jsonb
// does, and the first fault that was found in them.
type object struct {
	fields map[string]json.RawMessage
	fault  *Fault
}

func readObject(data []byte) (*object, *Fault) {
	if !utf8.Valid(data) {
		return nil, faultf(BadJSON, "not UTF-8")
	}
	o := new(object)
	if json.Unmarshal(data, &o.fields) != nil || o.fields == nil {
		return nil, faultf(BadJSON, "not a JSON object")
	}
	return o, checkValues(data)
}

// checkValues looks through valid JSON for what jsonb cannot hold, or a view
// could not convert.
func checkValues(data []byte) *Fault {
	depth := 0
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '{' || c == '[':
			if depth++; depth > maxDepth {
				return faultf(BadValue, "nested deeper than %d", maxDepth)
			}
		case c == '}' || c == ']':
			depth--
		case c == '"':
			for i++; data[i] != '"'; i++ {
				if data[i] == '\\' {
					if i++; bytes.HasPrefix(data[i:], []byte("u0000")) {
						return faultf(BadValue, "text holds a NUL")
					}
				}
			}
		case '0' <= c && c <= '9':
			n := bytes.IndexAny(data[i:], ",}] \t\r\n")
			if !fitNumber(data[i : i+n]) {
				return faultf(BadValue, "the number %.30s is beyond double precision", data[i:i+n])
			}
			i += n - 1
		}
	}
	return nil
}

func fitNumber(text []byte) bool {
	exponent := bytes.IndexAny(text, "eE")
	if exponent < 0 && len(text) < 300 {
		return true
	}
	if exponent < 0 {
		exponent = len(text)
	}
	v, err := strconv.ParseFloat(string(text), 64)
	underflow := v == 0 && bytes.ContainsAny(text[:exponent], "123456789")
	return err == nil && !underflow && len(text) <= maxDigits && len(text)-exponent <= len("e-324")
}

func fitName(name string, limit int) bool {
	return name != "" && len(name) <= limit && utf8.ValidString(name) && !strings.Contains(name, "\x00")
}

func (o *object) fail(reason, format string, args ...any) {
	o.fault = cmp.Or(o.fault, faultf(reason, format, args...))
}

func (o *object) require(keys ...string) {
	for _, key := range keys {
		if o.fields[key] == nil {
			o.fail(BadField, "%s is missing", key)
		}
	}
}

// text returns "" for a field that is absent or not a string.
func (o *object) text(key string) (s string) {
	_ = json.Unmarshal(o.fields[key], &s)
	return s
}

func (o *object) name(key string, limit int) string {
	s := o.text(key)
	if o.fields[key] != nil && !fitName(s, limit) {
		o.fail(BadField, "%s must be text of 1 to %d bytes", key, limit)
	}
	return s
}

func (o *object) count(key string, least int64) int64 {
	if o.fields[key] == nil {
		return 0
	}
	n, err := strconv.ParseInt(string(o.fields[key]), 10, 64)
	if err != nil || n < least || n > maxSeq {
		o.fail(BadField, "%s must be a whole number from %d to %d", key, least, int64(maxSeq))
	}
	return n
}

func (o *object) time(key string) time.Time {
	t, err := time.Parse(time.RFC3339, o.text(key))
	if err != nil {
		o.fail(BadField, "%s must be a time like 2026-01-05T10:20:00Z", key)
	}
	return t
}

// agree checks a field, if it is there, against the topic's level.
func (o *object) agree(key, level string) {
	if o.fields[key] != nil && o.text(key) != level {
		o.fail(Mismatch, "%s is %.100s, and the topic says %.100q", key, o.fields[key], level)
	}
}
