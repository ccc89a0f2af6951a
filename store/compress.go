package store

import (
	"bytes"
	"compress/flate"
	"io"
)

const (
	maxDictionary    = 8 << 10
	dictionaryBudget = 3 * maxDictionary // of all that records in one file use
	maxRecord        = 16 << 20          // before compression
)

func trimDictionary(d []byte) []byte { return d[max(0, len(d)-maxDictionary):] }

// dictionaryID names a dictionary by its contents. That of none is 0.
func dictionaryID(d []byte) uint32 { return checksum(d) }

// A packer compresses records one by one. It takes about 1 MB once used, so it
// is not kept between commits.
type packer struct {
	dictionary []byte
	w          *flate.Writer
	buf        bytes.Buffer
}

func (p *packer) pack(record []byte) []byte {
	// No error is possible: the level is valid and the output is memory.
	p.buf.Reset()
	if p.w == nil {
		p.w, _ = flate.NewWriterDict(&p.buf, flate.DefaultCompression, p.dictionary)
	} else {
		p.w.Reset(&p.buf)
	}
	p.w.Write(record)
	p.w.Close()
	return bytes.Clone(p.buf.Bytes())
}

// An unpacker undoes a packer's work.
type unpacker struct {
	r   io.ReadCloser
	buf bytes.Buffer
}

func (u *unpacker) unpack(data, dictionary []byte) ([]byte, error) {
	if u.r == nil {
		u.r = flate.NewReaderDict(bytes.NewReader(data), dictionary)
	} else if err := u.r.(flate.Resetter).Reset(bytes.NewReader(data), dictionary); err != nil {
		return nil, err
	}
	u.buf.Reset()
	_, err := u.buf.ReadFrom(io.LimitReader(u.r, maxRecord))
	return bytes.Clone(u.buf.Bytes()), err
}

// StoredSize returns how much of their quota the records would take.
func StoredSize(records [][]byte, dictionary []byte) int64 {
	p := packer{dictionary: trimDictionary(dictionary)}
	var size int64
	for _, r := range records {
		size += entryHead + int64(len(p.pack(r)))
	}
	return size
}
