package database

import (
	"testing"

	"windedge/compute/record"
)

func TestCover(t *testing.T) {
	every := func(step, n uint64) (gaps []record.Range) {
		for i := range n {
			gaps = append(gaps, record.Range{From: 1 + i*step, To: 1 + i*step})
		}
		return gaps
	}
	for _, c := range []struct {
		name     string
		gaps     []record.Range
		requests int
		last     uint64
	}{
		{"few are asked for exactly", every(2, 30), 30, 59},
		{"many close ones are joined", every(5, 500), 1, 2496},
		{"many far ones wait for the next round", every(6, 500), 30, 175},
	} {
		got := cover(c.gaps)
		if len(got) != c.requests || got[0].From != 1 || got[len(got)-1].To != c.last {
			t.Errorf("%s: got %v", c.name, got)
		}
	}
}
