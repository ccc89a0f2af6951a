package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"windedge/collect/modbus/modbustest"
)

// T01 is right, T02 has its words swapped, and T03 lacks the register.
func TestProbeFailsOnlyForUnreadTags(t *testing.T) {
	server, err := modbustest.NewServer("127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	server.SetHolding(1, 0, 0x4108, 0x7AE1)
	server.SetHolding(2, 0, 0x7AE1, 0x4108)
	server.SetHolding(3, 100, 0)
	text := "[site]\nname = \"demo\"\n"
	for unit := 1; unit <= 3; unit++ {
		text += fmt.Sprintf(`
[[turbine]]
id = "T0%d"
rated_power = 2050

[[source]]
asset = "T0%[1]d"
url = %[2]q
unit = %[1]d
interval = "1s"
timeout = "30s"
tags.wind_speed = { register = 40001, type = "float32" }
`, unit, server.URL())
	}
	path := filepath.Join(t.TempDir(), "windedge.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}

	for _, tt := range []struct {
		assets           []string
		wantOut, wantErr string
	}{
		{[]string{"T01"}, "holding 0  8.53   m/s   41 08 7A E1", ""},
		{[]string{"T01", "T02"}, "with order = \"CDAB\" it would be 8.53 m/s\n\n2 of 2 tags read, 1 of them implausible\n", ""},
		{[]string{}, "T03 wind_speed: holding 0: device says illegal address", "only 2 of 3 tags read"},
		{[]string{"T04"}, "", `has the asset "T04"`},
	} {
		var out strings.Builder
		cmd := (&app{configPath: path}).probeCommand()
		cmd.SetArgs(tt.assets)
		cmd.SetOut(&out)
		cmd.SetErr(&out)
		err := cmd.ExecuteContext(t.Context())
		if !strings.Contains(out.String(), tt.wantOut) {
			t.Errorf("%v: got\n%swant %q", tt.assets, &out, tt.wantOut)
		}
		if (err == nil) != (tt.wantErr == "") || err != nil && !strings.Contains(err.Error(), tt.wantErr) {
			t.Errorf("%v: error %v, want %q", tt.assets, err, tt.wantErr)
		}
		if got, want := errors.As(err, new(usageError)), tt.wantOut == ""; got != want {
			t.Errorf("%v: usage error %v, want %v", tt.assets, got, want)
		}
	}
}
