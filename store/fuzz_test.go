package store

import (
	"bytes"
	"testing"
)

// FuzzEntry mends the CRC, so that what lies behind it is reached.
func FuzzEntry(f *testing.F) {
	here := address{records, 1234}
	encode := func(e entry) []byte { return append(e.head(here), e.data...) }
	p := packer{dictionary: testHooks().Dictionary}
	f.Add(encode(entry{n: 1, stream: 2, seq: 3, start: epoch, end: epoch, data: p.pack(numbered(1))})[entryPrefix:])
	f.Add(encode(entry{n: 1, label: span{1, 2, 3}.encode()})[entryPrefix:])
	f.Fuzz(func(t *testing.T, body []byte) {
		size := uint32(entryPrefix + len(body))
		b := append(be.AppendUint32(be.AppendUint32(be.AppendUint32(nil, size), sizeCheck(size)), here.checksum(body)), body...)
		e, ok := decodeEntry(b, here)
		if !ok {
			return
		}
		if again, ok := decodeEntry(encode(e), here); !ok || again.seq != e.seq || again.label != e.label || !bytes.Equal(again.data, e.data) {
			t.Fatalf("%+v comes back as %+v", e, again)
		}
		runOf(records, &e, 0)
		if data, _ := new(unpacker).unpack(e.data, p.dictionary); len(data) > maxRecord {
			t.Fatal("a record over the limit")
		}
		for _, elsewhere := range []address{{checkpoint, here.at}, {here.kind, here.at + 1}} {
			if _, ok := decodeEntry(b, elsewhere); ok {
				t.Fatalf("it passes at %+v", elsewhere)
			}
		}
		b[len(body)/2+entryPrefix] ^= 1
		if _, ok := decodeEntry(b, here); ok {
			t.Fatal("a flipped bit passes")
		}
	})
}

// FuzzFile writes over a part of a store, and cuts it short.
func FuzzFile(f *testing.F) {
	p := newSpecimen(f)
	for _, pages := range pagesOf(f, p.file) {
		f.Add(uint32(pages[0]*pageSize+10), []byte{0xff, 0xff}, uint32(0))
	}
	f.Fuzz(func(t *testing.T, at uint32, patch []byte, cut uint32) {
		o, file := small(t), bytes.Clone(p.file)
		copy(file[at%uint32(len(file)):], patch)
		writeFile(t, dbPath(o), file[:uint32(len(file))-cut%uint32(len(file))])
		s, err := Open(o, testHooks())
		must(t, err)
		defer s.Close()
		p.judge(t, s)
		wantWorking(t, o, s)
	})
}
