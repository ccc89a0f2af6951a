package record

import (
	"math"
	"strconv"
)

// Round keeps seven significant digits, which is what a float32 has, and all
// those before the point.
func Round(v float64) float64 {
	if v == 0 {
		return 0 // not −0
	}
	if math.Abs(v) >= 1e7 {
		return math.Round(v)
	}
	var buf [32]byte
	r, _ := strconv.ParseFloat(string(strconv.AppendFloat(buf[:0], v, 'e', 6, 64)), 64)
	return r
}

// Number returns v as a record holds it: rounded, or nil if it is not known.
func Number(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return new(Round(v))
}
