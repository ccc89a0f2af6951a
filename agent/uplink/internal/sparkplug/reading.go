package sparkplug

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"windedge/compute/record"
)

// minLife is the least time for which a reading is current.
const minLife = 10 * time.Second

// A reading is one record as metrics.
type reading struct {
	folder  string    // the kind, and for an event its name: what a later record replaces
	at      time.Time // the end of the time that the record covers
	expires time.Time // zero for an event, which holds until the next
	metrics []metric
}

type object = map[string]json.RawMessage

var nameEscaper = strings.NewReplacer("%", "%25", "/", "%2F")

// read derives metrics from a record's JSON without knowing its kind's fields.
// What is not a JSON object becomes one string.
func read(data []byte, now time.Time) reading {
	var fields object
	if json.Unmarshal(data, &fields) != nil || fields == nil {
		text := strings.ToValidUTF8(string(data), "\uFFFD")
		return reading{folder: "unknown", at: now, metrics: []metric{{name: "unknown/text", typ: typeString, text: text}}}
	}
	take := func(key string, into any) bool {
		ok := json.Unmarshal(fields[key], into) == nil
		if ok {
			delete(fields, key)
		}
		return ok
	}
	kind, name, seq := "unknown", "", uint64(0)
	take("kind", &kind)
	r := reading{folder: nameEscaper.Replace(kind), at: now}
	if kind == record.KindEvent && take("name", &name) {
		r.folder += "/" + nameEscaper.Replace(name)
	}
	if take("seq", &seq) {
		r.metrics = append(r.metrics, metric{name: r.folder + "/seq", typ: typeUInt64, bits: seq})
	}
	if take("start", &r.at) {
		r.metrics = append(r.metrics, metric{name: r.folder + "/start", typ: typeDateTime, bits: millis(r.at)})
	}
	seconds, _ := strconv.ParseFloat(string(fields["seconds"]), 64) // 0 if there is none
	length := time.Duration(seconds * float64(time.Second))
	r.at = r.at.Add(length)
	if kind != record.KindEvent {
		r.expires = r.at.Add(max(2*length, minLife))
	}
	for _, inTopic := range []string{"site", "agent", "asset"} {
		delete(fields, inTopic)
	}
	r.metrics = flatten(r.metrics, r.folder, fields)
	return r
}

// flatten appends a metric for each leaf of fields. A list stays JSON text.
func flatten(metrics []metric, folder string, fields object) []metric {
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		name, raw := folder+"/"+nameEscaper.Replace(key), fields[key]
		switch raw[0] { // raw has been parsed once, so decoding it cannot fail
		case 'n':
		case '{':
			var inner object
			_ = json.Unmarshal(raw, &inner)
			metrics = flatten(metrics, name, inner)
		case '[':
			metrics = append(metrics, metric{name: name, typ: typeString, text: strings.ToValidUTF8(string(raw), "\uFFFD")})
		case '"':
			m := metric{name: name, typ: typeString}
			_ = json.Unmarshal(raw, &m.text)
			metrics = append(metrics, m)
		case 't', 'f':
			metrics = append(metrics, metric{name: name, typ: typeBoolean, bits: protowire.EncodeBool(raw[0] == 't')})
		default:
			if v, err := strconv.ParseFloat(string(raw), 64); err == nil {
				metrics = append(metrics, double(name, v))
			}
		}
	}
	return metrics
}
