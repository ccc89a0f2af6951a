package spool

import (
	"encoding/binary"
	"math/rand/v2"
	"os"
	"testing"
)

func TestSorterIsStableThroughManyRunsOnDisk(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	var s Sorter
	defer s.Close()
	const n = 60_000
	random, times := rand.New(rand.NewPCG(1, 2)), make([]int64, n)
	for i := range times {
		times[i] = random.Int64N(5000) - 2500
		err := s.Add(times[i], append(binary.LittleEndian.AppendUint32(nil, uint32(i)), make([]byte, i%200)...))
		if i%(n/(2*maxRuns)) == 0 && err == nil {
			err = s.flush()
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if len(s.runs) <= maxRuns || s.store.file == nil {
		t.Fatal("the test is too small to need the disk and a second merge")
	}
	if err := s.Finish(t.Context()); err != nil {
		t.Fatal(err)
	}
	count, last := 0, -1
	err := s.Each(t.Context(), func(time int64, payload []byte) error {
		i := int(binary.LittleEndian.Uint32(payload))
		if time != times[i] || len(payload) != 4+i%200 || last >= 0 && (time < times[last] || time == times[last] && i <= last) {
			t.Fatalf("record %d came after %d", i, last)
		}
		count, last = count+1, i
		return nil
	})
	if left, _ := os.ReadDir(dir); err != nil || count != n || len(left) > 0 {
		t.Errorf("%d records, %d files left, %v", count, len(left), err)
	}
}
