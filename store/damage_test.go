package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	bolt "go.etcd.io/bbolt"
)

var pageHarms = []struct {
	name string
	do   func(page, file []byte, rng *rand.Rand)
}{
	{"bit in the head", func(page, _ []byte, rng *rand.Rand) { page[rng.IntN(16)] ^= 1 << rng.IntN(8) }},
	{"bit near the head", func(page, _ []byte, rng *rand.Rand) { page[16+rng.IntN(100)] ^= 1 << rng.IntN(8) }},
	{"bit anywhere", func(page, _ []byte, rng *rand.Rand) { page[rng.IntN(pageSize)] ^= 1 << rng.IntN(8) }},
	{"zeroed", func(page, _ []byte, _ *rand.Rand) { clear(page) }},
	{"torn", func(page, _ []byte, rng *rand.Rand) { copy(page[512*rng.IntN(8):], noise(rng.Int(), pageSize)) }},
	{"torn over other data", func(page, file []byte, rng *rand.Rand) {
		at := 512 * rng.IntN(8)
		copy(page[at:], file[rng.IntN(len(file)/pageSize)*pageSize+at:])
	}},
	{"misdirected", func(page, file []byte, rng *rand.Rand) { copy(page, file[rng.IntN(len(file)/pageSize)*pageSize:]) }},
}

func TestOneDamagedPageCostsAtMostItsRecords(t *testing.T) {
	t.Parallel()
	p := newSpecimen(t)
	for k, kind := range pageKinds {
		for h, harm := range pageHarms {
			if testing.Short() && h != 0 && h != 1+k%(len(pageHarms)-1) {
				continue // the head, whose counts can overflow 32 bits, and one other
			}
			for seed := range uint64(*seeds) {
				running := (k+h+int(seed))%2 == 0
				t.Run(fmt.Sprintf("%s/%s/%d/running=%v", kind, harm.name, seed, running), func(t *testing.T) {
					rng := rand.New(rand.NewPCG(seed, uint64(100*k+h)))
					p.survive(t, running, kind, func(file []byte) []byte {
						pages := pagesOf(t, file)[kind]
						harm.do(file[pages[rng.IntN(len(pages))]*pageSize:][:pageSize], file, rng)
						return file
					})
				})
			}
		}
	}
}

// A torn write leaves the head of one frame over the data of another, which may
// hold whole entries. They must not pass for entries of the head's log.
func TestEntriesUnderTheWrongHeadAreLeftOut(t *testing.T) {
	t.Parallel()
	p := newSpecimen(t)
	for _, kind := range pageKinds[slices.Index(pageKinds, "dictionaries"):] {
		t.Run(kind, func(t *testing.T) {
			p.survive(t, false, kind, func(file []byte) []byte {
				pages := pagesOf(t, file)
				late := p.file[pages["records"][len(pages["records"])-3]*pageSize:][:pageSize]
				page := file[pages[kind][len(pages[kind])*2/3]*pageSize:][:pageSize]
				findFrames(bytes.Clone(page), func(f frame, at int) { copy(page[at:][:len(f.data)], late[pageSize-frameData:]) })
				return file
			})
		})
	}
}

func (p *specimen) survive(t *testing.T, running bool, kind string, harm func([]byte) []byte) {
	o := small(t)
	s, file := p.openDamaged(t, o, running, harm)
	if running {
		s.Commit(Batch{Raw: []Block{p.blocks["T39"]}})
		p.judge(t, s)
		crash(s)
		s = mustOpen(t, o) // which finds the damage that nothing has read yet
	}
	out := p.judge(t, s)
	limit := 0
	if kind == "records" {
		limit = 12 // a page holds parts of so many
	}
	if out.lost > limit || out.untold > 0 || out.resets > 1 || kind == "free" && out.resets > 0 {
		t.Fatalf("%+v", out)
	}
	if kind != "learned state" && s.Memory() == nil || kind != "checkpoint" && s.Checkpoint() == nil {
		t.Fatal("state that was not harmed is gone")
	}
	if out.resets == 0 {
		wantFiles(t, o, "windedge.db")
	} else if aside := readFile(t, dbPath(o)+".damaged"); !running && !bytes.Equal(aside, file) {
		t.Fatal("the file that was set aside has been changed")
	}
	if kept := s.Health().Stream == p.stream; kept != (out.resets == 0) {
		t.Fatalf("the stream was kept: %v, with %d resets", kept, out.resets)
	}
	wantWorking(t, o, s)
}

