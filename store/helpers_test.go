package store

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"
)

var epoch = time.Date(2026, 1, 5, 10, 0, 0, 0, time.UTC)

func testHooks() Hooks {
	return Hooks{
		Dictionary: []byte(`{"schema":1,"kind":"summary","number":,"noise":"`),
		Describe: func(n Notice) []byte {
			b, _ := json.Marshal(n)
			return b
		},
	}
}

var seeds = flag.Int("seeds", 1, "multiplies the number of seeded cases")

func TestMain(m *testing.M) {
	debug.SetGCPercent(1000) // the heap is tiny, and collecting it would take a third of the time
	m.Run()
}

// scratch returns a directory in memory if there is one, as tests sync a lot.
func scratch(t testing.TB) string {
	dir, err := os.MkdirTemp("/dev/shm", "windedge-test-")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func small(t testing.TB) Options { return Options{Dir: scratch(t), MaxSize: 1_000_000} }

func dbPath(o Options) string { return filepath.Join(o.Dir, "windedge.db") }

func mustOpen(t testing.TB, o Options) *Store { return openOn(t, o, testHooks(), realDisk) }

func openOn(t testing.TB, o Options, h Hooks, d disk) *Store {
	t.Helper()
	s, err := open(o, h, d)
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// crash drops a store as the end of its process would.
func crash(s *Store) { s.release() }

func noise(seed, size int) []byte {
	b := make([]byte, size)
	rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(b)
	return b
}

// stateOf returns a checkpoint or a memory of version 1.
func stateOf(seed, size int) []byte { return append([]byte{1}, noise(seed, size-1)...) }

// numbered returns a record that takes about 400 bytes in the store.
func numbered(i int) []byte {
	return fmt.Appendf(nil, `{"schema":1,"kind":"summary","number":%d,"noise":"%x"}`, i, noise(i, 280))
}

func batchOf(first, count int) (b Batch) {
	for i := range count {
		b.Records = append(b.Records, numbered(first+i))
	}
	return b
}

func block(i, size int) Block {
	start := epoch.Add(time.Duration(i) * 30 * time.Second)
	return Block{Start: start, End: start.Add(29 * time.Second), Label: fmt.Sprint("T", i), Data: noise(i, size)}
}

func unsent(t testing.TB, s *Store) []Record {
	t.Helper()
	got, err := s.Unsent(Position{}, 1<<30)
	must(t, err)
	return got
}

func held(t testing.TB, s *Store) (all []Record) {
	t.Helper()
	must(t, s.Records(func(r Record) error { all = append(all, r); return nil }))
	return all
}

func allBlocks(t testing.TB, read func(from, to time.Time, each func(Block) error) error) (all []Block) {
	t.Helper()
	must(t, read(time.Time{}, time.Time{}, func(b Block) error { all = append(all, b); return nil }))
	return all
}

func noticeIn(r Record) (n Notice, ok bool) {
	return n, strings.HasPrefix(string(r.Data), `{"Kind"`) && json.Unmarshal(r.Data, &n) == nil
}

func notices(all []Record, k NoticeKind) (found []Notice) {
	for _, r := range all {
		if n, ok := noticeIn(r); ok && n.Kind == k {
			found = append(found, n)
		}
	}
	return found
}

// accounted returns the positions that records hold or tell of as lost.
func accounted(all []Record) (present, lost map[Position]bool) {
	present, lost = map[Position]bool{}, map[Position]bool{}
	for _, r := range all {
		present[r.Position] = true
		if n, ok := noticeIn(r); ok && n.From > 0 {
			for seq := n.From; seq <= n.To; seq++ {
				lost[Position{n.Stream, seq}] = true
			}
		}
	}
	return present, lost
}

// wantNumbered checks that the records other than notices are numbered(first) on.
func wantNumbered(t testing.TB, all []Record, first, count int) {
	t.Helper()
	i := first
	for _, r := range all {
		if _, ok := noticeIn(r); !ok {
			if string(r.Data) != string(numbered(i)) {
				t.Fatalf("%v is %.50s, want number %d", r.Position, r.Data, i)
			}
			i++
		}
	}
	if i-first != count {
		t.Fatalf("got %d records, want %d", i-first, count)
	}
}

func wantMode(t testing.TB, s *Store, mode string) {
	t.Helper()
	if h := s.Health(); h.Mode != mode {
		t.Fatalf("mode is %s (%s), want %s", h.Mode, h.Reason, mode)
	}
}

func wantWithinSize(t testing.TB, o Options) {
	t.Helper()
	info, err := os.Stat(dbPath(o))
	must(t, err)
	if info.Size() > o.MaxSize {
		t.Fatalf("the file has %d bytes, over %d", info.Size(), o.MaxSize)
	}
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	b, err := os.ReadFile(path)
	must(t, err)
	return b
}

func writeFile(t testing.TB, path string, b []byte) {
	t.Helper()
	must(t, os.WriteFile(path, b, 0o600))
}

// wantSound has bbolt check a closed store.
func wantSound(t testing.TB, o Options) {
	t.Helper()
	db, err := bolt.Open(dbPath(o), 0, &bolt.Options{ReadOnly: true, PreLoadFreelist: true})
	must(t, err)
	defer db.Close()
	db.View(func(tx *bolt.Tx) error {
		for err := range tx.Check() {
			t.Error(err)
		}
		return nil
	})
}

func wantFiles(t testing.TB, o Options, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(o.Dir)
	must(t, err)
	var got []string
	for _, e := range entries {
		got = append(got, e.Name())
	}
	if !slices.Equal(got, want) {
		t.Fatalf("the directory holds %q, want %q", got, want)
	}
}

// faulty returns a disk that fails with *err at the steps that begin with *step.
func faulty(step *string, err *error) disk {
	return disk{free: freeSpace, fault: func(at string) error {
		if strings.HasPrefix(at, *step) {
			return *err
		}
		return nil
	}}
}
