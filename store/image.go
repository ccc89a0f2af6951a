package store

import (
	"errors"
	"math"
	"os"
	"slices"
)

// An image is what a file holds: a header and an index of each ring. A sound
// file is read through its tree, a damaged one through the places where a scan
// found frames. The zero image is that of no file.
type image struct {
	file   *os.File
	header header
	runs   [rings][]run
	stored map[uint32][]byte // the dictionaries in the file

	tree    *tree
	orphans []int64 // free pages with frames of a commit that never ended

	damage string // why the file had to be scanned
	places [rings]map[int64]place
}

// A loader makes images.
type loader struct {
	file     *os.File
	runLimit int64
	spare    map[uint32][]byte // dictionaries known from elsewhere
	floor    uint64            // records up to this number are left out
}

// load reads and checks the whole file, and scans it if it is damaged. known is
// as for scan.
func (l loader) load(known header) (*image, error) {
	m, err := l.verify()
	if d, ok := errors.AsType[damageError](err); ok {
		return l.scan(string(d), known)
	}
	return m, err
}

func (l loader) verify() (*image, error) {
	m := &image{file: l.file, stored: map[uint32][]byte{}}
	uses := make([]uint8, fileSize(l.file)/pageSize)
	use := func(page uint64) {
		if page < uint64(len(uses)) {
			uses[page] = min(uses[page]+1, 2)
		}
	}
	var err error
	if m.tree, err = readTree(l.file, use); err != nil {
		return nil, err
	}
	if m.header, err = m.tree.header(); err != nil {
		return nil, err
	}
	for k := range rings {
		if err := m.tree.frames(k, keys{0, math.MaxUint64}, func(frame) {}); err != nil {
			return nil, err
		}
	}
	m.tree.visit = nil
	if err := m.findOrphans(uses); err != nil {
		return nil, err
	}
	for free := range slices.Chunk(m.tree.free, 8) {
		if page := native.Uint64(free); page < 2 || page >= m.tree.pages {
			return nil, damaged("free page %d is outside the file", page)
		}
		use(native.Uint64(free))
	}
	for page := uint64(2); page < min(m.tree.pages, uint64(len(uses))); page++ {
		if uses[page] != 1 {
			return nil, damaged("page %d is used twice, or neither used nor free", page)
		}
	}
	for k := range rings {
		if !l.index(m, k, m.header.Head[k], m.header.Tail[k]) {
			return nil, damaged("%v: an entry fails its CRC", k)
		}
	}
	return m, nil
}

func (t *tree) header() (header, error) {
	var h header
	var ok bool
	err := t.frames(headers, keys{0, math.MaxUint64}, func(f frame) { h, ok = decodeHeader(f.data) })
	if err == nil && (!ok || h.held() > int64(t.pages)*pageSize) {
		err = damaged("the header is not valid")
	}
	return h, err
}

// findOrphans looks through the pages that are not in use. An unfinished commit
// leaves records there whose seqs will be given to others, so they must be
// wiped before a later scan can find them.
func (m *image) findOrphans(uses []uint8) error {
	buf := make([]byte, pageSize)
	for page := int64(2); page < int64(len(uses)); page++ {
		if uses[page] != 0 {
			continue
		}
		if _, err := m.file.ReadAt(buf, page*pageSize); err != nil {
			return damaged("page %d: %v", page, err)
		}
		orphan := false
		findFrames(buf, func(f frame, _ int) { orphan = orphan || f.commit > m.header.Commit })
		if orphan {
			m.orphans = append(m.orphans, page)
		}
	}
	return nil
}

// index adds the sound entries of part of a log to the image, and reports
// whether there was nothing else in it.
func (l loader) index(m *image, k kind, at, end int64) (whole bool) {
	const window = 128 << 10
	whole = true
	var b []byte // the log from at on
	for at < end {
		need := max(entrySize(b), entryHead)
		if int64(len(b)) < need && at+need <= end {
			var err error
			if b, err = m.read(k, at, min(max(need, window), end-at)); err != nil {
				return false
			}
			continue
		}
		step := int64(1)
		e, ok := decodeEntry(b, address{k, at})
		if ok {
			step = e.size()
			ok = l.admit(m, k, &e, at)
		}
		whole = whole && ok
		at, b = at+step, b[min(step, int64(len(b))):]
	}
	return whole
}

func (l loader) admit(m *image, k kind, e *entry, at int64) bool {
	if runs := m.runs[k]; e.n == 0 || len(runs) > 0 && e.n <= runs[len(runs)-1].last() {
		return false
	}
	switch {
	case k == dictionaries && e.dictionary != 0:
		m.stored[e.dictionary] = slices.Clone(e.data)
	case k == records && e.n <= l.floor:
		return true
	case k == records && e.dictionary != 0 && m.stored[e.dictionary] == nil && l.spare[e.dictionary] == nil:
		return false
	}
	m.runs[k] = extend(m.runs[k], k, e, at, l.runLimit)
	return true
}

// read returns bytes of a log.
func (m *image) read(k kind, at, size int64) ([]byte, error) {
	first, last := at/frameData, (at+size-1)/frameData
	b := make([]byte, 0, (last-first+1)*frameData)
	add := func(f frame) {
		if (f.index-first)*frameData == int64(len(b)) {
			b = append(b, f.data...)
		}
	}
	var err error
	if m.tree != nil {
		err = m.tree.frames(k, keys{uint64(first), uint64(last)}, add)
	} else {
		err = m.scannedFrames(k, first, last, add)
	}
	if err != nil {
		return nil, err
	}
	if skip := at % frameData; int64(len(b)) >= skip+size {
		return b[skip : skip+size], nil
	}
	return nil, damaged("%v: a frame is missing", k)
}

// entries returns the entries of a run.
func (m *image) entries(k kind, r *run) ([]entry, error) {
	b, err := m.read(k, r.at, r.size)
	if err != nil {
		return nil, err
	}
	entries := make([]entry, r.count)
	for i := range entries {
		e, ok := decodeEntry(b, address{k, r.at + r.size - int64(len(b))})
		if !ok || e.n != r.n+uint64(i) || e.stream != r.stream {
			return nil, damaged("%v: an entry fails its CRC", k)
		}
		entries[i], b = e, b[e.size():]
	}
	return entries, nil
}

// head returns where a log begins once evicted entries are deleted.
func (m *image) head(k kind) int64 {
	if len(m.runs[k]) == 0 {
		return m.header.Tail[k]
	}
	return m.runs[k][0].at
}
