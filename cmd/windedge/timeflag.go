package main

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// A timeFlag takes a date, a date and time, or an age.
type timeFlag struct{ t *time.Time }

func (timeFlag) Type() string { return "time" }

func (f timeFlag) String() string {
	if f.t == nil || f.t.IsZero() {
		return ""
	}
	return f.t.Format(time.RFC3339)
}

func (f timeFlag) Set(s string) error {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly, "2006-01"} {
		if t, err := time.Parse(layout, strings.Replace(s, " ", "T", 1)); err == nil {
			*f.t = t.UTC()
			return nil
		}
	}
	if s == "now" {
		s = "0s"
	}
	s = strings.TrimPrefix(s, "-")
	if days, err := strconv.ParseUint(strings.TrimSuffix(s, "d"), 10, 16); err == nil && strings.HasSuffix(s, "d") {
		*f.t = time.Now().UTC().AddDate(0, 0, -int(days))
		return nil
	}
	if age, err := time.ParseDuration(s); err == nil {
		*f.t = time.Now().UTC().Add(-age)
		return nil
	}
	return errors.New(`write it as 2026-01-05, "2026-01-05 10:20", 2026-01-05T10:20:00+01:00, or an age such as 24h or 7d`)
}
