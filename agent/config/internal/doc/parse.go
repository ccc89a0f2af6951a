package doc

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/pelletier/go-toml/v2/unstable"
)

// An origin says how a table or an array came to be, which decides how TOML lets
// it be added to.
type origin uint8

const (
	literal origin = iota // written as a value: closed
	implied               // named on the way to another header
	headed                // by its own [header] or [[header]]
	dotted                // by a dotted key
)

type parser struct {
	toml   unstable.Parser
	file   string
	text   []byte
	starts []int // the offset of each line
	base   int   // the offset of the text that toml has
	report func(Pos, string)

	root, table *Node
	reopened    bool // table's header is a repeat, which has been reported
	whole       bool
}

// Parse reads a TOML document and reports all that breaks TOML's rules. It goes
// on after a mistake; whole is false if that left more than single values unread.
func Parse(file string, text []byte, report func(at Pos, problem string)) (root *Node, whole bool) {
	root = &Node{Pos: Pos{File: file}, origin: headed}
	p := &parser{file: file, text: text, starts: []int{0}, report: report, root: root, table: root, whole: true}
	for i, c := range text {
		if c == '\n' {
			p.starts = append(p.starts, i+1)
		}
	}
	for mistakes := 0; p.base < len(text); mistakes++ {
		if mistakes == mostSyntaxErrors {
			return root, false
		}
		p.toml.Reset(text[p.base:])
		next := p.line(p.base) // the first line that no expression has taken
		for p.toml.NextExpression() {
			next = p.expression(p.toml.Expression()) + 1
		}
		if p.toml.Error() == nil {
			break
		}
		p.base = p.offset(p.recover(next))
	}
	return root, p.whole
}

// line returns the number of the line that holds an offset.
func (p *parser) line(offset int) int {
	n, _ := slices.BinarySearch(p.starts, offset+1)
	return n
}

// offset returns where a line starts, or the end of the text.
func (p *parser) offset(line int) int {
	if line > len(p.starts) {
		return len(p.text)
	}
	return p.starts[line-1]
}

func (p *parser) lineText(line int) []byte {
	return bytes.TrimSpace(p.text[p.offset(line):p.offset(line+1)])
}

func (p *parser) pos(n *unstable.Node) Pos { return Pos{p.file, p.line(p.base + int(n.Raw.Offset))} }

// expression adds a header or a key to the tree, and returns its last line.
func (p *parser) expression(e *unstable.Node) int {
	if e.Kind == unstable.KeyValue {
		p.keyValue(p.table, e)
		return p.line(p.base + int(e.Raw.Offset+e.Raw.Length) - 1)
	}
	p.header(e)
	return p.pos(e.Child()).Line
}

func (p *parser) header(e *unstable.Node) {
	t := p.root
	p.reopened = false
	for keys := e.Key(); keys.Next(); {
		key, at := string(keys.Node().Data), p.pos(keys.Node())
		n, last, list := t.Get(key), keys.IsLast(), e.Kind == unstable.ArrayTable
		switch {
		case n == nil && last && list:
			n = t.Add(&Node{Pos: at, Key: key, Kind: Array, origin: headed})
		case n == nil:
			n = t.Add(&Node{Pos: at, Key: key, origin: implied})
		}
		switch {
		case n.origin == literal || last && list != (n.Kind == Array):
			p.report(at, fmt.Sprintf("%s is already given in another form on line %d (write both alike, and [[%[1]s]] for each of several)", Show(key), n.Line))
			p.table, p.whole = new(Node), false
			return
		case last && list:
			n.Items = append(n.Items, &Node{Pos: at, Key: key, origin: headed})
		case last && n.origin == implied:
			n.Pos, n.origin = at, headed
		case last:
			p.report(at, fmt.Sprintf("the table %s is already given on line %d (join the two)", Show(key), n.Line))
			p.reopened = true
		}
		if t = n; n.Kind == Array {
			t = n.Items[len(n.Items)-1]
		}
	}
	p.table = t
}

func (p *parser) keyValue(t *Node, e *unstable.Node) {
	for keys := e.Key(); keys.Next(); {
		key, at := string(keys.Node().Data), p.pos(keys.Node())
		switch n := t.Get(key); {
		case n == nil && keys.IsLast():
			t.Add(p.value(e.Value(), key, at))
		case n == nil:
			t = t.Add(&Node{Pos: at, Key: key, origin: dotted})
		case n.origin == dotted && !keys.IsLast():
			t = n
		default:
			if !p.reopened {
				p.report(at, fmt.Sprintf("%s is already given on line %d (remove one of the two)", Show(key), n.Line))
			}
			return
		}
	}
}

func (p *parser) value(v *unstable.Node, key string, at Pos) *Node {
	n := &Node{Pos: at, Key: key, Text: string(v.Data)}
	switch v.Kind {
	case unstable.InlineTable:
		for items := v.Children(); items.Next(); {
			p.keyValue(n, items.Node())
		}
	case unstable.Array:
		n.Kind = Array
		for items := v.Children(); items.Next(); {
			if items.Node().Raw.Length > 0 {
				at = p.pos(items.Node())
			}
			n.Items = append(n.Items, p.value(items.Node(), key, at))
		}
	case unstable.String:
		n.Kind = String
	case unstable.Bool:
		n.Kind = Bool
	case unstable.Integer, unstable.Float:
		n.Kind = Number
	default:
		n.Kind = Date
	}
	return n
}
