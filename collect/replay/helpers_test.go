package replay

import (
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// files are texts by file name.
type files map[string]string

// open reads the files from a folder of their own, with windows of 10 minutes
// unless the site has others.
func (texts files) open(t *testing.T, o Options, site Site) (*Data, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range texts {
		if err := os.WriteFile(name, []byte(strings.TrimPrefix(text, "\n")), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if site.Window == 0 {
		site.Window = 10 * time.Minute
	}
	d, err := Open(t.Context(), slices.Collect(maps.Keys(texts)), o, site, nil)
	if err == nil {
		t.Cleanup(func() { d.Close() })
	}
	return d, err
}

// lines returns the rows as "asset month-day time signal=value …". It fails the
// test if they break what Each and Feeds promise.
func lines(t *testing.T, d *Data) (all []string) {
	t.Helper()
	var last time.Time
	err := d.Each(t.Context(), func(feed int, at time.Time, r Row) error {
		f := d.Feeds()[feed]
		if at.Before(last) || at.Before(f.First) || at.After(f.Last) || len(r.Values) != len(f.Signals) || f.Interval <= 0 || r.Held > 0 != (f.Codes != nil) {
			t.Fatalf("after %v came %v at %v, of %+v", last, r, at, f)
		}
		last = at
		line := f.Asset + at.Format(" 01-02 15:04:05.999")
		for i, name := range f.Signals {
			for j, column := range [][]float64{r.Values, r.Std, r.Min, r.Max} {
				if column != nil && !math.IsNaN(column[i]) {
					line += fmt.Sprintf(" %s%s=%.6g", name, []string{"", "_std", "_min", "_max"}[j], column[i])
				}
			}
		}
		if r.Held > 0 {
			line += fmt.Sprint(" for ", r.Held)
		}
		all = append(all, line)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// An example is files, and the rows that they mean.
type example struct {
	name    string
	files   files
	options Options
	site    Site
	want    string
	says    []string // in the report
}

func check(t *testing.T, examples []example) {
	for _, e := range examples {
		t.Run(e.name, func(t *testing.T) {
			d, err := e.files.open(t, e.options, e.site)
			if err != nil {
				t.Fatal(err)
			}
			if got := strings.Join(lines(t, d), "\n"); got != strings.TrimSpace(e.want) {
				t.Errorf("got\n%s\nwant\n%s\n%s", got, strings.TrimSpace(e.want), d.Report())
			}
			for _, text := range e.says {
				if !strings.Contains(d.Report(), text) {
					t.Errorf("the report lacks %q:\n%s", text, d.Report())
				}
			}
		})
	}
}

func one(text string) files { return files{"a.csv": text} }

// generate returns a header and n rows, from midnight UTC on the given day of 2020.
func generate(header string, month time.Month, day, n int, step time.Duration, row func(i int, t time.Time) string) string {
	var text strings.Builder
	text.WriteString(header + "\n")
	for i := range n {
		if line := row(i, time.Date(2020, month, day, 0, 0, 0, 0, time.UTC).Add(time.Duration(i)*step)); line != "" {
			text.WriteString(line + "\n")
		}
	}
	return text.String()
}
