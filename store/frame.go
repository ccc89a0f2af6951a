package store

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
)

const formatVersion = 1

// A kind names a ring, and the bucket that holds it.
type kind uint8

const (
	dictionaries kind = iota // first, as records cannot be read without them
	records
	raw
	captures
	checkpoint
	memory
	rings

	headers = rings // the bucket of the header, which is not a ring
)

var kindNames = [...]string{"dictionaries", "records", "raw samples", "captures", "checkpoint", "learned state", "header"}

func (k kind) String() string { return kindNames[k] }

const (
	pageSize      = 4096
	framesPerPage = 4
	frameHead     = 28
	// With frames of this size a leaf is one page, full to the last byte.
	frameData = (pageSize-pageHead)/framesPerPage - elementSize - keySize - frameHead
)

var (
	frameMagic = []byte("\xf7WEs")
	be         = binary.BigEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

func checksum(b []byte) uint32 { return crc32.Checksum(b, castagnoli) }

// A frame is one value in bbolt: the bytes of a ring's log from
// index*frameData on. It says where it belongs, so it can be found without the
// tree. Its head has a CRC of its own, and entries check themselves: thus a
// flipped bit costs one entry. The CRC of the data only serves to choose between
// a frame and the copies of it in free pages.
//
// Later formats must keep the magic, the version and the head's CRC where they are.
type frame struct {
	version uint8
	kind    kind
	index   int64
	commit  uint32 // of two frames for one place, the higher is right
	data    []byte
	sum     uint32 // of the data, as it was read
}

func (f frame) encode() []byte {
	b := append(make([]byte, 0, frameHead+len(f.data)), frameMagic...)
	b = append(b, f.version, byte(f.kind))
	b = be.AppendUint16(b, uint16(len(f.data)))
	b = be.AppendUint64(b, uint64(f.index))
	b = be.AppendUint32(b, f.commit)
	b = be.AppendUint32(b, checksum(b))
	return append(be.AppendUint32(b, checksum(f.data)), f.data...)
}

// maxIndex keeps offsets far from overflow.
const maxIndex = 1 << 48

// decodeFrame reads the frame at the start of b. Its data may be cut short by
// the end of b. Of a frame of a later format it returns only the version.
func decodeFrame(b []byte) (frame, bool) {
	if len(b) < frameHead || !bytes.HasPrefix(b, frameMagic) || be.Uint32(b[20:]) != checksum(b[:20]) {
		return frame{}, false
	}
	if b[4] > formatVersion {
		return frame{version: b[4]}, true
	}
	size, index := int(be.Uint16(b[6:])), be.Uint64(b[8:])
	if kind(b[5]) > headers || size > frameData || index > maxIndex {
		return frame{}, false
	}
	return frame{b[4], kind(b[5]), int64(index), be.Uint32(b[16:]), b[frameHead:min(len(b), frameHead+size)], be.Uint32(b[24:])}, true
}

// findFrames calls each with every frame in b, and the offset of its data.
func findFrames(b []byte, each func(f frame, at int)) {
	for at := 0; ; at++ {
		skip := bytes.Index(b[at:], frameMagic)
		if skip < 0 {
			return
		}
		at += skip
		if f, ok := decodeFrame(b[at:]); ok {
			each(f, at+frameHead)
		}
	}
}

// A header describes the file as of one commit. Records are ordered, across
// streams, by their entries' numbers.
type header struct {
	Commit      uint32
	MaxSize     int64  // for readers, who have no configuration
	Stream, Seq uint64 // of the last record
	Owner       uint32 // the CRC of the name that Own was given; 0 for none
	Resumable   bool   // no later seq of Stream has been shown to anyone
	Cursor      uint64 // records up to this number are delivered
	Floor       uint64 // records up to this number are evicted
	Last        [rings]uint64
	Head, Tail  [rings]int64 // the bytes of each log that are held
}

func (h header) encode() []byte {
	b, _ := binary.Append(nil, be, h) // fails only for types of no fixed size
	return be.AppendUint32(b, checksum(b))
}

func decodeHeader(b []byte) (h header, ok bool) {
	n, err := binary.Decode(b, be, &h)
	if err != nil || len(b) != n+4 || be.Uint32(b[n:]) != checksum(b[:n]) {
		return header{}, false
	}
	for k := range rings {
		if h.Head[k] < 0 || h.Tail[k] < h.Head[k] || h.Tail[k]/frameData > maxIndex {
			return header{}, false
		}
	}
	return h, true
}

// held returns the bytes of all logs.
func (h header) held() (size int64) {
	for k := range rings {
		size += h.Tail[k] - h.Head[k]
	}
	return size
}
