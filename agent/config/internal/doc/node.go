// Package doc holds a TOML document as a tree that knows the line of each key,
// and decodes it into tagged structs. Rows of other files can be put in the same
// form, so that one decoder serves them all.
package doc

import (
	"slices"
	"strconv"
	"strings"
)

// A Pos is a line of a file. Line 0 is the file as a whole.
type Pos struct {
	File string
	Line int
}

// A Kind is the type of a node's value.
type Kind uint8

// The kinds of node.
const (
	Table Kind = iota
	Array
	String
	Bool
	Number // its Text is as TOML writes numbers
	Date
	Cell // text that may also be taken as a whole number
)

// A Node is a value with its key.
type Node struct {
	Pos
	Key   string
	Text  string  // of a single value
	Items []*Node // of a table or an array, in the file's order
	Kind  Kind

	// Faulty is set once a problem with the key or the value has been reported.
	// Whatever else seems wrong with the node follows from that.
	Faulty bool

	origin origin
	index  map[string]*Node // of a large table
}

// indexFrom is the size from which a table is worth a map.
const indexFrom = 16

// Get returns a table's entry, or nil. n may be nil.
func (n *Node) Get(key string) *Node {
	if n == nil || n.Kind != Table {
		return nil
	}
	if n.index != nil {
		return n.index[key]
	}
	for _, item := range n.Items {
		if item.Key == key {
			return item
		}
	}
	return nil
}

// Add appends an entry to a table that does not have its key, and returns it.
func (n *Node) Add(item *Node) *Node {
	n.Items = append(n.Items, item)
	if n.index != nil {
		n.index[item.Key] = item
	} else if len(n.Items) >= indexFrom {
		n.index = make(map[string]*Node)
		for _, item := range n.Items {
			n.index[item.Key] = item
		}
	}
	return item
}

// List returns an array's items, or any other value as a list of one.
func (n *Node) List() []*Node {
	switch {
	case n == nil:
		return nil
	case n.Kind == Array:
		return n.Items
	}
	return []*Node{n}
}

// Sound reports whether neither the node nor any of its entries is faulty.
func (n *Node) Sound() bool {
	return !n.Faulty && !slices.ContainsFunc(n.Items, func(item *Node) bool { return item.Faulty })
}

// Over returns a table with n's entries, and those of base that n does not have
// and that are not among the dropped keys.
func (n *Node) Over(base *Node, dropped ...string) *Node {
	merged := &Node{Pos: n.Pos, Key: n.Key, Faulty: n.Faulty || base.Faulty}
	for _, item := range n.Items {
		merged.Add(item)
	}
	for _, item := range base.Items {
		if n.Get(item.Key) == nil && !slices.Contains(dropped, item.Key) {
			merged.Add(item)
		}
	}
	return merged
}

// Show returns a name as it may stand in a message: cut short if it is very long,
// and in quotes if it is empty or has characters that a terminal would act on.
func Show(name string) string {
	const longest = 120
	if len(name) > longest {
		name = strings.ToValidUTF8(name[:longest], "") + "…"
	}
	if quoted := strconv.Quote(name); name == "" || len(quoted) != len(name)+2 || strings.TrimSpace(name) != name {
		return quoted
	}
	return name
}
