package main

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"windedge/compute/record"
)

// Configurations for the public field data. DATA stands for its folder.
const (
	laHauteBorneConfig = `
[site]
layout = "DATA/la-haute-borne/turbines.csv"
power_curve = "DATA/la-haute-borne/mm82-curve.csv"
`
	kelmarshConfig = `
[site]
layout = "DATA/kelmarsh/turbines.csv"
power_curve = "DATA/kelmarsh/mm92-curve.csv"
[[mast]]
id = "era5"
heights = { wind_speed = 100, wind_direction = 100 }
[replay]
file_assets = { "turbine1-*" = "Kelmarsh 1" }
`
	task19Config = `
[[turbine]]
id = "T19"
rated_power = 2000
elevation = 100
[replay]
columns = { alarm = "Status" }
`
)

// fieldData returns the folder of public field data, or skips the test.
func fieldData(t testing.TB) string {
	t.Helper()
	dir := os.Getenv("WINDEDGE_FIELD_DATA")
	if dir == "" {
		t.Skip("WINDEDGE_FIELD_DATA does not name the folder of public field data")
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

// runConfigured runs a command line with a configuration of the given text.
func runConfigured(t testing.TB, config string, args ...string) (stdout, stderr string, status int) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "windedge.toml")
	if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	var out, log bytes.Buffer
	status = execute(t.Context(), append([]string{"--config", path}, args...), &out, &log)
	return out.String(), log.String(), status
}

// runOnField runs a command line that must succeed. "DATA/", in it and in the
// configuration, stands for the folder of field data.
func runOnField(t testing.TB, config string, args ...string) (stdout, stderr string) {
	t.Helper()
	expand := strings.NewReplacer("DATA/", fieldData(t)+"/").Replace
	var expanded []string
	for _, arg := range args {
		expanded = append(expanded, expand(arg))
	}
	stdout, stderr, status := runConfigured(t, expand(config), expanded...)
	if status != 0 {
		t.Fatalf("%v: exit status %d\n%s", args, status, stderr)
	}
	return stdout, stderr
}

// replayField returns the records of files that are named from the folder of field data.
func replayField(t testing.TB, config string, files ...string) []record.Record {
	t.Helper()
	args := []string{"replay"}
	for _, f := range files {
		args = append(args, "DATA/"+f)
	}
	stdout, _ := runOnField(t, config, args...)
	return decodeRecords(t, stdout)
}

func decodeRecords(t testing.TB, lines string) (records []record.Record) {
	t.Helper()
	for d := json.NewDecoder(strings.NewReader(lines)); ; {
		var r record.Record
		if err := d.Decode(&r); err == io.EOF {
			return records
		} else if err != nil {
			t.Fatal(err)
		}
		records = append(records, r)
	}
}
