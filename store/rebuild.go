package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"syscall"
)

// rebuild writes the image and the queue to a new file, which takes the old
// one's place only when it is whole. It creates, shrinks and salvages stores.
func (s *Store) rebuild() error {
	s.closeWriter()
	if err := s.disk.fault("rebuild"); err != nil {
		return err
	}
	old := s.image
	setAside := old.damage != "" && isAt(old.file, s.path(fileName))
	stale := []string{newName}
	if setAside {
		stale = append(stale, asideName)
	}
	for _, name := range stale {
		if err := os.Remove(s.path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	s.queueDictionaries(true)
	keep, err := s.fitDisk()
	if err != nil {
		return err
	}
	m, err := s.build(keep)
	if err != nil {
		os.Remove(s.path(newName))
		return err
	}
	if setAside && s.image.file != nil {
		if err := s.rename(fileName, asideName); err != nil && exists(s.path(fileName)) {
			m.file.Close()
			return err
		}
	}
	err = s.rename(newName, fileName)
	if isAt(old.file, s.path(fileName)) {
		m.file.Close()
		return err
	}
	if old.file != nil {
		old.file.Close()
	}
	s.image, s.queue = m, [rings][]entry{}
	return err
}

// fitDisk returns the runs to copy. If the disk cannot hold both files it
// leaves out raw samples, then captures, then delivered records. Undelivered
// ones are never given up: they are served from the old file until they have
// gone, and then that file can go too.
func (s *Store) fitDisk() (keep [rings][]run, err error) {
	for k := range rings {
		if !s.replaces(k) && k != dictionaries {
			keep[k] = s.image.runs[k]
		}
	}
	free := s.disk.free(s.options.Dir)
	need := func() int64 {
		var size int64
		for k := range rings {
			size += s.queued(k)
			for _, r := range keep[k] {
				size += r.size
			}
		}
		return size*11/10 + 32*pageSize
	}
	for _, k := range []kind{raw, captures, records} {
		if need() <= free {
			return keep, nil
		}
		keep[k] = slices.DeleteFunc(slices.Clone(keep[k]), func(r run) bool { return k != records || r.after(s.cursor) == 0 })
	}
	if need() <= free {
		return keep, nil
	}
	m := s.image
	if len(keep[records]) > 0 || !isAt(m.file, s.path(fileName)) || need() > free+fileSize(m.file) {
		return keep, fmt.Errorf("write a new store of %d bytes: %w", need(), syscall.ENOSPC)
	}
	for _, k := range slots {
		for _, r := range keep[k] {
			if s.queue[k], err = m.entries(k, &r); err != nil {
				return keep, err
			}
		}
	}
	if err := os.Remove(s.path(fileName)); err != nil {
		return keep, err
	}
	s.hooks.Log.Warn("the disk cannot hold two stores: removed the old one, whose records are all delivered")
	m.file.Close()
	*m = image{header: header{Last: m.header.Last}}
	return [rings][]run{}, nil
}

// build writes the new file, and reads it back.
func (s *Store) build(keep [rings][]run) (*image, error) {
	w, err := openWriter(s.path(newName), s.options.MaxSize)
	if err != nil {
		return nil, err
	}
	err = s.fill(w, keep)
	if err := errors.Join(err, w.close()); err != nil {
		return nil, err
	}
	file, err := os.Open(s.path(newName))
	if err != nil {
		return nil, err
	}
	m, err := s.loader(file).verify()
	if err != nil {
		file.Close()
		// Not wrapped: this is no damage to the old file.
		return nil, fmt.Errorf("the new store does not read back: %v", err)
	}
	return m, nil
}

func (s *Store) fill(w *writer, keep [rings][]run) error {
	const step = 512 << 10 // bounds the memory that a transaction takes
	w.db.NoSync = true
	var written header
	c := change{header: s.nextHeader(written.Head, written.Tail)}
	apply := func() error {
		if err := s.disk.fault("copy"); err != nil {
			return err
		}
		s.commits++
		c.header.Commit = s.commits
		err := w.apply(written, &c)
		written, c.added = c.header, [rings][][]byte{}
		return err
	}
	for k := range rings {
		for i := range keep[k] {
			entries, err := s.image.entries(k, &keep[k][i])
			if err != nil {
				return err
			}
			for i := range entries {
				c.add(k, &entries[i])
			}
			if c.header.held()-written.held() >= step {
				if err := apply(); err != nil {
					return err
				}
			}
		}
		s.addQueue(&c, k)
	}
	if err := apply(); err != nil {
		return err
	}
	return w.db.Sync()
}
