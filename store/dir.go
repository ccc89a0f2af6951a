package store

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

const (
	fileName  = "windedge.db"
	newName   = fileName + ".new"     // being built
	asideName = fileName + ".damaged" // the last damaged file

	readerWait = 15 * time.Second
)

// A disk is where tests put faults.
type disk struct {
	fault func(step string) error // asked before each step that writes
	free  func(dir string) int64
}

var realDisk = disk{fault: func(string) error { return nil }, free: freeSpace}

func freeSpace(dir string) int64 {
	var st syscall.Statfs_t
	if syscall.Statfs(dir, &st) != nil || st.Blocks == 0 {
		return math.MaxInt64 // unknown: writing will tell
	}
	if os.Geteuid() == 0 {
		return int64(st.Bfree) * int64(st.Bsize)
	}
	return int64(st.Bavail) * int64(st.Bsize)
}

func (s *Store) path(name string) string { return filepath.Join(s.options.Dir, name) }

// isAt reports whether an open file is still the one at a path.
func isAt(file *os.File, path string) bool {
	if file == nil {
		return false
	}
	open, err := file.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(path)
	return err == nil && os.SameFile(open, named)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// lockDir locks the directory rather than the file: that works on a read-only
// disk, and holds while the file is replaced. An agent's lock is exclusive and
// a reader's shared, so an agent can tell that it need only wait for a reader.
func lockDir(path string, shared bool) (*os.File, error) {
	dir, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	// Where the file system has no such locks, bbolt's own has to do.
	taken := func(how int) bool { return syscall.Flock(int(dir.Fd()), how|syscall.LOCK_NB) == syscall.EWOULDBLOCK }
	for deadline := time.Now().Add(readerWait); ; time.Sleep(50 * time.Millisecond) {
		if !shared && !taken(syscall.LOCK_EX) {
			return dir, nil
		}
		if taken(syscall.LOCK_SH) {
			err = fmt.Errorf("%s: %w: an agent is already running on it; stop that one, or set another store.dir", path, ErrLocked)
			break
		}
		if shared {
			return dir, nil
		}
		taken(syscall.LOCK_UN)
		if time.Now().After(deadline) {
			err = fmt.Errorf("%s: %w: a command such as export is reading it; try again when that ends", path, ErrLocked)
			break
		}
	}
	dir.Close()
	return nil, err
}

// claimDir makes and locks the directory, unless that has been done.
func (s *Store) claimDir() error {
	if isAt(s.dir, s.options.Dir) {
		return nil
	}
	if err := os.MkdirAll(s.options.Dir, 0o750); err != nil {
		return err
	}
	dir, err := lockDir(s.options.Dir, false)
	if err != nil {
		return err
	}
	if s.dir != nil {
		s.dir.Close()
	}
	s.dir = dir
	return nil
}

// currentName returns the name of the store's file. It is the new one after a
// crash between the two renames that end a salvage.
func (s *Store) currentName() string {
	if !exists(s.path(fileName)) && exists(s.path(asideName)) && exists(s.path(newName)) {
		return newName
	}
	return fileName
}

func (s *Store) rename(from, to string) error {
	if err := s.disk.fault("rename " + from); err != nil {
		return err
	}
	if err := os.Rename(s.path(from), s.path(to)); err != nil {
		return err
	}
	// Some file systems cannot sync a directory.
	if err := s.dir.Sync(); err != nil && !errors.Is(err, syscall.EINVAL) {
		return err
	}
	return nil
}
