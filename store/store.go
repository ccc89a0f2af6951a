package store

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"syscall"
)

// A Store is safe for use by several goroutines. It returns only copies, and
// holds no lock while it calls the function given to an iterating method.
type Store struct {
	options  Options
	hooks    Hooks
	disk     disk
	readOnly bool
	changed  chan struct{}

	mu     sync.Mutex // guards all below
	closed bool
	quotas quotas
	dir    *os.File // holds the lock
	image  *image
	writer *writer // nil until the file has been opened for writing

	// queue holds the entries that follow the image's. Between calls it is
	// empty unless the disk fails.
	queue [rings][]entry
	last  [rings]uint64 // the number of each ring's last entry

	stream, seq uint64
	owner       uint32 // as in header
	// resumable says that a restart might continue the stream from the file.
	// Then no record of it may be shown before it is in the file.
	resumable bool

	cursor, floor uint64 // as in header
	// barrier is the last of the records that turned up in the file after later
	// ones had been shown. Until they are delivered, later ones do not count.
	barrier uint64

	dictionaries map[uint32][]byte
	dictionary   uint32 // for new records
	packer       *packer

	// homeless is state that the file held at Open and cannot keep.
	homeless   [rings][]byte
	lateMemory bool // see LateMemory

	commits  uint32      // counts failed ones too
	failure  error       // why the store is in memory mode
	cramped  bool        // the disk is full, and old data gives way to new
	tooLarge [rings]bool // what was given for this ring could not be kept
	reported condition   // as the last Commit left it
}

func newStore(o Options, h Hooks, d disk) *Store {
	if h.Log == nil {
		h.Log = slog.New(slog.DiscardHandler)
	}
	if h.Describe == nil {
		h.Describe = func(n Notice) []byte { return fmt.Appendf(nil, "%+v", n) }
	}
	h.Dictionary = bytes.Clone(trimDictionary(h.Dictionary))
	id := dictionaryID(h.Dictionary)
	return &Store{
		options: o, hooks: h, disk: d, changed: make(chan struct{}, 1),
		quotas: o.quotas(h.StateSize), image: &image{},
		dictionaries: map[uint32][]byte{id: h.Dictionary}, dictionary: id,
	}
}

// Open opens the store in a directory, and creates both if need be. It fails
// only with ErrLocked, ErrNewerFormat, or a directory that cannot be one. A
// damaged file is salvaged, and a failing disk gives a store in memory mode.
func Open(o Options, h Hooks) (*Store, error) { return open(o, h, realDisk) }

func open(o Options, h Hooks, d disk) (*Store, error) {
	if o.Dir == "" {
		return nil, errors.New("store.dir is empty; name a directory")
	}
	o.MaxSize = min(max(o.MaxSize, smallestSize), largestSize)
	s := newStore(o, h, d)
	s.newStream()
	err := s.attach()
	for _, wrong := range []error{syscall.ENOTDIR, syscall.EISDIR, syscall.ELOOP, syscall.ENAMETOOLONG} {
		if errors.Is(err, wrong) {
			s.release()
			return nil, fmt.Errorf("%w; store.dir must name a directory that can hold the file %s", err, fileName)
		}
	}
	if errors.Is(err, ErrLocked) || errors.Is(err, ErrNewerFormat) {
		s.release()
		return nil, err
	}
	if h := s.image.header; h.Resumable {
		s.stream, s.seq, s.owner, s.resumable = h.Stream, h.Seq, h.Owner, true
	}
	s.warnOfGrowth()
	s.takeUpState()
	s.persist()
	s.reported = s.condition()
	return s, nil
}

// OpenReadOnly opens a store for reading, and never changes it. It returns
// ErrLocked if an agent has the store, and an error that is fs.ErrNotExist if
// there is none. Of a damaged file it reads what a salvage would keep.
func OpenReadOnly(dir string) (*Store, error) {
	s := newStore(Options{Dir: dir, MaxSize: DefaultOptions().MaxSize}, Hooks{}, realDisk)
	s.readOnly = true
	var err error
	if s.dir, err = lockDir(dir, true); err == nil {
		err = s.load(s.currentName())
	}
	if err != nil {
		s.release()
		return nil, err
	}
	h := s.image.header
	s.stream, s.seq = h.Stream, h.Seq
	s.options.MaxSize = h.MaxSize
	s.quotas = s.options.quotas(s.stateSize())
	return s, nil
}

// Own names whose records follow. If the stream was another's, a new one begins:
// the file may be a copy, and the original still in use.
func (s *Store) Own(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	owner := checksum([]byte(name)) | 1
	if s.owner != 0 && s.owner != owner {
		s.hooks.Log.Info("the store was last used under another name, so a new stream begins")
		s.leaveStream()
	}
	s.owner = owner
}

// newStream begins a stream that no file can continue.
func (s *Store) newStream() {
	for s.stream = 0; s.stream == 0; {
		var b [8]byte
		rand.Read(b[:])
		s.stream = be.Uint64(b[:])
	}
	s.seq, s.resumable = 0, false
}

// Changed is signalled after records have been added. It serves one listener.
func (s *Store) Changed() <-chan struct{} { return s.changed }

func (s *Store) signal() {
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

// Close makes the cursor durable and releases the store. It returns an error if
// the disk still fails, as what is in memory is then lost.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil
	}
	if !s.readOnly && s.dirty() {
		s.persist()
	}
	err := s.release()
	if s.failure != nil {
		return fmt.Errorf("close the store: what was held in memory is lost: %w", s.failure)
	}
	return err
}

func (s *Store) release() error {
	s.closed = true
	err := s.closeWriter()
	for _, f := range []*os.File{s.image.file, s.dir} {
		if f != nil {
			err = errors.Join(err, f.Close())
		}
	}
	return err
}

func (s *Store) closeWriter() error {
	w := s.writer
	if w == nil {
		return nil
	}
	s.writer = nil
	return w.close()
}
