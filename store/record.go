package store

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
