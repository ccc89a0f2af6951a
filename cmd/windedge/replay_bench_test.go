package main

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

var replayRows = flag.Int("replay.rows", 3_000_000, "rows in the file that BenchmarkReplay reads")

// writeFastSamples writes a turbine's seven signals at 10 Hz.
func writeFastSamples(b *testing.B) string {
	path := filepath.Join(b.TempDir(), "samples.csv")
	f, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	defer f.Close()
	w := bufio.NewWriter(f)
	fmt.Fprintln(w, "time,wind_speed,power,rotor_speed,pitch,wind_direction,nacelle_direction,temperature")
	random, start, gust := rand.New(rand.NewPCG(1, 2)), time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC), 0.0
	for i := range *replayRows {
		gust = 0.99*gust + 0.12*random.NormFloat64()
		wind, heading := 8+gust, 240+20*math.Sin(float64(i/3000)/30)
		fmt.Fprintf(w, "%s,%.2f,%.1f,%.2f,%.2f,%.1f,%.1f,%.1f\n", start.Add(time.Duration(i)*100*time.Millisecond).Format("2006-01-02T15:04:05.000Z"),
			wind, min(1.5*wind*wind*wind, 2050), 1.6*wind, max(wind-11, 0)*3, heading+6*random.NormFloat64(), heading, 9+4*math.Sin(float64(i)/1e5))
	}
	if err := w.Flush(); err != nil {
		b.Fatal(err)
	}
	return path
}

func processSeconds() float64 {
	var u syscall.Rusage
	syscall.Getrusage(syscall.RUSAGE_SELF, &u)
	return float64(u.Utime.Nano()+u.Stime.Nano()) / 1e9
}

// The clock starts after the import, and this is the fastest of the usual ways to
// read the stamps: parse_dates is several times slower.
const pandasReplay = `
import sys, time, pandas
start = time.process_time()
rows = pandas.read_csv(sys.argv[1])
rows.index = pandas.to_datetime(rows.pop("time"), utc=True, cache=False)
rows.resample("10min").agg(["mean", "std", "min", "max", "count"])
print(time.process_time() - start)
`

// BenchmarkReplay counts rows by CPU time, the kernel's and the collector's
// included, so a second core does not help. PYTHON names one that has pandas.
func BenchmarkReplay(b *testing.B) {
	samples, config := writeFastSamples(b), filepath.Join(b.TempDir(), "windedge.toml")
	if err := os.WriteFile(config, []byte("[[turbine]]\nid = 'T01'\nrated_power = 2050\n"), 0o600); err != nil {
		b.Fatal(err)
	}
	b.Run("windedge", func(b *testing.B) {
		b.ReportAllocs()
		start := processSeconds()
		for b.Loop() {
			if status := execute(b.Context(), []string{"replay", "--config", config, samples}, io.Discard, io.Discard); status != 0 {
				b.Fatalf("exit status %d", status)
			}
		}
		b.ReportMetric(float64(b.N**replayRows)/(processSeconds()-start), "rows/cpu-s")
	})
	b.Run("pandas", func(b *testing.B) {
		if os.Getenv("PYTHON") == "" {
			b.Skip("PYTHON is not set")
		}
		total := 0.0
		for b.Loop() {
			out, err := exec.Command(os.Getenv("PYTHON"), "-c", pandasReplay, samples).Output()
			seconds, _ := strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
			if total += seconds; err != nil {
				b.Fatal(err)
			}
		}
		b.ReportMetric(float64(b.N**replayRows)/total, "rows/cpu-s")
	})
}
