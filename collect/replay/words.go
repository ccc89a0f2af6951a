package replay

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// The words for 0 and 1 that need no setting.
var (
	wordsForZero = strings.Fields("ok no off false none normal inactive good nein")
	wordsForOne  = strings.Fields("yes on true active ja")

	// A turbine in one of these states has no alarm.
	wordsForRunning = []string{"run", "running", "production", "producing", "operating", "no alarm", "no error", "no fault", "system ok"}
)

// words gives each word in a column of states a code.
type words struct {
	codes map[string]float64 // by the folded word
	next  float64
	given []string // the codes that were made up, for the report
}

func newWords(set map[string]float64) words {
	w := words{codes: map[string]float64{}, next: 1}
	for _, word := range slices.Concat(wordsForZero, wordsForRunning) {
		w.codes[fold(word)] = 0
	}
	for _, word := range wordsForOne {
		w.codes[word] = 1
	}
	for word, code := range set {
		w.codes[fold(word)], w.next = code, max(w.next, code+1)
	}
	return w
}

func (w *words) known(word string) (float64, bool) {
	code, ok := w.codes[fold(word)]
	return code, ok
}

// add makes up a code for a new word.
func (w *words) add(word string) (float64, bool) {
	if len(w.given) == maxWords || len(word) > 4*maxName || fold(word) == "" {
		return 0, false
	}
	code := w.next
	w.codes[fold(word)], w.next = code, code+1
	w.given = append(w.given, fmt.Sprintf("%.60q = %v", word, code))
	return code, true
}

// fold returns a text's letters and digits, in lower case and of normal width.
func fold(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= '！' && r <= '～' {
			r += '!' - '！'
		}
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, text)
}
