//go:build peers

package database

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"

	"windedge/cmd/windedge-hub/internal/message"
)

const laterStart = `"start":"2025-06-01T00:00:00Z"`

func testOnce(r rig) {
	db := r.open()
	r.write(db, summary("s", 1, `"x":1`), summary("s", 1, `"x":1`), summary("s", 2), summary("s", 2, laterStart), summary("t", 1))
	r.must(db.Partition(r.Context()))
	if n := r.write(db, summary("s", 1, ` "x" : 1.0`)); n != 0 {
		r.Errorf("another spelling of the same record made %d conflicts", n)
	}
	if n := r.write(db, summary("s", 1, `"x":2`), summary("s", 1, `"x":2`), summary("t", 1, laterStart)); n != 2 {
		r.Errorf("got %d conflicts, want 2", n)
	}
	const held = "SELECT stream, seq, start::date, record -> 'x' FROM records ORDER BY 1, 2"
	r.expect(held, "s|1|2025-01-05|1", "s|2|2025-01-05|", "t|1|2025-01-05|")
	r.expect("SELECT stream, seq, count, left(record ->> 'start', 10), record -> 'x' FROM conflicts ORDER BY 1, 2",
		"s|1|2|2025-01-05|2", "s|2|1|2025-06-01|", "t|1|1|2025-06-01|")
	r.expect("SELECT stream, repeats FROM streams ORDER BY 1", "s|5", "t|1")

	// What is deleted is no gap, and a resend brings it back.
	r.expect("DROP TABLE records_2025_01; SELECT count(*) FROM gaps", "0")
	r.write(db, summary("s", 2), summary("s", 2, laterStart))
	r.expect(held, "s|2|2025-01-05|")
}

// Each hub has its own version of every record, in another month.
func testTwoHubs(r rig) {
	var wg sync.WaitGroup
	for hub, start := range []string{`"start":"2025-01-01T00:00:00Z"`, laterStart, `"start":"1970-01-01T00:00:00Z"`} {
		db := r.connect()
		wg.Go(func() {
			_, _, err := db.Migrate(r.Context())
			random := rand.New(rand.NewPCG(1, uint64(hub)))
			for seq := int64(1); seq <= 40 && err == nil; seq++ {
				var batch []message.Message
				for _, stream := range random.Perm(5) {
					batch = append(batch, summary(fmt.Sprint(stream), seq, start))
				}
				if _, err = db.Write(r.Context(), batch); err == nil && seq%10 == 0 {
					err = db.Partition(r.Context())
				}
			}
			if err != nil {
				r.Error(err)
			}
		})
	}
	wg.Wait()
	r.expect("SELECT count(*), count(DISTINCT (stream, seq)) FROM records", "200|200")
	r.expect("SELECT count(*) FROM conflicts", "400")
}

func testPartitions(r rig) {
	r.url.Query(r, "DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET timezone = ''Asia/Tokyo''', current_database()); END $$")
	db := r.open()
	var batch []message.Message
	for i, start := range []string{"0001-01-01T00:00:00Z", "1970-01-01T00:10:00Z", "2024-12-31T23:59:59Z", "2025-01-01T00:00:00Z", "9999-12-31T23:50:00Z"} {
		batch = append(batch, summary("s", int64(i+1), `"start":"`+start+`"`))
	}
	r.write(db, batch...)
	const where = "SELECT string_agg(tableoid::regclass::text, ' ' ORDER BY seq) FROM records"

	reader := r.connect()
	_, err := reader.conn.Exec(r.Context(), "BEGIN; SELECT FROM records")
	r.must(err)
	r.must(db.Partition(r.Context()))
	r.expect(where, strings.TrimSpace(strings.Repeat("records_other ", 5)))
	reader.Close()

	r.must(db.Partition(r.Context()))
	r.write(db, batch...)
	r.expect(where, "records_other records_other records_2024_12 records_2025_01 records_other")
	r.expect(`SELECT to_regclass(to_char(now() + interval '1 month', '"records_"YYYY_MM')) IS NOT NULL, count(*) FROM pg_inherits
		WHERE inhparent = 'records'::regclass`, "t|5")
}

func testSetAside(r rig) {
	db := r.open()
	junk := func(payload string) message.Message {
		return message.Read("windedge/north/T01/summary", []byte(payload))
	}
	r.write(db,
		summary("s", 1), junk(""), junk("\x00\xff"), junk("\x00\xff"), junk(strings.Repeat("x", 2<<20)),
		summary("s", 2, `"x":"\ud800"`), // half a surrogate pair: Go takes it, and jsonb does not
		message.Read("windedge/\xff\x00"+strings.Repeat("é", 600), nil),
		summary("s", 3, `"asset":"'); DROP TABLE records; --"`, `"x":"\\u0000"`), summary("t", 9223372036854775806))
	r.expect("SELECT seq, asset FROM records ORDER BY 1", "1|T01", "3|'); DROP TABLE records; --", "9223372036854775806|T01")
	r.expect("SELECT reason, count, length(payload) FROM set_aside ORDER BY 1, 2",
		"bad_json|1|0", "bad_json|2|2", "bad_topic|1|0", "database_refused|1|126", "oversize|1|8192")
	r.expect("SELECT stream, from_seq, to_seq FROM gaps ORDER BY 1", "s|2|2", "t|1|9223372036854775805")

	for i := range 11 {
		batch := make([]message.Message, 1000)
		for j := range batch {
			batch[j] = junk(fmt.Sprint(i, j))
		}
		r.write(db, batch...)
	}
	r.expect("SELECT count(*), min(payload::text) = '1 0'::bytea::text FROM set_aside", "10000|t")
	s, err := db.Status(r.Context(), nil)
	r.must(err)
	if got := fmt.Sprint(s.SetAside); got != "map[bad_json:11003 bad_topic:1 database_refused:1 oversize:1]" {
		r.Errorf("counted %s", got)
	}
}
