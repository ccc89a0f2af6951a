package doc

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// setScalar stores a single value. Its errors never repeat text that is meant for
// a string, which could be a password.
func setScalar(n *Node, v reflect.Value, option string) error {
	switch {
	case v.Type() == reflect.TypeFor[time.Duration]():
		ns, err := duration.read(n)
		return setInt(v, ns, err)
	case option == "size":
		bytes, err := size.read(n)
		return setInt(v, bytes, err)
	case v.Kind() == reflect.String:
		if n.Kind != String && n.Kind != Cell {
			return mismatch(n, "text in quotes")
		}
		text, err := n.Text, error(nil)
		if option == "path" && text != "" {
			text, err = n.Path()
		}
		v.SetString(text)
		return err
	case v.Kind() == reflect.Bool:
		if n.Kind != Bool {
			return mismatch(n, "true or false")
		}
		v.SetBool(n.Text == "true")
		return nil
	case v.CanFloat():
		x, err := number(n, "a number")
		if err == nil {
			v.SetFloat(x)
		}
		return err
	}
	x, err := number(n, "a whole number")
	if err == nil && x != math.Trunc(x) {
		err = fmt.Errorf("must be a whole number, not %g", x)
	}
	return setInt(v, x, err)
}

// Path returns the node's text as an absolute path, from the folder of its file.
// Folders may be parted as Windows does it.
func (n *Node) Path() (string, error) {
	path := filepath.FromSlash(strings.ReplaceAll(n.Text, `\`, "/"))
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(n.File), path)
	}
	return filepath.Abs(path)
}

// setInt stores x, unless there is an error already.
func setInt(v reflect.Value, x float64, err error) error {
	switch x = math.Round(x); {
	case err != nil:
		return err
	case v.CanInt() && math.Abs(x) < 1<<63 && !v.OverflowInt(int64(x)):
		v.SetInt(int64(x))
	case v.CanUint() && x >= 0 && x < 1<<63 && !v.OverflowUint(uint64(x)):
		v.SetUint(uint64(x))
	default:
		return errors.New("is out of range")
	}
	return nil
}

func mismatch(n *Node, wanted string) error {
	kinds := [...]string{Table: "a table", Array: "a list", String: "text in quotes", Bool: "true or false", Number: "a number", Date: "a date", Cell: "text"}
	return fmt.Errorf("must be %s, not %s", wanted, kinds[n.Kind])
}

func number(n *Node, wanted string) (float64, error) {
	if _, err := strconv.ParseFloat(n.Text, 64); err == nil && n.Kind == String {
		return 0, fmt.Errorf("must be %s (remove the quotes)", wanted)
	}
	if n.Kind != Number && n.Kind != Cell {
		return 0, mismatch(n, wanted)
	}
	text := strings.ReplaceAll(n.Text, "_", "")
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		var whole uint64
		whole, err = strconv.ParseUint(text, 0, 64) // 0x, 0o or 0b
		x = float64(whole)
	}
	if err != nil || math.IsNaN(x) {
		return 0, fmt.Errorf("must be %s, not %s", wanted, Show(n.Text))
	}
	return x, nil
}

// A quantity is a value that is written with its unit.
type quantity struct {
	example string
	units   map[string]float64 // by their names in lower case
	bare    bool               // a number will do without a unit
}

var duration = quantity{
	example: `a duration in quotes, such as "100ms", "30s", "10m", "1h" or "90d"`,
	units: map[string]float64{
		"us": 1e3, "µs": 1e3, "ms": 1e6, "s": 1e9, "sec": 1e9, "m": 60e9, "min": 60e9,
		"h": 3600e9, "d": 86400e9, "day": 86400e9, "days": 86400e9,
	},
}

var size = quantity{
	example: `a size in quotes, such as "128MB" or "1GiB"`,
	units: map[string]float64{
		"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "k": 1e3, "m": 1e6, "g": 1e9,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30,
	},
	bare: true,
}

var term = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)[\s\p{Zs}]*(\pL+)\s*`)

// read returns the sum of terms such as "1h 30m", in the smallest unit.
func (q quantity) read(n *Node) (float64, error) {
	if x, err := strconv.ParseFloat(strings.ReplaceAll(n.Text, "_", ""), 64); err == nil && (x == 0 || q.bare && x > 0) {
		return x, nil
	}
	if n.Kind != String && n.Kind != Cell {
		return 0, mismatch(n, q.example)
	}
	sum := 0.0
	for rest := strings.ToLower(strings.TrimSpace(n.Text)); ; {
		m := term.FindStringSubmatch(rest)
		if m == nil || q.units[m[2]] == 0 {
			return 0, fmt.Errorf("must be %s, not %s", q.example, Show(n.Text))
		}
		x, _ := strconv.ParseFloat(m[1], 64) // too large a number is infinite, which setInt refuses
		sum += x * q.units[m[2]]
		if rest = rest[len(m[0]):]; rest == "" {
			return sum, nil
		}
	}
}
