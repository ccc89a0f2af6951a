package table

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"unicode"
)

var (
	errNotNumber = errors.New("is not a number")

	// ErrAmbiguous is returned for a number such as 1,234 when nothing else in
	// the file shows whether its mark is for decimals or thousands.
	ErrAmbiguous = errors.New("could have a decimal mark or a thousands separator")
)

// numbers is a file's decimal convention. It only matters for cells that can
// be read both ways.
type numbers struct {
	mark    byte // the decimal mark; 0 while it is not known
	grouped bool // the other mark separates thousands
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

func (n *numbers) parse(cell []byte) (float64, error) {
	if len(cell) == 0 {
		return math.NaN(), nil
	}
	digits, sign := cell, 1.0
	if cell[0] == '-' {
		digits, sign = cell[1:], -1
	}
	var mantissa uint64
	point := -1
	for i, c := range digits {
		switch {
		case c-'0' <= 9:
			mantissa = mantissa*10 + uint64(c-'0')
		case c == n.mark && point < 0 && c != 0 && len(digits) > 1:
			point = i
		default:
			return n.parseUnusual(cell)
		}
	}
	// With both operands exact, one division is rounded correctly.
	if len(digits) == 0 || len(digits) > len(powersOfTen) || mantissa >= 1<<53 {
		return n.parseUnusual(cell)
	}
	if point < 0 {
		return sign * float64(int64(mantissa)), nil
	}
	return sign * float64(int64(mantissa)) / powersOfTen[len(digits)-1-point], nil
}

func (n *numbers) parseUnusual(cell []byte) (float64, error) {
	if string(cell) == "NaN" {
		return math.NaN(), nil
	}
	if n.mark == '.' && len(cell) <= 32 && isScientific(cell) {
		if v, err := strconv.ParseFloat(string(cell), 64); err == nil {
			return v, nil
		}
	}
	text := trimText(decode(cell, codePages[defaultCodePage]))
	if isMissing(text) {
		return math.NaN(), nil
	}
	text = plainDigits(text)
	point, asPoint := readAs(text, '.')
	comma, asComma := readAs(text, ',')
	switch {
	case !asPoint && !asComma:
		return math.NaN(), errNotNumber
	case !asComma:
		n.learn('.')
		return point, nil
	case !asPoint:
		n.learn(',')
		return comma, nil
	case point == comma:
		return point, nil
	case n.mark == 0 || !n.grouped && strings.IndexByte(text, n.mark) < 0:
		return math.NaN(), ErrAmbiguous
	case n.mark == '.':
		return point, nil
	}
	return comma, nil
}

func (n *numbers) learn(mark byte) {
	if n.mark == 0 {
		n.mark, n.grouped = mark, true
	}
}

// isScientific keeps the hexadecimal numbers, underscores and infinities that
// strconv accepts away from it.
func isScientific(b []byte) bool {
	for _, c := range b {
		if c-'0' > 9 && c != '.' && c != '-' && c != '+' && c|0x20 != 'e' {
			return false
		}
	}
	return true
}

// isMissing reports whether a cell is one of the ways to write "no value".
func isMissing(cell string) bool {
	if strings.Trim(cell, "-–—*?#") == "" {
		return true
	}
	switch strings.ToLower(cell) {
	case "nan", "-nan", "na", "n/a", "n.a.", "n.a", "<na>", "null", "(null)", `\n`, "none", "nil", "missing",
		"no data", "nodata", "k.a.", "#n/a", "#na", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!":
		return true
	}
	return false
}

// plainDigits rewrites typographic and accountants' forms with ASCII digits and
// a leading sign. Any kind of space or apostrophe becomes a space.
func plainDigits(s string) string {
	s = strings.Map(func(r rune) rune {
		switch {
		case r == '−' || r == '–':
			return '-'
		case r >= '！' && r <= '～':
			return r - '！' + '!'
		case unicode.IsSpace(r) || r == '\'' || r == '’':
			return ' '
		}
		return r
	}, s)
	if len(s) > 2 && s[0] == '(' && s[len(s)-1] == ')' {
		return "-" + s[1:len(s)-1]
	}
	if rest, ok := strings.CutSuffix(s, "-"); ok {
		return "-" + rest
	}
	return strings.TrimSpace(s)
}

// readAs reads s with the given decimal mark. Thousands must come in threes.
func readAs(s string, mark byte) (float64, bool) {
	number := strings.TrimLeft(s, "+-")
	end := strings.IndexAny(number, string(mark)+"eE")
	if end < 0 {
		end = len(number)
	}
	whole := number[:end]
	if i := strings.IndexAny(whole, "., "); i >= 0 {
		groups := strings.Split(whole, whole[i:i+1])
		if i == 0 || i > 3 || whole[0] == '0' || strings.ContainsAny(number, "eE") {
			return 0, false
		}
		for _, g := range groups[1:] {
			if len(g) != 3 || strings.Contains(g, ".") {
				return 0, false
			}
		}
		whole = strings.Join(groups, "")
	}
	rest := number[end:]
	if strings.Contains(whole, ".") || mark != '.' && strings.Contains(rest, ".") {
		return 0, false
	}
	plain := s[:len(s)-len(number)] + whole + strings.Replace(rest, string(mark), ".", 1)
	v, err := strconv.ParseFloat(plain, 64)
	return v, err == nil && isScientific([]byte(plain))
}

// A columnTally counts what a column's cells say about the decimal mark.
type columnTally struct {
	hundreds  bool // has a whole number of three digits
	undecided byte // the mark of its cells that can be read both ways
}

// detectNumbers works out the decimal convention from the first rows.
func detectNumbers(rows []line, separator byte) numbers {
	var points, commas, wholes, undecided int
	var lastMark byte
	columns := map[int]columnTally{}
	for _, row := range rows {
		for i, cell := range row.cells {
			cell = plainDigits(cell)
			point, asPoint := readAs(cell, '.')
			comma, asComma := readAs(cell, ',')
			c := columns[i]
			switch {
			case asPoint && !asComma:
				points++
			case asComma && !asPoint:
				commas++
			case asPoint && point != comma:
				undecided++
				lastMark = cell[strings.IndexAny(cell, ".,")]
				c.undecided = lastMark
			case asPoint:
				wholes++
				c.hundreds = c.hundreds || point >= 100 && point < 1000
			}
			columns[i] = c
		}
	}
	switch {
	case commas > points:
		return numbers{',', points == 0}
	case points > 0:
		return numbers{'.', commas == 0}
	}
	// A column that goes from 980 to 1,230 has thousands.
	for i := range len(columns) {
		if c := columns[i]; c.hundreds && c.undecided == ',' {
			return numbers{'.', true}
		} else if c.hundreds && c.undecided == '.' && separator != ',' {
			return numbers{',', true}
		}
	}
	switch {
	case undecided >= 20 && undecided > wholes/2: // written with three decimals
		return numbers{mark: lastMark}
	case separator == ',':
		return numbers{'.', wholes > 0}
	case separator == ';' && lastMark == ',':
		return numbers{mark: ','}
	}
	return numbers{}
}
