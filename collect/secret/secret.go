// Package secret reads passwords and keeps them out of logs and messages.
package secret

import (
	"fmt"
	"os"
	"strings"
)

// Text is a string that prints as a placeholder in any format.
type Text string

// Format implements fmt.Formatter.
func (Text) Format(f fmt.State, _ rune) { fmt.Fprint(f, "[hidden]") }

// MarshalText keeps the text out of JSON too.
func (Text) MarshalText() ([]byte, error) { return []byte("[hidden]"), nil }

// A Password is the three keys by which a section can give one.
type Password struct {
	Literal Text   `toml:"password"`
	File    string `toml:"password_file,path"`
	Env     string `toml:"password_env"`
}

// Given reports whether any of the keys is set.
func (p Password) Given() bool { return p != Password{} }

// Check reports a password that is given in more than one way.
func (p Password) Check(report func(key, problem string)) {
	const problem = "give only one of password, password_file and password_env"
	switch {
	case p.Literal != "" && (p.File != "" || p.Env != ""):
		report("password", problem)
	case p.File != "" && p.Env != "":
		report("password_env", problem)
	}
}

// CheckAccess reports a password that cannot be read.
func (p Password) CheckAccess(report func(key, problem string)) {
	if _, err := p.Read(); err != nil && p.File != "" {
		report("password_file", err.Error())
	} else if err != nil {
		report("password_env", err.Error())
	}
}

// Read returns the password, or "" when none is given. A file's byte-order mark
// and final line break are not part of it.
func (p Password) Read() (string, error) {
	switch {
	case p.File != "":
		b, err := os.ReadFile(p.File)
		if err != nil {
			return "", fmt.Errorf("read password: %w", err)
		}
		return strings.TrimRight(strings.TrimPrefix(string(b), "\uFEFF"), "\r\n"), nil
	case p.Env != "":
		v, ok := os.LookupEnv(p.Env)
		if !ok {
			return "", fmt.Errorf("read password: environment variable %s is not set", p.Env)
		}
		return v, nil
	}
	return string(p.Literal), nil
}
