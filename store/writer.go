package store

import (
	"errors"
	"os"
	"runtime/debug"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
)

// A writer changes a file through bbolt.
type writer struct {
	db       *bolt.DB
	file     *os.File
	panicked bool // bbolt may hold its locks for ever
}

// openWriter opens a file that is new or has been verified.
func openWriter(path string, maxSize int64) (*writer, error) {
	w := &writer{}
	err := w.guard(func() (err error) {
		w.db, err = bolt.Open(path, 0o640, &bolt.Options{
			Timeout:      time.Millisecond,
			PageSize:     pageSize,
			MaxSize:      int(maxSize),
			NoStatistics: true,
			// Address space only. To map anew, bbolt copies all that a transaction has changed.
			InitialMmapSize: int(min(maxSize, 256<<20)),
			OpenFile: func(name string, flag int, mode os.FileMode) (f *os.File, err error) {
				w.file, err = os.OpenFile(name, flag, mode)
				return w.file, err
			},
		})
		return err
	})
	if err != nil {
		w.close()
		return nil, err
	}
	w.db.AllocSize = 0 // grow by what is needed, so that all of maxSize can be used
	return w, nil
}

// guard turns a panic or a memory fault into an error. Pages are checked before
// bbolt sees them, so this is for a file that changes in between.
func (w *writer) guard(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if p := recover(); p != nil {
			w.panicked, err = true, damaged("bbolt failed: %v", p)
		}
	}()
	return f()
}

func (w *writer) close() error {
	switch {
	case w.panicked && w.file != nil:
		return errors.Join(syscall.Flock(int(w.file.Fd()), syscall.LOCK_UN), w.file.Close())
	case w.db != nil:
		return w.db.Close()
	}
	return nil
}

// A change is one transaction: the header after it, and the bytes that it adds
// to the end of each log.
type change struct {
	header header
	added  [rings][][]byte // in pieces, as one piece would be a copy of them all
}

func (c *change) add(k kind, e *entry) {
	c.added[k] = append(c.added[k], e.head(address{k, c.header.Tail[k]}), e.data)
	c.header.Tail[k] += e.size()
}

func (c *change) frame(k kind, index int64, data []byte) []byte {
	return frame{version: formatVersion, kind: k, index: index, commit: c.header.Commit, data: data}.encode()
}

func key(index int64) []byte { return be.AppendUint64(nil, uint64(index)) }

// apply makes a change to a file whose header is old.
func (w *writer) apply(old header, c *change) error {
	return w.guard(func() error {
		var mapped int64
		err := w.db.Update(func(tx *bolt.Tx) error {
			mapped = tx.Size()
			for k := range headers + 1 {
				b, err := tx.CreateBucketIfNotExists(key(int64(k)))
				if err != nil {
					return err
				}
				b.FillPercent = 1
				if k == headers {
					err = b.Put(key(0), c.frame(k, 0, c.header.encode()))
				} else {
					err = c.applyTo(b, k, old)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
		if err == nil {
			releasePages(w.db.Info().Data, mapped)
		}
		return err
	})
}

func (c *change) applyTo(b *bolt.Bucket, k kind, old header) error {
	if len(c.added[k]) > 0 {
		if err := c.appendTo(b, k, old.Tail[k]); err != nil {
			return err
		}
	}
	for index := old.Head[k] / frameData; index < c.header.Head[k]/frameData; index++ {
		if err := b.Delete(key(index)); err != nil {
			return err
		}
	}
	return nil
}

// appendTo cuts what is added to a log into frames, from its tail on.
func (c *change) appendTo(b *bolt.Bucket, k kind, tail int64) (err error) {
	index, data := tail/frameData, make([]byte, 0, frameData)
	if part := int(tail % frameData); part > 0 {
		f, ok := decodeFrame(b.Get(key(index)))
		if !ok || len(f.data) != part {
			return damaged("%v: the last frame is not valid", k)
		}
		data = append(data, f.data...)
	}
	put := func(value []byte) {
		if err == nil {
			err = b.Put(key(index), value)
		}
		index, data = index+1, data[:0]
	}
	for _, piece := range c.added[k] {
		for len(piece) > 0 {
			n := min(frameData-len(data), len(piece))
			if data, piece = append(data, piece[:n]...), piece[n:]; len(data) == frameData {
				put(c.frame(k, index, data))
			}
		}
	}
	if len(data) > 0 {
		put(c.frame(k, index, data))
	}
	// bbolt never splits off fewer than three keys, which would leave
	// pages half empty. Three empty values stand in for the frames to come.
	for range 3 {
		put(nil)
	}
	return err
}
