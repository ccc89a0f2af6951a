package store

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"syscall"
)

// attach makes sure that the image is of the file in the directory, if there is
// one. The image of a file that has been deleted is kept, to be written anew.
func (s *Store) attach() error {
	if err := s.claimDir(); err != nil {
		return err
	}
	if isAt(s.image.file, s.path(fileName)) {
		return nil
	}
	s.closeWriter()
	if s.currentName() == newName {
		if err := s.rename(newName, fileName); err != nil {
			if s.image.file == nil {
				err = errors.Join(err, s.load(newName))
			}
			return err
		}
		if isAt(s.image.file, s.path(fileName)) {
			return nil
		}
	}
	if err := s.load(fileName); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (s *Store) loader(file *os.File) loader {
	return loader{file: file, runLimit: s.quotas.run, spare: s.dictionaries}
}

// load makes a file's contents the image.
func (s *Store) load(name string) error {
	file, err := os.Open(s.path(name))
	if err != nil {
		return err
	}
	var m *image
	if info, statErr := file.Stat(); statErr == nil && info.IsDir() {
		err = syscall.EISDIR
	} else {
		m, err = s.loader(file).load(header{})
	}
	if err == nil && !s.readOnly {
		err = m.checkVersions()
	}
	if err != nil {
		file.Close()
		return fmt.Errorf("%s: %w", file.Name(), err)
	}
	s.leaveStream()
	lost := s.leftBehind(m)
	s.weighMemory(m)
	s.cursor, s.floor = 0, 0
	s.adopt(m, 0)
	s.tellOfLoss(lost, "another file has taken the store's place, so undelivered records were left behind")
	return nil
}

// leftBehind returns the image's undelivered records that another lacks.
func (s *Store) leftBehind(next *image) (lost []span) {
	for _, r := range s.image.runs[records] {
		end := r.seq + r.count
		from := end - r.after(s.cursor)
		for _, o := range next.runs[records] {
			if _, ok := o.find(r.stream, from); ok {
				from = o.seq + o.count
			}
		}
		if from < end {
			lost = append(lost, span{r.stream, from, end - 1})
		}
	}
	return lost
}

// reload reads the image's file again, after it was found to be damaged or to
// hold a commit that seemed to fail.
func (s *Store) reload(cause error) error {
	s.leaveStream()
	s.closeWriter()
	l := s.loader(s.image.file)
	l.floor = s.floor
	var m *image
	var err error
	if d, ok := errors.AsType[damageError](cause); ok {
		m, err = l.scan(string(d), s.image.header)
	} else {
		m, err = l.load(s.image.header)
	}
	if err != nil {
		// Let go of a file that cannot be read at all, so that the records in
		// memory flow. Each commit looks for it again.
		s.image.file.Close()
		s.image = &image{}
		return err
	}
	s.adopt(m, s.image.header.Last[records])
	return nil
}

// leaveStream moves the queued records, which nobody has seen, to a new stream
// if a restart might continue the present one.
func (s *Store) leaveStream() {
	if !s.resumable {
		return
	}
	s.newStream()
	for i := range s.queue[records] {
		s.seq++
		s.queue[records][i].stream, s.queue[records][i].seq = s.stream, s.seq
	}
}

// adopt puts an image in front of the queue. seen is the number of the last of
// its records that the store knew of.
func (s *Store) adopt(m *image, seen uint64) {
	old := s.image
	if old.file != nil && old.file != m.file {
		old.file.Close()
	}
	s.image = m
	s.commits = max(s.commits, m.header.Commit)
	s.cursor, s.floor = max(s.cursor, m.header.Cursor), max(s.floor, m.header.Floor)

	// Queued entries may have reached the file in a commit that seemed to fail.
	s.queue[records] = slices.DeleteFunc(s.queue[records], func(e entry) bool {
		for i := range m.runs[records] {
			if n, ok := m.runs[records][i].find(e.stream, e.seq); ok {
				seen = max(seen, n)
				return true
			}
		}
		return false
	})
	if last := m.header.Last[records]; last > seen || old.file != m.file {
		s.cursor = max(min(s.cursor, seen), m.header.Cursor)
		s.floor = max(min(s.floor, seen), m.header.Floor)
		s.barrier = 0
		if s.seq > 0 && len(m.runs[records]) > 0 {
			s.barrier = m.runs[records][len(m.runs[records])-1].last()
		}
		s.renumber(records)
	}
	for _, k := range []kind{dictionaries, raw, captures, checkpoint, memory} {
		if old.file == m.file && !k.isSlot() {
			s.queue[k] = slices.DeleteFunc(s.queue[k], func(e entry) bool { return e.n <= m.header.Last[k] })
		}
		s.renumber(k)
	}
	s.chooseDictionary()
	if m.damage != "" && !s.readOnly {
		s.tellOfDamage(old.damage == "" || old.file != m.file)
	}
}

// renumber makes a queue follow on from the image.
func (s *Store) renumber(k kind) {
	s.last[k] = s.image.header.Last[k]
	for i := range s.queue[k] {
		s.last[k]++
		s.queue[k][i].n = s.last[k]
	}
}

// chooseDictionary picks the caller's for new records, unless older ones that
// are still in use leave no room for it. Then the latest of those serves on.
func (s *Store) chooseDictionary() {
	maps.Copy(s.dictionaries, s.image.stored)
	s.dictionary, s.packer = dictionaryID(s.hooks.Dictionary), nil
	size := 0
	for _, id := range s.dictionariesInUse() {
		size += len(s.dictionaries[id])
	}
	if runs := s.image.runs[records]; size > dictionaryBudget && len(runs) > 0 {
		s.dictionary = runs[len(runs)-1].dictionary
	}
}

func (s *Store) dictionariesInUse() []uint32 {
	ids := []uint32{s.dictionary}
	for r := range s.runs(records) {
		if !slices.Contains(ids, r.dictionary) {
			ids = append(ids, r.dictionary)
		}
	}
	return slices.DeleteFunc(ids, func(id uint32) bool { return id == 0 })
}

// queueDictionaries replaces the file's dictionaries if one is missing, or
// always if asked to. Each is written twice, a page apart.
func (s *Store) queueDictionaries(always bool) {
	s.queue[dictionaries] = nil
	ids := s.dictionariesInUse()
	if len(ids) == 0 || !always && !slices.ContainsFunc(ids, func(id uint32) bool { return s.image.stored[id] == nil }) {
		return
	}
	for _, id := range slices.Concat(ids, []uint32{0}, ids) {
		e := entry{dictionary: id, data: s.dictionaries[id]}
		if id == 0 {
			e.data = make([]byte, pageSize)
		}
		s.enqueue(dictionaries, e)
	}
}
