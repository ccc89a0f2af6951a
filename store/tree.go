package store

import (
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"math"
	"os"
)

// The layout of bbolt's pages, version 2. Every key of ours is 8 bytes.
const (
	pageHead    = 16
	elementSize = 16
	keySize     = 8
	bucketHead  = 16

	branchPage   = 0x01
	leafPage     = 0x02
	metaPage     = 0x04
	freelistPage = 0x10

	maxDepth = 8
)

var native = binary.NativeEndian

// A damageError says that the file does not hold what was written to it.
type damageError string

func (e damageError) Error() string { return string(e) }

func damaged(format string, args ...any) error { return damageError(fmt.Sprintf(format, args...)) }

// A tree reads one commit of a bbolt file, and trusts nothing in it.
type tree struct {
	file    *os.File
	txid    uint64
	pages   uint64 // in use or free
	free    []byte // the numbers of the free pages, 8 bytes each
	buckets [headers + 1][]byte
	visit   func(page uint64) // if set, told of every page that is read
}

// readTree reads the newest commit. It insists on both meta pages: bbolt would
// fall back to the older, and seqs that were published would be used again.
func readTree(file *os.File, visit func(page uint64)) (*tree, error) {
	t := &tree{file: file, visit: visit}
	var root, freelist uint64
	for id := range int64(2) {
		var page [pageHead + 64]byte
		if _, err := file.ReadAt(page[:], id*pageSize); err != nil {
			return nil, damaged("meta page %d: %v", id, err)
		}
		meta, sum := page[pageHead:], fnv.New64a()
		sum.Write(meta[:56])
		if native.Uint64(meta[56:]) != sum.Sum64() || native.Uint32(meta[8:]) != pageSize || native.Uint16(page[8:]) != metaPage {
			return nil, damaged("meta page %d is not valid", id)
		}
		if txid := native.Uint64(meta[48:]); txid >= t.txid {
			root, freelist, t.pages, t.txid = native.Uint64(meta[16:]), native.Uint64(meta[32:]), native.Uint64(meta[40:]), txid
		}
	}
	if size := fileSize(file); uint64(size/pageSize) < t.pages || size%pageSize != 0 {
		return nil, damaged("the file is cut short, at %d bytes", size)
	}
	if err := t.readFreelist(freelist); err != nil {
		return nil, err
	}
	return t, t.descend(root, keys{0, math.MaxUint64}, nil, 0, func(key uint64, flags uint32, value []byte) error {
		if key > uint64(headers) || flags != 1 || len(value) < bucketHead {
			return damaged("the list of buckets is not valid")
		}
		t.buckets[key] = append([]byte(nil), value...)
		return nil
	})
}

func fileSize(file *os.File) int64 {
	info, err := file.Stat()
	if err != nil {
		return 0
	}
	return info.Size()
}

// page reads a page with its overflow, into buf if it fits.
func (t *tree) page(id uint64, buf []byte, maxOverflow uint64) ([]byte, error) {
	if id < 2 || id >= t.pages {
		return nil, damaged("page %d is outside the file", id)
	}
	if _, err := t.file.ReadAt(buf, int64(id)*pageSize); err != nil {
		return nil, damaged("page %d: %v", id, err)
	}
	overflow := uint64(native.Uint32(buf[12:]))
	if native.Uint64(buf) != id || overflow > maxOverflow || id+overflow >= t.pages {
		return nil, damaged("page %d has a wrong header", id)
	}
	if overflow > 0 {
		buf = make([]byte, (overflow+1)*pageSize)
		if _, err := t.file.ReadAt(buf, int64(id)*pageSize); err != nil {
			return nil, damaged("page %d: %v", id, err)
		}
	}
	for i := id; t.visit != nil && i <= id+overflow; i++ {
		t.visit(i)
	}
	return buf, nil
}

func (t *tree) readFreelist(id uint64) error {
	page, err := t.page(id, make([]byte, pageSize), t.pages*8/pageSize+1)
	if err != nil {
		return err
	}
	count, list := uint64(native.Uint16(page[10:])), page[pageHead:]
	if count == math.MaxUint16 {
		count, list = native.Uint64(list), list[8:]
	}
	if native.Uint16(page[8:]) != freelistPage || count > uint64(len(list)/8) {
		return damaged("the list of free pages is not valid")
	}
	t.free = list[:count*8]
	return nil
}

