package baseline_test

import (
	"math"
	"os"
	"strings"
	"testing"

	"windedge/compute/baseline"
)

func stored(t testing.TB) []byte {
	data, err := os.ReadFile("../../testdata/baseline-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestVersion1OpensWhole(t *testing.T) {
	f, err := baseline.Parse(stored(t))
	if err != nil {
		t.Fatal(err)
	}
	own := f.Turbines["T01"]
	for _, c := range []struct{ wind, power, p10 float64 }{{6, 500, 420}, {12, 1980, 1900}, {20, 2000, 1900}} {
		power, _ := own.At(c.wind)
		if band, ok := own.BandAt(c.wind); power != c.power || band.P10 != c.p10 || !ok {
			t.Errorf("at %v m/s: %v and %+v, want %v and a P10 of %v", c.wind, power, band, c.power, c.p10)
		}
	}
	if power, _ := own.At(3); !math.IsNaN(power) {
		t.Errorf("under the first bin: %v", power)
	}
}

func TestWrongFiles(t *testing.T) {
	good := string(stored(t))
	for want, text := range map[string]string{
		"cut short":    good[:len(good)/2],
		"not a file":   `{"turbines":{}}`,
		"version 2":    strings.Replace(good, `"version": 1`, `"version": 2`, 1),
		"out of order": strings.Replace(good, `"wind_speed": 8`, `"wind_speed": 2`, 1),
		"rated_power":  `{"format":"windedge-baseline","version":1,"turbines":{"T01":null}}`,
	} {
		if _, err := baseline.Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(stored(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := baseline.Parse(data)
		if err != nil {
			return
		}
		for _, own := range file.Turbines {
			if _, std := own.At(7); std < 0 {
				t.Errorf("a deviation of %v", std)
			}
			own.BandAt(7)
		}
	})
}
