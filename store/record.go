package store

import (
	"errors"
	"fmt"
	"log/slog"
	"time"
)

var (
	// ErrLocked is returned when another process has the store open.
	ErrLocked = errors.New("the store is in use by another windedge process")

	// ErrNewerFormat is returned for a file that a later release wrote. The
	// file is left as it is.
	ErrNewerFormat = errors.New("the store was written by a newer windedge; upgrade, or move the file away")

	errClosed = errors.New("the store is closed")
)

// A Position identifies a record for ever. Stream names a store and Seq counts
// its records from 1 without gaps.
type Position struct {
	Stream string
	Seq    uint64
}

// A Record is stored bytes and their position.
type Record struct {
	Position
	Data []byte
}

// A Block is opaque raw samples from Start to End, both included.
type Block struct {
	Start, End time.Time
	Label      string // at most 65,535 bytes are kept
	Data       []byte
}

// A Batch is what one Commit stores. The caller must not change its bytes later.
type Batch struct {
	Records       [][]byte
	Raw, Captures []Block

	// Checkpoint and Memory each replace the last, unless they are nil. The
	// first byte of each is its version.
	Checkpoint, Memory []byte
}

// Hooks are what the store needs from its user. All are optional.
type Hooks struct {
	// Describe returns the record that tells of a loss or a reset. It may be
	// called by Open and by any method, and must not call the store.
	Describe func(Notice) []byte

	Log *slog.Logger

	// Dictionary is text typical of records, which helps to compress them. Its
	// last 8 KiB are used. It may differ from one Open to the next.
	Dictionary []byte

	// StateSize is the size that checkpoint and memory are expected to reach
	// together. Room is set aside for it.
	StateSize int64
}

// A NoticeKind says what a Notice tells of.
type NoticeKind int

const (
	// DataLoss says that undelivered records are gone.
	DataLoss NoticeKind = iota
	// Reset says that the file was damaged, and that a new stream has begun.
	Reset
)

// A Notice tells of a loss or a reset. The ranges of notices may overlap.
type Notice struct {
	Kind     NoticeKind
	Stream   string // "" if unknown
	From, To uint64 // records that are gone; 0 if none or unknown
	Detail   string
}

// streamName returns the published form of a stream's number. 0 is no stream.
func streamName(stream uint64) string {
	if stream == 0 {
		return ""
	}
	return fmt.Sprintf("%016x", stream)
}
