package store

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// ownDisk returns options for a store on a real tmpfs of the given size. To
// mount one without privileges the test runs again as a child, in a user
// namespace; in the parent ok is false.
func ownDisk(t *testing.T, size int) (o Options, ok bool) {
	if dir := os.Getenv("WINDEDGE_TEST_MOUNT"); dir != "" {
		if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, fmt.Sprint("size=", size)); err != nil {
			t.Skipf("cannot mount a tmpfs: %v", err)
		}
		return Options{Dir: filepath.Join(dir, "store"), MaxSize: 1_000_000}, true
	}
	child := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "WINDEDGE_TEST_MOUNT="+t.TempDir())
	child.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
	}
	out, err := child.CombinedOutput()
	if child.ProcessState == nil || err == nil && bytes.Contains(out, []byte("--- SKIP")) {
		t.Skipf("this system gives a user no mounts of their own: %v %s", err, out)
	} else if err != nil {
		t.Fatalf("%s", out)
	}
	return o, false
}

// fillDisk leaves no room on the store's disk until free is called.
func fillDisk(t *testing.T, o Options) (free func()) {
	ballast := filepath.Join(filepath.Dir(o.Dir), "ballast")
	if os.WriteFile(ballast, make([]byte, 10<<20), 0o600) == nil {
		t.Fatal("the disk is not full")
	}
	return func() { must(t, os.Remove(ballast)) }
}

func remount(t *testing.T, o Options, flags uintptr) {
	must(t, syscall.Mount("", filepath.Dir(o.Dir), "", syscall.MS_REMOUNT|flags, ""))
}

// rideOut runs a store that holds the records before first through a fault.
func rideOut(t *testing.T, o Options, s *Store, first int, reason string, mend func()) {
	t.Helper()
	for i := range 10 {
		b := batchOf(first+10*i, 10)
		b.Raw, b.Checkpoint = []Block{block(i, 10_000)}, stateOf(i, 3000)
		if i == 5 {
			b.Memory = stateOf(5, 20_000)
		}
		s.Commit(b)
	}
	if h := s.Health(); h.Mode != "memory" || !strings.Contains(h.Reason, reason) {
		t.Fatalf("%+v", h)
	}
	shown := unsent(t, s)
	wantNumbered(t, shown, 0, first+100)
	s.MarkSent(shown[len(shown)-21].Position)

	mend()
	if !s.Commit(Batch{}) {
		t.Error("the recovery is no news")
	}
	wantMode(t, s, "disk")
	crash(s)
	wantSound(t, o)
	s = mustOpen(t, o)
	wantNumbered(t, held(t, s), 0, first+100)
	rest := unsent(t, s)
	if len(rest) != 20 || rest[0].Position != shown[len(shown)-20].Position || s.Health().Stream != rest[19].Stream {
		t.Errorf("%d undelivered records, health %+v", len(rest), s.Health())
	}
	if !bytes.Equal(s.Checkpoint(), stateOf(9, 3000)) || !bytes.Equal(s.Memory(), stateOf(5, 20_000)) || len(allBlocks(t, s.RawBlocks)) != 10 {
		t.Error("state or raw samples are missing")
	}
}

func TestDiskFillsWhileRunning(t *testing.T) {
	if o, ok := ownDisk(t, 2<<20); ok {
		s := mustOpen(t, o)
		s.Commit(batchOf(0, 50))
		rideOut(t, o, s, 50, "no space", fillDisk(t, o))
	}
}

func TestDiskIsFullAtTheFirstStart(t *testing.T) {
	if o, ok := ownDisk(t, 2<<20); ok {
		free := fillDisk(t, o)
		rideOut(t, o, mustOpen(t, o), 0, "no space", free)
	}
}

func TestDiskIsReadOnlyAtTheFirstStart(t *testing.T) {
	if o, ok := ownDisk(t, 2<<20); ok {
		remount(t, o, syscall.MS_RDONLY)
		rideOut(t, o, mustOpen(t, o), 0, "read-only", func() { remount(t, o, 0) })
	}
}

func TestDiskIsReadOnlyAtARestart(t *testing.T) {
	if o, ok := ownDisk(t, 2<<20); ok {
		s := mustOpen(t, o)
		s.Commit(batchOf(0, 50))
		must(t, s.Close())
		remount(t, o, syscall.MS_RDONLY)
		rideOut(t, o, mustOpen(t, o), 50, "read-only", func() { remount(t, o, 0) })
	}
}

func TestFileSizeIsLimited(t *testing.T) {
	if o, ok := ownDisk(t, 2<<20); ok {
		s := mustOpen(t, o)
		s.Commit(batchOf(0, 50))
		var old syscall.Rlimit
		must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &old))
		must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 100_000, Max: old.Max}))
		rideOut(t, o, s, 50, "too large", func() { must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &old)) })
	}
}

func TestDamageOnAFullDisk(t *testing.T) {
	o, ok := ownDisk(t, 2<<20)
	if !ok {
		return
	}
	p := newSpecimen(t)
	clear(p.file[:pageSize])
	must(t, os.Mkdir(o.Dir, 0o700))
	writeFile(t, dbPath(o), p.file)
	fillDisk(t, o)
	s := mustOpen(t, o)
	if out := p.judge(t, s); out != (outcome{resets: 1}) {
		t.Fatalf("%+v", out)
	}
	wantMode(t, s, "memory")
	wantWorking(t, o, s) // once its records are delivered, the damaged file makes way
}

func TestDiskIsSmallerThanMaxSize(t *testing.T) {
	o, ok := ownDisk(t, 600_000)
	if !ok {
		return
	}
	o.MaxSize = 128_000_000
	s := mustOpen(t, o)
	stream := s.Health().Stream
	commit := func(i int) {
		b := batchOf(i*10, 10)
		b.Raw, b.Checkpoint = []Block{block(i, 15_000)}, stateOf(i, 3000)
		s.Commit(b)
		wantMode(t, s, "disk")
	}
	for i := range 80 {
		commit(i)
	}
	if h := s.Health(); !strings.Contains(h.Warning, "disk is full") || h.RawTo != block(79, 0).End {
		t.Errorf("%+v", h)
	}
	crash(s)
	s = mustOpen(t, o)
	wantNumbered(t, unsent(t, s), 0, 800)
	for i := 80; i < 300; i++ {
		s.MarkSent(Position{stream, uint64(i * 10)})
		commit(i)
	}
	wantNumbered(t, unsent(t, s), 2990, 10)

	must(t, syscall.Mount("", filepath.Dir(o.Dir), "", syscall.MS_REMOUNT, "size=2m"))
	commit(300)
	if h := s.Health(); h.Warning != "" || h.Stream != stream || len(notices(held(t, s), DataLoss)) > 0 {
		t.Errorf("%+v", h)
	}
}
