package record

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"time"
)

// SumsVersion changes with the meaning of a table's keys or columns.
const SumsVersion = 1

// Sums are what a report's figures are worked out from. Those of several days add
// up to a period's. Package ledger owns the tables' keys and columns.
type Sums struct {
	Version     int       `json:"version"`
	From        time.Time `json:"from,omitzero"`
	To          time.Time `json:"to,omitzero"`
	LongestStop float64   `json:"longest_stop,omitempty"` // s; the one figure that merges by the greater

	// Time and energy, by category, alarm code, flag and operative state.
	Books map[string]map[string][]float64 `json:"books,omitempty"`

	Tables     map[string]Table      `json:"tables,omitempty"`
	Histograms map[string]*Histogram `json:"histograms,omitempty"`
}

// A Table's rows each begin with a key, and are in its order. The rest of a row
// is sums; those left off its end are zero.
type Table [][]float64

// A Histogram counts points in the cells of a bounded grid, and keeps two sums
// for each. Cell (x, y) has its middle at x·XStep, y·YStep.
type Histogram struct {
	XStep float64 `json:"x_step"`
	YStep float64 `json:"y_step"`
	Cells Cells   `json:"cells"`
}

// A Cell is one that has points in it.
type Cell struct {
	X, Y   int16
	Points int64
	Sums   [2]int64
}

// Cells are in the order of X and then Y. They are most of a report, so they are
// packed: four signed varints each, of which the first is how much X·65536 + Y has
// grown since the cell before.
type Cells []Cell

// MarshalBinary packs the cells.
func (cells Cells) MarshalBinary() ([]byte, error) {
	var out []byte
	var last int64
	for _, c := range cells {
		place := int64(c.X)<<16 + int64(c.Y)
		for _, v := range [...]int64{place - last, c.Points, c.Sums[0], c.Sums[1]} {
			out = binary.AppendVarint(out, v)
		}
		last = place
	}
	return out, nil
}

// UnmarshalBinary unpacks cells.
func (cells *Cells) UnmarshalBinary(data []byte) error {
	*cells = nil
	var place int64
	for len(data) > 0 {
		var v [4]int64
		for i := range v {
			var n int
			if v[i], n = binary.Varint(data); n <= 0 {
				return errors.New("a histogram's cells are cut short")
			}
			data = data[n:]
		}
		place += v[0]
		y := int16(place)
		*cells = append(*cells, Cell{int16((place - int64(y)) >> 16), y, v[1], [2]int64{v[2], v[3]}})
	}
	return nil
}

// MarshalText gives the packed cells in base64.
func (cells Cells) MarshalText() ([]byte, error) {
	packed, err := cells.MarshalBinary()
	return base64.StdEncoding.AppendEncode(nil, packed), err
}

// UnmarshalText reads what MarshalText gives.
func (cells *Cells) UnmarshalText(text []byte) error {
	packed, err := base64.StdEncoding.AppendDecode(nil, text)
	if err != nil {
		return err
	}
	return cells.UnmarshalBinary(packed)
}
