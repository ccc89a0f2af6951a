package farm

import "slices"

// lessons are a turbine's sums while it is learning. Its relation is made anew
// from them each day. So each day is predicted from the days before it, and the
// errors that are learned are those of data that the ratios have not seen.
type lessons struct {
	Hours, Usable float64 // heard; and compared with a reference
	Made          int     // the day of the latest relation

	// Each row is empty until the wind has come from there.
	Powers [bins + 1][]float32    // by reference and level: own, and theirs
	Errors [sectors + 1][]float32 // by pair of references: their products, and the count

	// Of the daily sums of a verdict, with recent days counting most.
	Today                          sums
	Yesterday                      float64
	Days, Squares, Lagged, Weights float64
	Variances                      float64
}

// rowSizes returns the lengths of the rows of Powers and Errors, with k references.
func rowSizes(k int) (powers, errors int) { return 2 * k * levels, k * (k + 1) }

func (l *lessons) fit(k int) bool {
	all := func(rows [][]float32, size int) bool {
		return !slices.ContainsFunc(rows, func(row []float32) bool { return len(row) != 0 && len(row) != size })
	}
	powers, errors := rowSizes(k)
	return all(l.Powers[:], powers) && all(l.Errors[:], errors)
}

// addTo adds to the two sums at a place in a row.
func addTo(row *[]float32, size, at int, first, second float64) {
	if len(*row) == 0 {
		*row = make([]float32, size)
	}
	(*row)[2*at] += float32(first)
	(*row)[2*at+1] += float32(second)
}

// sumsAt returns the two sums at a place in a row.
func sumsAt(row []float32, at int) (first, second float32) {
	if len(row) == 0 {
		return 0, 0
	}
	return row[2*at], row[2*at+1]
}

// pairAt returns the place of two references in a row of Errors.
func pairAt(a, b int) int { return max(a, b)*(max(a, b)+1)/2 + min(a, b) }

func (l *lessons) sums(reference int) pairSums {
	s := pairSums{make([]float32, cells), make([]float32, cells)}
	for cell := range cells {
		s.own[cell], s.theirs[cell] = sumsAt(l.Powers[cell/levels], reference*levels+cell%levels)
	}
	return s
}
