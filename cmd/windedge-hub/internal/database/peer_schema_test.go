//go:build peers

package database

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"windedge/cmd/windedge-hub/internal/message"
)

func at(clock string) string { return `"start":"2025-01-05T` + clock + `:00Z"` }

func farm(stream string, seq int64, fields ...string) message.Message {
	return summary(stream, seq, append(fields, `"kind":"farm"`, `"asset":"farm"`)...)
}

// fleet is what testdata/version1.sql was made from.
func fleet() []message.Message {
	window := func(stream string, seq int64, clock, category, energy string) message.Message {
		return summary(stream, seq, at(clock), `"seconds":600`, `"category":"`+category+`"`, energy)
	}
	return []message.Message{
		window("s", 1, "10:00", "normal", `"energy_kwh":125,"lost_kwh":0,"valid":true,"ti":0.1,"flags":["waked"],`+
			`"signals":{"power":{"mean":750,"std":10,"count":600,"coverage":1},"oil":{"mean":61.5}}`),
		window("s", 2, "10:10", "alarm", `"energy_kwh":10,"lost_kwh":100.5`),
		window("s", 3, "10:20", "alarm", `"energy_kwh":0,"lost_kwh":120`),
		window("t", 1, "10:20", "alarm", `"energy_kwh":0,"lost_kwh":120`),
		window("s", 4, "10:30", "alarm", `"energy_kwh":0`),
		event("s", 5, "alarm", at("10:12"), `"state":"begin","code":3110`),
		event("t", 2, "alarm", at("10:12"), `"state":"end","seconds":1500,"lost_kwh":220.5`),
		event("s", 6, "curtailed", at("11:00"), `"state":"begin"`),
		event("s", 7, "stopped", at("11:10"), `"state":"end","seconds":60,"truncated":true`),
		event("s", 10, "data_loss", at("11:20"), `"state":"begin","lost":{"stream":"s","from":8,"to":8}`),
		farm("s", 11, at("10:00"), `"turbines":{"T01":{"eta":-20,"state":"underperforming"}}`),
		farm("s", 12, at("10:10"), `"turbines":{"T01":{"eta":0.5,"u":1,"n":900,"state":"ok"},"T02":{"eta":-30,"n":3,"state":"learning"}}`),
		farm("s", 13, `"start":"2999-01-01T00:00:00Z"`, `"turbines":{"T01":{"eta":99,"state":"ok"}}`),
		farm("u", 1, `"site":"south"`, `"turbines":{"T01":{"eta":-6.5,"u":1.2,"n":800,"state":"underperforming"}}`),
		summary("s", 1, `"x":1`), status("online", "s", 15, 2), message.Read("windedge/x", []byte("x")),
	}
}

func (r rig) expectFleet() {
	r.Helper()
	r.expect("SELECT power, wind_speed, ti, valid, flags FROM summaries WHERE stream = 's' AND seq = 1", "750||0.1|t|{waked}")
	r.expect("SELECT signal, mean, std FROM signals ORDER BY 1", "oil|61.5|", "power|750|10")
	r.expect("SELECT name, start::time, ended_at::time, open, truncated, code, lost_kwh FROM events ORDER BY start",
		"alarm|10:12:00|10:37:00|f|f|3110|220.5", "curtailed|11:00:00||t|f||", "stopped|11:10:00|11:11:00|f|t||", "data_loss|11:20:00||f|f||")
	r.expect("SELECT day, category, windows, round(hours, 2), energy_kwh, lost_kwh, windows_unknown FROM losses ORDER BY 2",
		"2025-01-05|alarm|3|0.50|10|220.5|1", "2025-01-05|normal|1|0.17|125|0|0")
	r.expect("SELECT rank, site, asset, eta, u, n, state FROM fleet_ranking",
		"1|south|T01|-6.5|1.2|800|underperforming", "2|north|T01|0.5|1|900|ok", "|north|T02|-30||3|learning")
	r.expect(selectGaps, "s|8|8|lost|reported", "s|9|9|missing|", "s|14|15|backlog|")
	r.expect("SELECT (SELECT count(*) FROM records), (SELECT count(*) FROM conflicts), (SELECT count(*) FROM set_aside), online FROM agents", "14|1|1|t")
}

