package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"windedge/compute/synth"
)

// The turbine is the one that `windedge init` describes.
const (
	ratedPower    = 2050 // kW
	rotorDiameter = 82   // m
)

const faultHelp = `
A fault is TURBINE:KIND, then any of at=, for=, size= and code=, with commas between.
Without at= it is there from the start; without for= it stays.

  KIND             size= (default)
  frozen_log
  iced_sensors     what the anemometer stands at, in m/s (0)
  yaw_error        degrees off the wind, which the vane shows (20)
  vane_offset      degrees off the wind, while the vane reads zero (10)
  power_loss       the factor on power (0.9)
  stop             code= is the alarm, if any
  curtailment      the set-point, as a share of rated power (0.5)
  cap              the same, but not logged (0.5)
  blade_icing      the share of power that it grows to take; it stops at 0.75 (0.4)
  north_offset     degrees by which the logged directions read too high (20)
  anemometer_gain  the factor on the logged wind speed (1.1)`

var defaultSizes = map[synth.Kind]float64{
	synth.YawError: 20, synth.VaneOffset: 10, synth.PowerLoss: 0.9,
	synth.Curtailment: 0.5, synth.Cap: 0.5, synth.BladeIcing: 0.4,
	synth.NorthOffset: 20, synth.AnemometerGain: 1.1,
}

// farmFlags are the flags that describe the farm.
type farmFlags struct {
	turbines    int
	seed        uint64
	wind        string
	ti          float64
	temperature string
	wakes       bool
	faults      []string
	configDir   string
}

func (f *farmFlags) register(cmd *cobra.Command) {
	cmd.Long = cmd.Short + ".\n" + faultHelp
	flags := cmd.Flags()
	flags.IntVar(&f.turbines, "turbines", 3, "how many turbines")
	flags.Uint64Var(&f.seed, "seed", 1, "the same seed gives the same farm")
	flags.StringVar(&f.wind, "wind", "good", "good (7 to 11 m/s), climate (with calms and storms), or a mean in m/s")
	flags.Float64Var(&f.ti, "ti", 0.1, "turbulence intensity")
	flags.StringVar(&f.temperature, "temperature", "climate", "climate, or a value in °C")
	flags.BoolVar(&f.wakes, "wakes", false, "let turbines slow the wind behind them")
	flags.StringArrayVar(&f.faults, "fault", nil, "a `FAULT`, such as T02:stop,at=5m,for=20m,code=3110; may be repeated")
	flags.StringVar(&f.configDir, "write-config", "", "write a windedge.toml for this farm, and its curve, into `DIR`")
}

// farm returns the farm that the flags describe. A zero start is synth's default.
func (f *farmFlags) farm(start time.Time) (*synth.Farm, error) {
	// The scenario would take zero for its default.
	if f.turbines == 0 || f.ti == 0 {
		return nil, usagef("--turbines and --ti must be more than 0")
	}
	script, err := f.script()
	if err != nil {
		return nil, usageError{err}
	}
	s := synth.Scenario{
		Seed: f.seed, Start: start, Turbines: f.turbines, TI: f.ti, Script: script, Wakes: f.wakes,
		RatedPower: ratedPower, RotorDiameter: rotorDiameter,
	}
	for _, text := range f.faults {
		fault, err := parseFault(text)
		if err != nil {
			return nil, usagef("--fault %q: %w", text, err)
		}
		s.Faults = append(s.Faults, fault)
	}
	farm, err := synth.New(s)
	if err != nil {
		return nil, usageError{err}
	}
	return farm, nil
}

func (f *farmFlags) script() (func(time.Duration, *synth.Weather), error) {
	wind, err := strconv.ParseFloat(f.wind, 64)
	fixedWind := err == nil && wind >= 0 && wind <= 50
	if !fixedWind && f.wind != "good" && f.wind != "climate" {
		return nil, fmt.Errorf("--wind is good, climate, or from 0 to 50 m/s, not %q", f.wind)
	}
	temperature, err := strconv.ParseFloat(f.temperature, 64)
	fixedTemperature := err == nil && temperature >= -50 && temperature <= 60
	if !fixedTemperature && f.temperature != "climate" {
		return nil, fmt.Errorf("--temperature is climate, or from -50 to 60 °C, not %q", f.temperature)
	}
	return func(_ time.Duration, w *synth.Weather) {
		if fixedWind {
			w.WindSpeed = wind
		} else if f.wind == "good" {
			w.WindSpeed = goodWind(w.WindSpeed)
		}
		if fixedTemperature {
			w.Temperature = temperature
		}
	}, nil
}

// goodWind squeezes the climate's wind into the range where a turbine produces
// well and is under rated power, so that every fault shows.
func goodWind(natural float64) float64 { return 9 + 2*math.Tanh((natural-7.5)/5) }

// parseFault reads a fault as faultHelp describes it.
func parseFault(text string) (synth.Fault, error) {
	parts := strings.Split(text, ",")
	turbine, name, ok := strings.Cut(parts[0], ":")
	if !ok {
		return synth.Fault{}, errors.New("it must start with a turbine and a kind, such as T02:stop")
	}
	kind, err := synth.ParseKind(name)
	if err != nil {
		return synth.Fault{}, err
	}
	f := synth.Fault{Turbine: turbine, Kind: kind, Size: defaultSizes[kind]}
	for _, part := range parts[1:] {
		switch key, value, _ := strings.Cut(strings.TrimSpace(part), "="); key {
		case "at":
			f.At, err = parseSpan(value)
		case "for":
			if f.For, err = parseSpan(value); err == nil && f.For == 0 {
				err = errors.New("leave out for= to make a fault stay")
			}
		case "size":
			if f.Size, err = strconv.ParseFloat(value, 64); err != nil {
				err = fmt.Errorf("the size %q is not a number", value)
			}
		case "code":
			if f.Code, err = strconv.Atoi(value); err != nil {
				err = fmt.Errorf("the code %q is not a whole number", value)
			}
		default:
			err = fmt.Errorf("%q is not one of at=, for=, size= and code=", part)
		}
		if err != nil {
			return synth.Fault{}, err
		}
	}
	return f, nil
}

const (
	day         = 24 * time.Hour
	longestSpan = 36500 * day
)

// parseSpan reads a duration, which may start with whole days.
func parseSpan(text string) (time.Duration, error) {
	days, rest, hasDays := strings.Cut(text, "d")
	if !hasDays {
		days, rest = "0", text
	} else if rest == "" {
		rest = "0"
	}
	n, badDays := strconv.ParseUint(days, 10, 16)
	d, badRest := time.ParseDuration(rest)
	if badDays != nil || badRest != nil || d < 0 || d > longestSpan-time.Duration(n)*day {
		return 0, fmt.Errorf("%q is not a length of time such as 40s, 10m, 1h30m or 30d (at most 100 years)", text)
	}
	return time.Duration(n)*day + d, nil
}

// A span is a flag's duration, which may be in days.
type span time.Duration

func (s *span) Type() string { return "duration" }

func (s *span) String() string {
	if *s == 0 {
		return "0" // so that help shows no default
	}
	return time.Duration(*s).String()
}

func (s *span) Set(text string) error {
	d, err := parseSpan(text)
	*s = span(d)
	return err
}
