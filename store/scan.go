package store

import (
	"fmt"
	"io"
	"maps"
	"slices"
)

// A place is where a scan found a frame's data.
type place struct {
	at     int64
	commit uint32
	size   uint16
}

// scan makes an image of a damaged file from the frames in its bytes, with no
// regard to the tree. known is the file's header, if the caller remembers it.
func (l loader) scan(damage string, known header) (*image, error) {
	m := &image{file: l.file, header: known, stored: map[uint32][]byte{}, damage: damage}
	if err := m.findPlaces(); err != nil {
		return nil, err
	}
	for k := range rings {
		head := m.header.Head[k]
		if k.isSlot() {
			head = 0 // the one before the last may do
		}
		// Index each stretch of the log that has no frame missing.
		var from, to int64
		for _, index := range slices.Sorted(maps.Keys(m.places[k])) {
			if index*frameData != to {
				l.index(m, k, max(from, head), to)
				from = index * frameData
			}
			to = index*frameData + int64(m.places[k][index].size)
		}
		l.index(m, k, max(from, head), to)
	}
	m.reconcile()
	return m, nil
}

func (m *image) findPlaces() error {
	for k := range rings {
		m.places[k] = map[int64]place{}
	}
	var newer, readable bool
	var failure error
	buf := make([]byte, pageSize)
	for page, size := int64(0), fileSize(m.file); page < size; page += pageSize {
		n, err := m.file.ReadAt(buf, page)
		if err != nil && err != io.EOF {
			failure = err
			continue
		}
		readable = true
		findFrames(buf[:n], func(f frame, at int) {
			switch {
			case f.version > formatVersion:
				newer = true
			case f.kind == headers:
				if h, ok := decodeHeader(f.data); ok && h.Commit > m.header.Commit {
					m.header = h
				}
			default:
				if old := m.places[f.kind][f.index]; f.commit > old.commit || f.commit == old.commit && f.sum == checksum(f.data) {
					m.places[f.kind][f.index] = place{page + int64(at), f.commit, uint16(len(f.data))}
				}
			}
		})
	}
	if newer {
		return ErrNewerFormat
	}
	if failure != nil && !readable {
		// The disk is away, and may come back with the file unharmed.
		return fmt.Errorf("read the store: %w", failure)
	}
	return nil
}

// reconcile makes the header, which may be old or missing, agree with the
// entries that were found.
func (m *image) reconcile() {
	h, found := &m.header, m.header
	for k := range rings {
		if len(m.runs[k]) == 0 {
			continue
		}
		r := m.runs[k][len(m.runs[k])-1]
		if k == records && r.last() > h.Last[k] {
			h.Stream, h.Seq = r.stream, r.seq+r.count-1
		}
		h.Last[k] = max(h.Last[k], r.last())
	}
	if found.Commit == 0 && len(m.runs[records]) > 0 {
		h.Floor = m.runs[records][0].n - 1
	}
	h.Resumable = false

	m.runs[memory] = m.runs[memory][max(0, len(m.runs[memory])-1):]

	// A checkpoint from before the last records would produce them again, with
	// other contents. None is better than that.
	if n := len(m.runs[checkpoint]); n > 0 {
		r := m.runs[checkpoint][n-1]
		m.runs[checkpoint] = nil
		if r.seq >= h.Last[records] || r.n == found.Last[checkpoint] && found.Last[records] == h.Last[records] {
			m.runs[checkpoint] = []run{r}
		}
	}
}

func (m *image) scannedFrames(k kind, first, last int64, each func(frame)) error {
	buf := make([]byte, frameData)
	for index := first; index <= last; index++ {
		p := m.places[k][index]
		if _, err := m.file.ReadAt(buf[:p.size], p.at); err != nil {
			return damaged("%v: frame %d: %v", k, index, err)
		}
		each(frame{index: index, data: buf[:p.size]})
	}
	return nil
}