// openDamaged returns a store whose file was harmed before it was opened, or
// else while it was running, and the harmed file.
func (p *specimen) openDamaged(t *testing.T, o Options, running bool, harm func([]byte) []byte) (*Store, []byte) {
	if !running {
		file := harm(bytes.Clone(p.file))
		return openBytes(t, o, file), file
	}
	s := openBytes(t, o, p.file)
	file := harm(readFile(t, dbPath(o)))
	writeFile(t, dbPath(o), file)
	return s, file
}

func openBytes(t *testing.T, o Options, file []byte) *Store {
	writeFile(t, dbPath(o), file)
	return mustOpen(t, o)
}

func TestRuinedFilesAreSetAside(t *testing.T) {
	t.Parallel()
	p := newSpecimen(t)
	size := len(p.file)
	scattered := bytes.Clone(p.file)
	for i := 77; i < size; i += 20_011 {
		scattered[i] ^= 0x10
	}
	foreign := filepath.Join(t.TempDir(), "foreign.db")
	db, err := bolt.Open(foreign, 0o600, nil)
	must(t, err)
	must(t, db.Close())

	for name, c := range map[string]struct {
		file []byte
		kept int // of the 400 undelivered records, at least
	}{
		"empty":               {nil, 0},
		"one byte":            {p.file[:1], 0},
		"meta pages only":     {p.file[:2*pageSize], 0},
		"half":                {p.file[:size/2/pageSize*pageSize], 50},
		"cut inside a page":   {p.file[:size*3/4+1000], 150},
		"bytes at the end":    {slices.Concat(p.file, []byte("text")), 400},
		"no meta pages":       {slices.Concat(make([]byte, 2*pageSize), p.file[2*pageSize:]), 400},
		"first half zeroed":   {slices.Concat(make([]byte, size/2), p.file[size/2:]), 50},
		"zeros":               {make([]byte, size), 0},
		"erased flash":        {bytes.Repeat([]byte{0xff}, size), 0},
		"noise":               {noise(1, size), 0},
		"bits all over":       {scattered, 370},
		"another program's":   {readFile(t, foreign), 0},
		"larger than allowed": {slices.Concat(noise(1, 300*pageSize), p.file), 400},
	} {
		if testing.Short() && !slices.Contains([]string{"cut inside a page", "erased flash", "noise", "bits all over"}, name) {
			continue
		}
		for _, running := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s/running=%v", name, running), func(t *testing.T) {
				o := small(t)
				writeFile(t, dbPath(o)+".damaged", []byte("from last year"))
				s, _ := p.openDamaged(t, o, running, func([]byte) []byte { return c.file })
				s.Commit(Batch{Checkpoint: p.checkpoint})
				out := p.judge(t, s)
				if out.resets != 1 || 400-out.lost-out.untold < c.kept || running && out.untold > 0 || s.Health().Stream == p.stream {
					t.Fatalf("%+v", out)
				}
				wantFiles(t, o, "windedge.db", "windedge.db.damaged")
				if !bytes.Equal(readFile(t, dbPath(o)+".damaged"), c.file) {
					t.Error("the file that was set aside has been changed")
				}
				wantWorking(t, o, s)
			})
		}
	}
}

func TestReaderSalvagesWithoutWriting(t *testing.T) {
	t.Parallel()
	p, o := newSpecimen(t), small(t)
	clear(p.file[:2*pageSize])
	writeFile(t, dbPath(o), p.file)
	s, err := OpenReadOnly(o.Dir)
	must(t, err)
	if out := p.judge(t, s); out != (outcome{}) || s.Health().Warning == "" {
		t.Errorf("%+v, %+v", out, s.Health())
	}
	must(t, s.Close())
	wantFiles(t, o, "windedge.db")
	if !bytes.Equal(readFile(t, dbPath(o)), p.file) {
		t.Error("the file has changed")
	}
}

