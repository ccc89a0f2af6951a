package config_test

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"windedge/agent/config"
)

// Each TOML example of the manual is a whole configuration. The files that it
// names are the page's CSV examples, each under a line that ends with its name.
func TestManualsExamplesLoad(t *testing.T) {
	page, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for _, m := range regexp.MustCompile("(?s)`([\\w-]+\\.csv)`:\n\n```csv\n(.*?)```").FindAllSubmatch(page, -1) {
		write(t, filepath.Join(dir, string(m[1])), string(m[2]))
	}
	examples := regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllSubmatch(page, -1)
	if len(examples) < 3 {
		t.Fatalf("%d examples", len(examples))
	}
	for _, m := range examples {
		if _, err := config.Load(write(t, filepath.Join(dir, "windedge.toml"), string(m[1])), 0); err != nil {
			t.Errorf("%s\n%v", m[1], err)
		}
	}
}
