package table

import "strings"

// Cell returns a user's text for a cell of a table that is being written, so that
// a spreadsheet does not take it for a formula.
func Cell(s string) string {
	if first := strings.TrimLeft(s, " "); first != "" && strings.ContainsRune("=+-@\t\r\n", rune(first[0])) {
		return "'" + s
	}
	return s
}
