//go:build peers

package database

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"windedge/cmd/windedge-hub/internal/message"
	"windedge/cmd/windedge-hub/internal/peertest"
	"windedge/collect/secret"
)

// TestPeerDatabase gives each of its parts an empty database in one cluster.
func TestPeerDatabase(t *testing.T) {
	server := peertest.NewPostgres(t, peertest.NoSync)
	for name, test := range map[string]func(rig){
		"once": testOnce, "two hubs": testTwoHubs, "partitions": testPartitions, "set aside": testSetAside,
		"gaps": testGaps, "back-off": testBackOff, "reported losses": testReportedLosses, "answers": testAnswers,
		"views": testViews, "odd records in views": testOddRecords,
		"migrations": testMigrations, "version 1": testVersion1,
	} {
		t.Run(name, func(t *testing.T) { test(rig{t, server.NewDatabase(t)}) })
	}
	t.Run("SQL_ASCII", func(t *testing.T) {
		r := rig{t, server.NewDatabase(t, "TEMPLATE template0 ENCODING 'SQL_ASCII'")}
		r.write(r.open(), summary("s", 1, `"asset":"Öland"`))
		r.expect("SELECT asset FROM summaries", "Öland")
	})
}

type rig struct {
	*testing.T
	url peertest.Database
}

func (r rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r rig) connect() *DB {
	r.Helper()
	db, err := Open(r.Context(), Options{URL: secret.Text(r.url)})
	r.must(err)
	r.Cleanup(db.Close)
	return db
}

func (r rig) open() *DB {
	r.Helper()
	db := r.connect()
	_, _, err := db.Migrate(r.Context())
	r.must(err)
	return db
}

func (r rig) write(db *DB, messages ...message.Message) (conflicts int) {
	r.Helper()
	conflicts, err := db.Write(r.Context(), messages)
	r.must(err)
	return conflicts
}

func (r rig) expect(query string, rows ...string) {
	r.Helper()
	r.url.Expect(r, query, rows...)
}

// summary returns a record of north/box. fields come last, so they can replace any.
func summary(stream string, seq int64, fields ...string) message.Message {
	text := fmt.Sprintf(`{"kind":"summary","site":"north","agent":"box","stream":%q,"seq":%d,"asset":"T01","start":"2025-01-05T10:00:00Z"`, stream, seq)
	payload := []byte(strings.Join(append([]string{text}, fields...), ",") + "}")
	var h struct{ Site, Asset, Kind string }
	json.Unmarshal(payload, &h)
	return message.Read(fmt.Sprintf("windedge/%s/%s/%s", h.Site, h.Asset, h.Kind), payload)
}

func summaries(stream string, seqs ...int64) (ms []message.Message) {
	for _, seq := range seqs {
		ms = append(ms, summary(stream, seq))
	}
	return ms
}

func event(stream string, seq int64, name string, fields ...string) message.Message {
	return summary(stream, seq, append(fields, `"kind":"event"`, `"name":"`+name+`"`)...)
}

func status(state, stream string, seq, unsent int) message.Message {
	return message.Read("windedge/north/box/status",
		fmt.Appendf(nil, `{"state":%q,"stream":%q,"seq":%d,"store":{"unsent":%d}}`, state, stream, seq, unsent))
}
