package opcua

import (
	"errors"
	"fmt"
	"log/slog"
	"math"

	"github.com/gopcua/opcua/ua"

	"windedge/collect"
	"windedge/collect/opcua/internal/channel"
)

// scalar is the index of a tag that names no array element.
const scalar = -1

// An item is a tag, with what has been learned about it.
type item struct {
	slot  int
	text  string
	node  node
	index int

	id        *ua.NodeID // in the current session
	unbound   error      // why there is no id
	namespace string     // the URI that a namespace given by index has stood for
	proven    bool       // it has given a good value there

	faulty reading // the last bad reading, without its number
	fault  error   // and its error
}

// newItem takes a tag that has been checked.
func newItem(slot int, t Tag) *item {
	it := &item{slot: slot, text: printable(t.Node), index: scalar}
	it.node, _ = parseNode(t.Node)
	if t.Index != nil {
		it.index = *t.Index
	}
	return it
}

// bind finds the item's id among a server's namespaces. An index that has given
// values stays with its namespace if that moves, rather than read another's
// node. Indexes 0 and 1 are fixed by the standard.
func (it *item) bind(namespaces []string) {
	index, uri := it.node.index, it.node.uri
	if it.proven && it.namespace != "" {
		uri = uriEscapes.Replace(it.namespace)
	} else if index > 1 && int(index) < len(namespaces) {
		it.namespace = namespaces[index]
	}
	if it.unbound = nil; uri != "" {
		var ok bool
		if index, ok = findNamespace(namespaces, uri); !ok {
			it.unbound = fmt.Errorf("%s: the server has no such namespace as %.80q, only %.80q", it.text, uri, namespaces)
			return
		}
	}
	id := it.node.in(index)
	if it.node.uri == "" && it.id != nil && index != it.id.Namespace() {
		slog.Warn("an OPC UA namespace has moved; name the node by URI before the agent next starts",
			"node", it.text, "use", formatNode(id, namespaces))
	}
	it.id = id
}

// deliver puts a reading into the sample, or the reason why it is of no use.
func (it *item) deliver(r reading, s *collect.Sample) {
	if r.usable() {
		it.proven = true
		s.Set(it.slot, r.number)
		return
	}
	if r.number = 0; it.fault == nil || r != it.faulty {
		it.faulty, it.fault = r, fmt.Errorf("%s: %w", it.text, it.explain(r))
	}
	s.Fail(it.slot, it.fault)
}

func (r reading) usable() bool {
	return channel.Good(r.status) && r.found && !math.IsNaN(r.number) && !math.IsInf(r.number, 0)
}

func (it *item) explain(r reading) error {
	switch {
	case !channel.Good(r.status):
		return serverError{status: r.status}
	case r.kind == ua.TypeIDNull:
		return errors.New("the server has no value for it")
	case !numeric(r.kind):
		return fmt.Errorf("it is of type %s, not a number or a Boolean", typeName(r.kind))
	case r.found:
		return errors.New("the value is NaN or infinite")
	case r.length == scalar:
		return errors.New("it is not an array (remove index)")
	case it.index == scalar:
		return fmt.Errorf("it is an array of %d (choose an element with index, from 0)", r.length)
	}
	return fmt.Errorf("index %d is past the end of an array of %d (the first element is 0)", it.index, r.length)
}
