// Package sql holds the schema of the hub's database, as numbered migrations.
// One that has been released is never edited: a change is a new file.
package sql

import (
	"embed"
	"io/fs"
)

//go:embed *.sql
var files embed.FS

// Migrations returns the scripts in order. The first makes version 1.
func Migrations() []string {
	names, _ := fs.Glob(files, "*.sql") // embedded files cannot fail
	scripts := make([]string, len(names))
	for i, name := range names {
		text, _ := files.ReadFile(name)
		scripts[i] = string(text)
	}
	return scripts
}
