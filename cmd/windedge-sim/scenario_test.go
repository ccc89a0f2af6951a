package main

import (
	"strings"
	"testing"
	"time"

	"windedge/compute/synth"
)

func TestFaultsAreRead(t *testing.T) {
	for text, want := range map[string]synth.Fault{
		"T02:frozen_log":                    {Turbine: "T02", Kind: synth.FrozenLog},
		"T01:stop,at=5m,for=20m,code=3110":  {Turbine: "T01", Kind: synth.Stop, At: 5 * time.Minute, For: 20 * time.Minute, Code: 3110},
		"T03:power_loss,at=30d":             {Turbine: "T03", Kind: synth.PowerLoss, At: 720 * time.Hour, Size: 0.9},
		"T01:yaw_error, size=-12, at=1d12h": {Turbine: "T01", Kind: synth.YawError, At: 36 * time.Hour, Size: -12},
	} {
		if got, err := parseFault(text); got != want || err != nil {
			t.Errorf("%s: got %+v, %v", text, got, err)
		}
	}
}

func FuzzParseFault(f *testing.F) {
	f.Add("T01:stop,at=1d5m,for=20m,code=3110")
	f.Add("T01:cap,size=0.5,at=65535d2562047h")
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := parseFault(text); err == nil && (min(got.At, got.For) < 0 || max(got.At, got.For) > longestSpan) {
			t.Errorf("got %+v", got)
		}
	})
}

func TestMistakesOnTheCommandLineAreNamed(t *testing.T) {
	for line, want := range map[string]string{
		"csv --fault stop":                  "such as T02:stop",
		"csv --fault T01:ice":               "iced_sensors",
		"csv --fault T09:stop":              "the last is T03",
		"csv --fault T01:stop,at=5":         "such as 40s",
		"csv --fault T01:stop,for=0s":       "leave out",
		"csv --fault T01:stop,until=5m":     "at=, for=",
		"csv --fault T01:power_loss,size=8": "from 0 to 1",
		"csv --turbines 0":                  "more than 0",
		"csv --turbines 2000000000":         "from 1 to 1000",
		"csv --wind NaN":                    "--wind",
		"csv --temperature hot":             "--temperature",
		"csv --interval 1ms":                "--interval",
		"csv --quick":                       "30s or more",
		"csv --span 0s":                     "--span",
		"csv --span 65000d":                 "100 years",
		"csv --start 5/1/2026":              "--start",
		"serve --modbus= --opcua=":          "nothing to serve",
		"serve --turbines 248":              "247 units",
		"serve --speed 0":                   "--speed",
		"sreve":                             "serve",
	} {
		if status, out, errs := runToEnd(t, strings.Fields(line)...); status != exitUsage || out != "" || !strings.Contains(errs, want) {
			t.Errorf("%s: exit status %d, with %q; want %q", line, status, errs, want)
		}
	}
}
