package sql

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"
)

// A version is a file's place in the list, so a slip in the names would run the
// wrong script on a database in use.
func TestFilesAreNumberedFromOne(t *testing.T) {
	names, err := fs.Glob(files, "*")
	if err != nil || len(names) == 0 || len(names) != len(Migrations()) {
		t.Fatalf("files %q, %d migrations, error %v", names, len(Migrations()), err)
	}
	for i, name := range names {
		if want := fmt.Sprintf("%04d_", i+1); !strings.HasPrefix(name, want) {
			t.Errorf("%s should begin with %s", name, want)
		}
	}
}
