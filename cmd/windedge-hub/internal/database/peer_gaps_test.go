//go:build peers

package database

import (
	"fmt"
	"strings"
	"time"
)

const selectGaps = "SELECT stream, from_seq, to_seq, state, reason FROM gaps ORDER BY 1, 2"

// asks lets time pass, in a hub that has just started, and checks what it asks for.
func (r rig) asks(after string, want string, sites ...string) {
	r.Helper()
	db := r.connect()
	defer db.Close()
	var got []string
	due := func() {
		rounds, err := db.Due(r.Context(), sites, time.Minute)
		r.must(err)
		for _, round := range rounds {
			for _, q := range round.Requests {
				got = append(got, fmt.Sprintf("%s:%d-%d", q.Stream, q.From, q.To))
			}
		}
	}
	due()
	_, err := db.conn.Exec(r.Context(), `UPDATE streams SET ask_at = ask_at - $1::text::interval,
		asked_at = asked_at - $1::text::interval, mended_at = mended_at - $1::text::interval`, after)
	r.must(err)
	due()
	if strings.Join(got, " ") != want {
		r.Errorf("after %s: asked for %q, want %q", after, got, want)
	}
}

func testGaps(r rig) {
	db := r.open()
	r.url.Query(r, "ALTER TABLE records RENAME TO hidden") // finding gaps does not read it
	r.write(db, status("online", "s", 20, 20))
	r.asks("1h", "")
	r.url.Query(r, "ALTER TABLE hidden RENAME TO records")

	r.write(db, summaries("s", 3, 4, 7)...)
	r.expect(selectGaps, "s|1|2|missing|", "s|5|6|missing|", "s|8|20|backlog|")
	r.asks("1h", "", "south")
	r.asks("1h", "s:1-2 s:5-6", "north")

	r.write(db, append(summaries("s", 1, 2, 5, 6), status("online", "s", 20, 5))...)
	r.asks("1h", "s:8-15")

	r.write(db, status("offline", "s", 22, 0))
	r.asks("1h", "")
	r.write(db, summary("s", 8)) // the broker dropped the status that said online
	r.asks("1h", "s:9-15")

	// After a reset, the old stream's end is due once it cannot be in the backlog.
	r.write(db, status("online", "t", 1, 4))
	r.asks("1h", "s:9-15")
	r.write(db, summary("t", 1), status("online", "t", 1, 0))
	r.asks("1h", "s:9-22")
}

func testBackOff(r rig) {
	db := r.open()
	r.write(db, summaries("s", 1, 5)...)
	for _, minutes := range []int{1, 2, 4, 8, 15, 15} {
		r.asks(fmt.Sprint(minutes*60-50, "s"), "")
		r.asks("50s", "s:2-4")
	}
	r.expect("SELECT state, asks FROM gaps", "missing|6") // silence loses nothing

	r.write(db, summary("s", 7))
	r.asks("1m", "s:2-4 s:6-6") // a new gap does not wait for the old one's turn

	r.asks("14m", "")
	r.url.Query(r, "UPDATE streams SET ask_at = now()")
	r.write(db, summary("s", 2))
	r.asks("10s", "") // the answer is coming in
	r.asks("50s", "s:3-4 s:6-6")

	r.write(db, summaries("s", 3, 4, 6, 9)...)
	r.asks("10s", "")
	r.asks("50s", "s:8-8")
	r.expect("SELECT asks FROM gaps", "1")
}

func testReportedLosses(r rig) {
	db := r.open()
	r.write(db, summary("s", 1), summary("s", 3),
		event("s", 9, "data_loss", `"lost":{"stream":"s","from":2,"to":5}`),
		event("s", 10, "record_rejected", `"lost":{"stream":"s","from":8,"to":8}`),
		event("t", 1, "store_reset", `"lost":{"stream":"s","from":11,"to":12}`))
	r.expect(selectGaps, "s|2|2|lost|reported", "s|4|5|lost|reported", "s|6|7|missing|", "s|8|8|rejected|", "s|11|12|lost|reported")
	r.asks("1h", "s:6-7")
	r.write(db, summaries("s", 2, 5, 8, 8)...)
	r.expect(selectGaps, "s|4|4|lost|reported", "s|6|7|missing|", "s|11|12|lost|reported")

	s, err := db.Status(r.Context(), []string{"north"})
	r.must(err)
	want := Totals{Site: "north", Agent: "box", State: "unknown", HeardAt: s.Agents[0].HeardAt, Received: 8, Missing: 2, Lost: 3, Repeats: 1}
	if len(s.Agents) != 1 || s.Agents[0] != want {
		r.Errorf("got %+v, want %+v", s.Agents, want)
	}
}

func testAnswers(r rig) {
	db := r.open()
	answer := func(want int64) {
		r.Helper()
		lost, err := db.Answered(r.Context(), "s", time.Minute)
		if r.must(err); lost != want {
			r.Errorf("%d were lost, want %d", lost, want)
		}
	}
	r.write(db, summaries("s", 1, 6)...)
	r.asks("1h", "s:2-5")
	answer(0)
	r.asks("1h", "s:2-5")
	r.write(db, summary("s", 5)) // an answer that brings something starts the count again
	answer(0)
	r.asks("1h", "s:2-4")
	answer(0)
	answer(0) // a second hub has heard the same
	r.write(db, summary("s", 8))
	r.asks("1h", "s:2-4 s:7-7")
	answer(0)
	r.asks("1h", "s:2-4 s:7-7")
	answer(3)
	r.expect(selectGaps, "s|2|4|lost|not_resent", "s|7|7|missing|")
	r.asks("1h", "s:7-7")
	r.write(db, summaries("s", 3, 7)...)
	r.expect(selectGaps, "s|2|2|lost|not_resent", "s|4|4|lost|not_resent")
}
