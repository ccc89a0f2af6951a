package doc

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/pelletier/go-toml/v2"
)

type inner struct {
	Small uint8 `toml:"small"`
}

type values struct {
	inner
	Wait  time.Duration      `toml:"wait"`
	Size  int64              `toml:"size,size"`
	Path  []string           `toml:"path,path"`
	Count *int               `toml:"count"`
	Real  float64            `toml:"real"`
	Named map[string]float64 `toml:"named"`
	Sub   inner              `toml:"sub"`
}

func decode(text string) (v values, problems []string) {
	root, _ := Parse("/site/a.toml", []byte(text), func(_ Pos, problem string) { problems = append(problems, problem) })
	Decoder{
		Report: func(_ *Node, path []string, problem string) {
			problems = append(problems, strings.Join(path, ".")+": "+problem)
		},
		Home: func(string) string { return "" },
	}.Decode(root, &v)
	return v, problems
}

func TestValues(t *testing.T) {
	for text, want := range map[string]values{
		`wait = "100ms"`:                {Wait: 100 * time.Millisecond},
		`wait = "0.1s"`:                 {Wait: 100 * time.Millisecond},
		`wait = "10 min"`:               {Wait: 10 * time.Minute},
		`wait = "1d12h"`:                {Wait: 36 * time.Hour},
		`wait = 0`:                      {},
		`size = "128MB"`:                {Size: 128_000_000},
		`size = "1.5 KiB"`:              {Size: 1536},
		`size = 5_000_000_000`:          {Size: 5e9},
		`path = "b/../c.csv"`:           {Path: []string{"/site/c.csv"}},
		`path = ['/abs', 'b\c.csv']`:    {Path: []string{"/abs", "/site/b/c.csv"}},
		`count = 0x9C41`:                {Count: new(40001)},
		`count = 0`:                     {Count: new(0)},
		`count = -2.0`:                  {Count: new(-2)},
		`real = 0b11`:                   {Real: 3},
		`real = 1e-3`:                   {Real: 0.001},
		`small = 255`:                   {inner: inner{255}},
		`sub.small = 1`:                 {Sub: inner{1}},
		`named = { a = 1, "b.c" = 2.5}`: {Named: map[string]float64{"a": 1, "b.c": 2.5}},
	} {
		if got, problems := decode(text); problems != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives %+v, %q", text, got, problems)
		}
	}
}

func TestWrongValues(t *testing.T) {
	for text, want := range map[string]string{
		`wait = 10`:            "wait: must be a duration",
		`wait = "10"`:          "wait: must be a duration",
		`wait = "-1s"`:         "wait: must be a duration",
		`wait = "1,5s"`:        "wait: must be a duration",
		`wait = 00:10:00`:      "not a date",
		`wait = "999999d"`:     "wait: is out of range",
		`size = "12 parsecs"`:  "size: must be a size",
		`small = 256`:          "small: is out of range",
		`small = -1`:           "small: is out of range",
		`real = nan`:           "real: must be a number",
		`path = ["a", 1]`:      "path: must be text in quotes, not a number",
		`named = { a = true }`: "named.a: must be a number",
		`sub = { smal = 1 }`:   "sub: unknown key smal (did you mean small?)",
	} {
		if _, problems := decode(text); len(problems) != 1 || !strings.Contains(problems[0], want) {
			t.Errorf("%s gives %q, want %q", text, problems, want)
		}
	}
}

// FuzzParse holds Parse to the rules of go-toml's own decoder.
func FuzzParse(f *testing.F) {
	for _, text := range []string{
		"a = 1\na = 2", "[a]\n[a]", "[a.b]\n[a]", "[a.b]\n[a]\n[a]", "a.b = 1\n[a]", "a.b = 1\n[a.c]", "[a.b]\n[a]\nb.c = 1",
		"a = {}\n[a.b]", "a = {}\na.b = 1", "a = []\n[[a]]", "[a]\n[[a]]", "[[a]]\n[a]", "[[a]]\n[a.b]\n[[a]]\n[a.b]",
		"a = { b = 1, b = 2 }", "a = { b.c = 1, b.d = 2 }", "a = [[1, 2], { b = '''x\ny''' }]\nc = 1", "[[a.b]]\n[a]\nb.c = 1",
		"a = [\n1,\n", "a = \"\"\"x\n[b]\n",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var problems []string
		root, _ := Parse("a.toml", []byte(text), func(at Pos, problem string) {
			if problems = append(problems, problem); at.Line < 1 || at.Line > 1+strings.Count(text, "\n") {
				t.Errorf("line %d: %s", at.Line, problem)
			}
		})
		var reference map[string]any
		err := toml.Unmarshal([]byte(text), &reference)
		if err == nil && (problems != nil || len(root.Items) != len(reference)) || err != nil && problems == nil && !leftToDecoder(root) {
			t.Errorf("%q: problems %q, but go-toml says %v", text, problems, err)
		}
	})
}

// leftToDecoder reports whether there is a date, which no key takes, or a number
// that could be out of range.
func leftToDecoder(n *Node) bool {
	left := n.Kind == Date || n.Kind == Number && (len(n.Text) > 15 || strings.ContainsAny(n.Text, "eE"))
	for _, item := range n.Items {
		left = left || leftToDecoder(item)
	}
	return left
}
