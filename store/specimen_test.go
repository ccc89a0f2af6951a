package store

import (
	"bytes"
	"math"
	"os"
	"reflect"
	"testing"
)

// A specimen is a store whose rings have all gone round, and what it holds.
type specimen struct {
	file               []byte
	stream             string
	records            map[Position][]byte // all that it ever held
	unsent             []Record
	blocks             map[string]Block
	checkpoint, memory []byte
}

func newSpecimen(t testing.TB) *specimen {
	o := small(t)
	s := mustOpen(t, o)
	p := &specimen{records: map[Position][]byte{}, blocks: map[string]Block{}}
	for i := range 40 {
		b := batchOf(i*20, 20)
		b.Raw, b.Captures, b.Checkpoint = []Block{block(i, 8000)}, []Block{block(100+i, 2000)}, stateOf(i, 5000)
		if p.checkpoint = b.Checkpoint; i%15 == 0 {
			b.Memory = stateOf(i, 20_000)
			p.memory = b.Memory
		}
		s.Commit(b)
		p.blocks[b.Raw[0].Label], p.blocks[b.Captures[0].Label] = b.Raw[0], b.Captures[0]
		p.stream = s.Health().Stream
		for n, data := range b.Records {
			p.records[Position{p.stream, uint64(i*20 + n + 1)}] = data
		}
		if i < 20 {
			s.MarkSent(Position{p.stream, uint64(i*20 + 20)})
		}
	}
	p.unsent = unsent(t, s)
	wantNumbered(t, p.unsent, 400, 400)
	p.file = readFile(t, dbPath(o))
	return p
}

var pageKinds = []string{"meta", "free list", "free", "root", "branch", "dictionaries", "records", "raw samples", "captures", "checkpoint", "learned state"}

// pagesOf returns the numbers of a sound file's pages, by kind.
func pagesOf(t testing.TB, file []byte) map[string][]int {
	path := dbPath(small(t))
	writeFile(t, path, file)
	f, err := os.Open(path)
	must(t, err)
	defer f.Close()
	pages := map[string][]int{"meta": {0, 1}}
	var owner string
	tree, err := readTree(f, func(page uint64) {
		name := owner
		switch native.Uint16(file[page*pageSize+8:]) {
		case freelistPage:
			name = "free list"
		case branchPage:
			name = "branch"
		}
		if name == "" {
			name = "root"
		}
		pages[name] = append(pages[name], int(page))
	})
	must(t, err)
	for k := range rings {
		owner = k.String()
		must(t, tree.frames(k, keys{0, math.MaxUint64}, func(frame) {}))
	}
	for i := 0; i < len(tree.free); i += 8 {
		pages["free"] = append(pages["free"], int(native.Uint64(tree.free[i:])))
	}
	return pages
}

// An outcome is what became of a specimen's undelivered records.
type outcome struct {
	resets       int
	lost, untold int
}

// judge fails the test if a store returns anything that was not put into it.
func (p *specimen) judge(t *testing.T, s *Store) (out outcome) {
	t.Helper()
	for _, b := range append(allBlocks(t, s.RawBlocks), allBlocks(t, s.CaptureBlocks)...) {
		if !reflect.DeepEqual(b, p.blocks[b.Label]) {
			t.Fatalf("block %q is wrong", b.Label)
		}
	}
	if c, m := s.Checkpoint(), s.Memory(); c != nil && !bytes.Equal(c, p.checkpoint) ||
		m != nil && !bytes.Equal(m, p.memory) && !bytes.Equal(m, stateOf(15, 20_000)) {
		t.Fatal("the state is wrong")
	}
	var last uint64
	for _, r := range held(t, s) {
		if r.Stream == p.stream && (!bytes.Equal(r.Data, p.records[r.Position]) || r.Seq <= last) {
			t.Fatalf("%v is wrong or out of order: %.60s", r.Position, r.Data)
		} else if r.Stream == p.stream {
			last = r.Seq
		}
	}
	all := unsent(t, s)
	present, told := accounted(all)
	for _, r := range p.unsent {
		switch {
		case present[r.Position] && told[r.Position]:
			t.Fatalf("%v is held, and told of as lost", r.Position)
		case told[r.Position]:
			out.lost++
		case !present[r.Position]:
			out.untold++
		}
	}
	out.resets = len(notices(all, Reset))
	return out
}

// wantWorking checks that a store takes more, and is sound after a restart.
func wantWorking(t *testing.T, o Options, s *Store) {
	t.Helper()
	all := unsent(t, s)
	s.MarkSent(all[len(all)-1].Position)
	b := batchOf(5000, 3)
	b.Checkpoint, b.Memory = stateOf(1, 5000), stateOf(2, 20_000)
	s.Commit(b)
	wantMode(t, s, "disk")
	wantWithinSize(t, o)
	stream := s.Health().Stream
	must(t, s.Close())
	wantSound(t, o)

	s = mustOpen(t, o)
	wantNumbered(t, unsent(t, s), 5000, 3)
	if h := s.Health(); h.Stream != stream || h.Warning != "" || !bytes.Equal(s.Memory(), b.Memory) {
		t.Fatalf("after a restart: %+v", h)
	}
}
