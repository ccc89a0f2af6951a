package header

import (
	"slices"
	"strings"
	"unicode"

	"windedge/collect/table"
	"windedge/compute/signal"
)

// Split takes a statistic's suffix off a signal's name.
func Split(name string) (string, Statistic) {
	for s := Std; s <= Max; s++ {
		if n := len(name) - len(s.Suffix()); n > 0 && strings.EqualFold(name[n:], s.Suffix()) {
			return name[:n], s
		}
	}
	return name, Mean
}

// Safe returns a column's name without its unit, in letters, digits and
// underscores.
func Safe(c table.Column) string {
	name := c.Name
	if i := strings.LastIndexAny(name, "(["); i > 0 && table.Key(name[:i]) == c.Key {
		name = name[:i]
	}
	return strings.Join(strings.FieldsFunc(name, isGap), "_")
}

func isGap(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }

// A Word is a run of letters or of digits, at name[Start:End].
type Word struct {
	Text       string // in lower case
	Start, End int
}

// Words splits a name at punctuation, digits and capitals.
func Words(name string) (words []Word) {
	last := ' '
	for i, r := range name {
		if !isGap(r) {
			if isGap(last) || unicode.IsDigit(r) != unicode.IsDigit(last) || unicode.IsUpper(r) && unicode.IsLower(last) {
				words = append(words, Word{Start: i})
			}
			w := &words[len(words)-1]
			w.Text, w.End = w.Text+string(unicode.ToLower(r)), i+len(string(r))
		}
		last = r
	}
	return words
}

// Stem returns a column's key without its statistic, and the statistic. Columns
// with one stem are of one signal, as Ws_avg and Ws_std are.
func Stem(c table.Column) (string, Statistic) {
	words := Words(Safe(c))
	for end := len(words); end > 0; end-- {
		for start := max(end-2, 0); start < end; start++ {
			if s, ok := statistics[Join(words[start:end])]; ok {
				return Join(slices.Delete(words, start, end)), s
			}
		}
	}
	return c.Key, statistics[table.Key(c.Unit)]
}

// Join returns the words as one key.
func Join(words []Word) string {
	var s strings.Builder
	for _, w := range words {
		s.WriteString(w.Text)
	}
	return s.String()
}

// Unit returns the unit of a column that is known to hold the signal: from its
// brackets, or else from the end of its name, as in P_MW.
func Unit(c table.Column, name string) string {
	if _, counted := statistics[table.Key(c.Unit)]; c.Unit != "" && !counted && !heightWord.MatchString(table.Key(c.Unit)) {
		return c.Unit
	}
	parts := strings.Split(strings.ToLower(Safe(c)), "_")
	if _, counted := statistics[parts[len(parts)-1]]; counted {
		parts = parts[:len(parts)-1]
	}
	// WTUR_W is IEC 61400-25's name for power, in whatever unit.
	if n := len(parts); n > 1 && !strings.HasPrefix(parts[n-2], "wtur") && signal.Default(name, 0).Unit != "" && fits(name, unitWords[parts[n-1]]) {
		return unitWords[parts[n-1]]
	}
	return ""
}

// Convert is signal.Convert, but also knows a degree sign that went through the
// wrong code page, and units in other words.
func Convert(name, unit string) (factor, offset float64, err error) {
	if factor, offset, err = signal.Convert(name, unit); err == nil {
		return factor, offset, nil
	}
	plain := strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || isGap(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, unit)
	for _, word := range []string{"degrees", "degree", "grad", "deg"} {
		if rest, ok := strings.CutPrefix(plain, word); ok {
			plain = rest
			break
		}
	}
	respelled := unitWords[plain]
	if plain == "" && unit != "%" || plain == "n" {
		respelled = "deg"
	}
	if factor, offset, again := signal.Convert(name, respelled); again == nil && respelled != "" {
		return factor, offset, nil
	}
	return 0, 0, err
}
