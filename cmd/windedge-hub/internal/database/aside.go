package database

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"windedge/cmd/windedge-hub/internal/message"
)

// What is kept of the messages that are set aside.
const (
	maxAside        = 10_000 // the latest, each different one once
	maxAsidePayload = 8192   // bytes
	maxAsideText    = 512    // bytes
)

const (
	upsertAside = `INSERT INTO set_aside AS a (digest, reason, detail, topic, payload, count)
		SELECT DISTINCT ON (digest) *, count(*) OVER (PARTITION BY digest)
		FROM unnest($1::bytea[], $2::text[], $3::text[], $4::text[], $5::bytea[]) AS m (digest) ORDER BY digest
		ON CONFLICT (digest) DO UPDATE SET last_seen = now(), count = a.count + excluded.count`

	countAside = `INSERT INTO set_aside_counts AS c (reason, count)
		SELECT reason, count(*) FROM unnest($1::text[]) AS reason GROUP BY reason ORDER BY reason
		ON CONFLICT (reason) DO UPDATE SET count = c.count + excluded.count`

	trimAside = `DELETE FROM set_aside WHERE digest = ANY (ARRAY(
		SELECT digest FROM set_aside WHERE last_seen <= (SELECT last_seen FROM set_aside ORDER BY last_seen DESC OFFSET $1 LIMIT 1)
		FOR UPDATE SKIP LOCKED))`
)

func queueSetAside(b *pgx.Batch, messages []message.Message) {
	var reasons, details, topics []string
	var digests, payloads [][]byte
	for _, m := range messages {
		if m.Fault == nil {
			continue
		}
		digest := sha256.New()
		fmt.Fprintf(digest, "%q%s", m.Topic, m.Payload)
		digests, reasons = append(digests, digest.Sum(nil)), append(reasons, m.Fault.Reason)
		details, topics = append(details, fitText(m.Fault.Detail)), append(topics, fitText(m.Topic))
		payloads = append(payloads, append([]byte{}, m.Payload[:min(len(m.Payload), maxAsidePayload)]...)) // never NULL
	}
	if len(reasons) > 0 {
		b.Queue(upsertAside, digests, reasons, details, topics, payloads)
		b.Queue(countAside, reasons)
		b.Queue(trimAside, maxAside)
	}
}

// fitText makes any bytes fit for a column of text.
func fitText(s string) string {
	return strings.ToValidUTF8(strings.ReplaceAll(s[:min(len(s), maxAsideText)], "\x00", "?"), "?")
}