func testViews(r rig) {
	r.write(r.open(), fleet()...)
	r.expectFleet()

	r.write(r.open(), event("v", 1, "north_shift", `"state":"begin","step":-12`),
		event("v", 2, "underperforming", `"state":"begin","lost_kwh":900,"cause":"degradation"`),
		event("v", 3, "underperforming", `"state":"end","seconds":60,"lost_kwh":800,"cause":"cap"`))
	r.expect("SELECT name, open, step, lost_kwh, cause FROM events WHERE start::time = '10:00' ORDER BY 1",
		"north_shift|f|-12||", "underperforming|f||800|cap")
}

func testOddRecords(r rig) {
	db := r.open()
	values := []string{`"text"`, `null`, `[1,{}]`, `{"a":1,"power":{"mean":"x"}}`, `true`, `1.7e308`, `1.7e308`, `-1e18`, `5e-324`}
	for i, value := range values {
		var fields []string
		for _, key := range strings.Fields("seconds signals flags valid category energy_kwh lost_kwh turbines state code lost") {
			fields = append(fields, fmt.Sprintf("%q:%s", key, value))
		}
		fields = append(fields, at(fmt.Sprintf("10:%02d", i)), fmt.Sprintf(`"agent":"box%d"`, i))
		stream := fmt.Sprint(i)
		r.write(db, summary(stream, 1, fields...), event(stream, 2, "alarm", fields...), farm(stream, 3, fields...))
	}
	for view, rows := range map[string]string{"summaries": "9", "signals": "2", "events": "9", "losses": "7", "fleet_ranking": "2"} {
		r.expect("SELECT count(v::text) FROM "+view+" v", rows)
	}
}

func testMigrations(r rig) {
	old := r.open()
	r.write(old, summary("s", 1))
	present := len(old.migrations)

	next := r.connect()
	next.migrations = append(next.migrations, "ALTER TABLE records ADD extra int", "SELECT 1/0")
	if _, _, err := next.Migrate(r.Context()); err == nil {
		r.Error("a failing migration passed")
	}
	r.expect("SELECT max(version), (SELECT count(*) FROM pg_attribute WHERE attname = 'extra') FROM schema_versions", fmt.Sprint(present, "|0"))

	next.migrations = next.migrations[:present+1]
	if from, to, err := next.Migrate(r.Context()); err != nil || from != present || to != present+1 {
		r.Errorf("migrated from %d to %d: %v", from, to, err)
	}
	_, running := old.Write(r.Context(), summaries("t", 1))
	_, _, starting := r.connect().Migrate(r.Context())
	for _, err := range []error{running, starting, old.Partition(r.Context())} {
		if !errors.Is(err, ErrUnfit) || !strings.Contains(err.Error(), "newer") {
			r.Errorf("an older hub got %v", err)
		}
	}
	r.expect("SELECT stream, extra, tableoid::regclass, (SELECT count(*) FROM streams) FROM records", "s||records_other|1")
}

// The fixture is a dump of a database as the first release wrote it. It must
// never be made again.
func testVersion1(r rig) {
	dump, err := os.ReadFile("testdata/version1.sql")
	r.must(err)
	r.url.Query(r, string(dump))
	db := r.connect()
	if from, _, err := db.Migrate(r.Context()); from != 1 || err != nil {
		r.Fatalf("migrated from %d: %v", from, err)
	}
	r.must(db.Partition(r.Context()))
	r.write(db, fleet()...)
	r.expectFleet()
	r.asks("1h", "s:9-9")
	r.write(db, summary("s", 9))
	r.expect("SELECT count(*) FROM gaps WHERE state = 'missing'", "0")
}
