// Package spell finds the name that a mistyped one was meant to be.
package spell

import (
	"strings"
	"unicode"
)

// Fold returns a name's letters and digits, in lower case.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// PartsWords reports whether r is anything but a letter, an accent, a digit or an
// underscore.
func PartsWords(r rune) bool {
	return r != '_' && !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit)
}

// Nearest returns the first of the known names that is fewest slips from name,
// or "" when none is near. Case and punctuation count for nothing.
func Nearest(name string, known []string) string {
	folded := Fold(name)
	best, fewest := "", min(3, max(1, len(folded)/3))+1
	for _, k := range known {
		other := Fold(k)
		if max(len(folded)-len(other), len(other)-len(folded)) >= fewest {
			continue
		}
		if n := Slips(folded, other); n < fewest && n < len(other) {
			best, fewest = k, n
		}
	}
	return best
}

// Slips counts the bytes that must be added, dropped, changed or swapped with a
// neighbour to turn a into b.
func Slips(a, b string) int {
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range len(a) {
		row[0] = i + 1
		for j := range len(b) {
			change := last[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, row[j]+1, last[j+1]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
		before, last, row = last, row, before
	}
	return last[len(b)]
}