// keys is a range with both ends included.
type keys struct{ from, to uint64 }

type leafFunc func(key uint64, flags uint32, value []byte) error

// frames calls each, in order, with a bucket's frames in a range, and checks
// every page on the way. A frame's data is valid only during the call.
func (t *tree) frames(k kind, want keys, each func(frame)) error {
	leaf := func(key uint64, flags uint32, value []byte) error {
		if flags == 0 && len(value) == 0 {
			return nil // a placeholder
		}
		f, ok := decodeFrame(value)
		if f.version > formatVersion {
			return ErrNewerFormat
		}
		if !ok || flags != 0 || f.kind != k || uint64(f.index) != key {
			return damaged("%v: frame %d is not valid", k, key)
		}
		each(f)
		return nil
	}
	bucket := t.buckets[k]
	if bucket == nil {
		return damaged("%v: the bucket is missing", k)
	}
	if root := native.Uint64(bucket); root != 0 {
		return t.descend(root, want, nil, 0, leaf)
	}
	// A small bucket is one leaf, held in its parent's value.
	return t.node(bucket[bucketHead:], want, nil, maxDepth, leaf)
}

func (t *tree) descend(id uint64, want keys, bounds *keys, depth int, leaf leafFunc) error {
	page, err := t.page(id, make([]byte, pageSize), 1)
	if err != nil {
		return err
	}
	return t.node(page, want, bounds, depth, leaf)
}

// node walks a branch or a leaf. bounds are the keys that its parent gives it.
func (t *tree) node(page []byte, want keys, bounds *keys, depth int, leaf leafFunc) error {
	elements, isLeaf := parseNode(page)
	if elements == nil || !isLeaf && (depth >= maxDepth || len(elements) == 0) {
		return damaged("a page of the tree is not valid")
	}
	end := uint64(math.MaxUint64)
	if bounds != nil {
		end = bounds.to
		if len(elements) == 0 || elements[0].key != bounds.from || elements[len(elements)-1].key > end {
			return damaged("a page of the tree is out of order")
		}
	}
	for i, e := range elements {
		covers := keys{e.key, end}
		if i+1 < len(elements) {
			covers.to = elements[i+1].key - 1
		}
		var err error
		switch {
		case e.key > want.to:
			return nil
		case isLeaf && e.key >= want.from:
			err = leaf(e.key, e.flags, e.value)
		case !isLeaf && covers.to >= want.from:
			child := covers
			err = t.descend(e.child, want, &child, depth+1, leaf)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type element struct {
	key, child uint64
	flags      uint32
	value      []byte
}

// parseNode returns nil unless the page is laid out just as bbolt would have
// written it: keys rising, and packed with their values after the elements.
func parseNode(page []byte) (elements []element, isLeaf bool) {
	if len(page) < pageHead {
		return nil, false
	}
	flags, count := native.Uint16(page[8:]), int(native.Uint16(page[10:]))
	at := pageHead + count*elementSize
	if flags != leafPage && flags != branchPage || at > len(page) {
		return nil, false
	}
	isLeaf, elements = flags == leafPage, make([]element, count)
	for i := range elements {
		e, start := &elements[i], pageHead+i*elementSize
		b, valueSize := page[start:], uint32(0)
		if isLeaf {
			e.flags, valueSize, b = native.Uint32(b), native.Uint32(b[12:]), b[4:]
		} else {
			e.child = native.Uint64(b[8:])
		}
		if native.Uint32(b) != uint32(at-start) || native.Uint32(b[4:]) != keySize || int64(valueSize)+keySize > int64(len(page)-at) {
			return nil, false
		}
		e.key, e.value = be.Uint64(page[at:]), page[at+keySize:][:valueSize]
		at += keySize + len(e.value)
		if i > 0 && e.key <= elements[i-1].key {
			return nil, false
		}
	}
	return elements, isLeaf
}
