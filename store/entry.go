package store

import (
	"hash/crc32"
	"math"
	"time"
)

// An entry is one record, block, checkpoint, memory or dictionary in a ring's log.
type entry struct {
	n          uint64 // rises through the ring
	stream     uint64 // records
	seq        uint64 // records; for a checkpoint, the number of the last record before it
	dictionary uint32 // records and dictionaries
	start, end time.Time
	label      string // for a notice, the span that it tells of
	data       []byte
}

const (
	entryPrefix = 12 // size, the size's check, CRC
	entryHead   = entryPrefix + 3*8 + 4 + 2*12 + 2
	maxLabel    = math.MaxUint16
)

func (e *entry) size() int64 { return int64(entryHead + len(e.label) + len(e.data)) }

// sizeCheck marks the start of an entry, so that the next can be found after
// damage and a wrong size is never acted on.
func sizeCheck(size uint32) uint32 { return ^size * 0x9e3779b1 }

// An address is the place of an entry: a log, and an offset in it.
type address struct {
	kind kind
	at   int64
}

// checksum covers the address too. A torn write can leave a whole entry under
// the head of another frame, where it must not pass.
func (a address) checksum(body []byte) uint32 {
	return crc32.Update(checksum(be.AppendUint64([]byte{byte(a.kind)}, uint64(a.at))), castagnoli, body)
}

// head returns the bytes that go before the entry's data.
func (e *entry) head(a address) []byte {
	b, size := make([]byte, 0, entryHead+len(e.label)), uint32(e.size())
	for _, v := range [...]uint32{size, sizeCheck(size), 0} {
		b = be.AppendUint32(b, v)
	}
	for _, v := range [...]uint64{e.n, e.stream, e.seq} {
		b = be.AppendUint64(b, v)
	}
	b = be.AppendUint32(b, e.dictionary)
	for _, t := range [...]time.Time{e.start, e.end} {
		b = be.AppendUint32(be.AppendUint64(b, uint64(t.Unix())), uint32(t.Nanosecond()))
	}
	b = append(be.AppendUint16(b, uint16(len(e.label))), e.label...)
	be.PutUint32(b[8:], crc32.Update(a.checksum(b[entryPrefix:]), castagnoli, e.data))
	return b
}

// entrySize returns the size of the entry that b starts, or 0 if it starts none.
func entrySize(b []byte) int64 {
	if len(b) < entryPrefix {
		return 0
	}
	size := be.Uint32(b)
	if size < entryHead || be.Uint32(b[4:]) != sizeCheck(size) {
		return 0
	}
	return int64(size)
}

// decodeEntry reads the entry at the start of b. Its data is part of b.
func decodeEntry(b []byte, a address) (entry, bool) {
	size := entrySize(b)
	if size == 0 || size > int64(len(b)) || be.Uint32(b[8:]) != a.checksum(b[entryPrefix:size]) {
		return entry{}, false
	}
	data := entryHead + int64(be.Uint16(b[entryHead-2:]))
	if data > size {
		return entry{}, false
	}
	timeAt := func(i int) time.Time {
		return time.Unix(int64(be.Uint64(b[i:])), int64(be.Uint32(b[i+8:]))).UTC()
	}
	return entry{
		n: be.Uint64(b[12:]), stream: be.Uint64(b[20:]), seq: be.Uint64(b[28:]),
		dictionary: be.Uint32(b[36:]), start: timeAt(40), end: timeAt(52),
		label: string(b[entryHead:data]), data: b[data:size:size],
	}, true
}