// A power cut leaves any of a commit's sectors written, but the meta page only
// after all the others.
func TestPowerCutInsideACommit(t *testing.T) {
	t.Parallel()
	p, o := newSpecimen(t), small(t)
	writeFile(t, dbPath(o), p.file)
	s := mustOpen(t, o)
	before := readFile(t, dbPath(o))
	b := batchOf(9000, 30)
	b.Raw, b.Checkpoint, b.Memory = []Block{block(200, 30_000)}, stateOf(99, 5000), stateOf(98, 20_000)
	s.Commit(b)
	crash(s)
	after := readFile(t, dbPath(o))
	for seed := range uint64(8 * *seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng, o := rand.New(rand.NewPCG(seed, 0)), small(t)
			file := slices.Concat(before, make([]byte, len(after)-len(before)))
			for at := 2 * pageSize; at < len(file); at += 512 {
				if rng.Uint64N(8) <= seed%8 {
					copy(file[at:at+512], after[at:])
				}
			}
			s := openBytes(t, o, file)
			if out := p.judge(t, s); out != (outcome{}) || s.Health().LastSeq != 800 || s.Checkpoint() == nil || s.Memory() == nil {
				t.Fatalf("%+v, %+v", out, s.Health())
			}

			// The seqs go to other records, and no later salvage may bring back the first.
			s.Commit(batchOf(800, 1))
			crash(s)
			file = readFile(t, dbPath(o))
			clear(file[:2*pageSize])
			wantNumbered(t, unsent(t, openBytes(t, o, file)), 400, 401)
		})
	}
}

func TestCrashAtEachStepOfASalvage(t *testing.T) {
	t.Parallel()
	p := newSpecimen(t)
	clear(p.file[:pageSize])
	for step, more := 0, true; more; step++ {
		o, after, n := small(t), small(t), 0
		writeFile(t, dbPath(o), p.file)
		openOn(t, o, testHooks(), disk{free: freeSpace, fault: func(string) error {
			if n++; n == step+1 {
				must(t, os.CopyFS(after.Dir, os.DirFS(o.Dir)))
			}
			return nil
		}})
		if more = n > step; more {
			s := mustOpen(t, after)
			if out := p.judge(t, s); out != (outcome{resets: 1}) {
				t.Fatalf("step %d: %+v", step, out)
			}
			wantFiles(t, after, "windedge.db", "windedge.db.damaged")
		}
	}
}

func TestDiskThatForgetsCommits(t *testing.T) {
	t.Parallel()
	p, o := newSpecimen(t), small(t)
	s := openBytes(t, o, p.file)
	s.Commit(batchOf(800, 5))
	writeFile(t, dbPath(o), p.file)
	s.Commit(Batch{Checkpoint: p.checkpoint})
	if n := notices(unsent(t, s), Reset); len(n) != 1 || n[0].Stream != p.stream || n[0].From != 801 || n[0].To != 805 {
		t.Errorf("%+v", n)
	}
}

func TestDeletedFileIsWrittenAnew(t *testing.T) {
	t.Parallel()
	p, o := newSpecimen(t), small(t)
	s := openBytes(t, o, p.file)
	must(t, os.RemoveAll(o.Dir))
	s.Commit(Batch{Checkpoint: p.checkpoint})
	crash(s)
	s = mustOpen(t, o)
	if out := p.judge(t, s); out != (outcome{}) || s.Health().Stream != p.stream {
		t.Errorf("%+v", out)
	}
}

func TestNewerFormatIsRefusedUntouched(t *testing.T) {
	t.Parallel()
	p := newSpecimen(t)
	findFrames(bytes.Clone(p.file), func(_ frame, at int) {
		head := p.file[at-frameHead : at]
		head[4] = 2
		be.PutUint32(head[20:], checksum(head[:20]))
	})
	for name, file := range map[string][]byte{"whole": p.file, "cut short": p.file[:len(p.file)/2]} {
		o := small(t)
		writeFile(t, dbPath(o), file)
		_, err := Open(o, testHooks())
		_, readErr := OpenReadOnly(o.Dir)
		if !errors.Is(err, ErrNewerFormat) || !errors.Is(readErr, ErrNewerFormat) || !bytes.Equal(readFile(t, dbPath(o)), file) {
			t.Errorf("%s: %v; %v", name, err, readErr)
		}
		wantFiles(t, o, "windedge.db")
	}
}
